import type Database from 'better-sqlite3';
import {
  and,
  asc,
  count,
  desc,
  eq,
  getTableColumns,
  gt,
  lte,
  max,
  min,
  type Placeholder,
  type SQL,
  sql,
  sum,
  type Table,
} from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';
import type { SQLiteColumn } from 'drizzle-orm/sqlite-core';
import { NewRows } from './new-rows.js';
import {
  blocks,
  damaged,
  envelopes,
  landmarks,
  lives,
  log,
  milestones,
  outlines,
  parts,
  replay,
  rivals,
  tallies,
  totals,
  traceIds,
  traces,
  transactions,
} from './schema.js';

export type Db = BetterSQLite3Database;
export type Statements = ReturnType<typeof prepareStatements>;

type Insert<T extends Table> = (row: Record<keyof T['_']['columns'], unknown>) => void;

const { placeholder } = sql;

/** A placeholder for each column, under the column's own name. */
function placeholders<T extends Table>(table: T): Record<keyof T['_']['columns'], Placeholder> {
  return Object.fromEntries(Object.keys(getTableColumns(table)).map((name) => [name, placeholder(name)])) as never;
}

/** For an upsert that overwrites the row. */
function overwrite(table: Table, ...key: SQLiteColumn[]): { target: SQLiteColumn[]; set: Record<string, SQL> } {
  const rest = Object.entries(getTableColumns(table)).filter(([, column]) => !key.includes(column as SQLiteColumn));
  return {
    target: key,
    set: Object.fromEntries(rest.map(([name, column]) => [name, sql.raw(`excluded."${column.name}"`)])),
  };
}

/** Each column equals the placeholder of its name. */
function matching(columns: Record<string, SQLiteColumn>): SQL | undefined {
  return and(...Object.entries(columns).map(([name, column]) => eq(column, placeholder(name))));
}

/** The statements of the hot paths, prepared once: Drizzle's unprepared inserts are six times slower. */
export function prepareStatements(db: Db, database: Database.Database) {
  /** For what runs often. Drizzle writes the SQL, but its filling of placeholders costs as much as the insert. */
  function direct<T extends Table>(table: T, query: { toSQL(): { sql: string } }): Insert<T> {
    const statement = database.prepare(query.toSQL().sql);
    const columns = Object.entries(getTableColumns(table));
    return (row) => void statement.run(columns.map(([name, column]) => column.mapToDriverValue(row[name])));
  }

  const storedTraceIds = database
    .prepare<[string], string>('select value from json_each(?) cross join trace_ids on trace_id = unhex(value)')
    .pluck();
  const findTraceId = database
    .prepare<[string], number>('select trace from trace_ids where trace_id = unhex(?)')
    .pluck()
    .safeIntegers(false);
  const newestTraceIds = database
    .prepare<[number], [string, number]>('select lower(hex(trace_id)), id from traces order by id desc limit ?')
    .raw()
    .safeIntegers(false);

  const rim = database
    .prepare<[number, number], Buffer>('select rim from outlines where trace = ? and seq = ?')
    .pluck();

  const outlineOf = matching({ trace: outlines.trace, seq: outlines.seq });
  const hasWinners = and(matching({ trace: outlines.trace }), gt(outlines.spanCount, 0));
  const tallyOf = matching({ owner: tallies.owner, kind: tallies.kind, key: tallies.key });

  return {
    newRows: new NewRows(database),
    appendEntry: db.insert(log).values(placeholders(log)).prepare(),
    entry: db
      .select()
      .from(log)
      .where(matching({ seq: log.seq }))
      .prepare(),
    entriesAfter: db
      .select({ seq: log.seq, receivedAt: log.receivedAt })
      .from(log)
      .where(gt(log.seq, placeholder('seq')))
      .orderBy(asc(log.seq))
      .limit(placeholder('limit'))
      .prepare(),
    dropEntry: db
      .delete(log)
      .where(matching({ seq: log.seq }))
      .prepare(),

    envelope: db
      .select({ bytes: envelopes.bytes })
      .from(envelopes)
      .where(matching({ hash: envelopes.hash }))
      .prepare(),
    useEnvelope: db
      .update(envelopes)
      .set({ lastSeq: sql`${placeholder('lastSeq')}` })
      .where(matching({ hash: envelopes.hash }))
      .prepare(),
    putEnvelope: db
      .insert(envelopes)
      .values(placeholders(envelopes))
      .onConflictDoUpdate(overwrite(envelopes, envelopes.hash))
      .prepare(),
    dropEnvelopes: db
      .delete(envelopes)
      .where(lte(envelopes.lastSeq, placeholder('seq')))
      .prepare(),

    replay: db.select().from(replay).prepare(),
    damaged: db.select().from(damaged).prepare(),
    isDamaged: db
      .select()
      .from(damaged)
      .where(matching({ seq: damaged.seq }))
      .prepare(),
    addDamaged: db.insert(damaged).values(placeholders(damaged)).onConflictDoNothing().prepare(),
    dropDamaged: db
      .delete(damaged)
      .where(matching({ seq: damaged.seq }))
      .prepare(),

    totals: db.select({ spans: totals.spans, traces: totals.traces }).from(totals).prepare(),
    addTotals: db
      .insert(totals)
      .values({ ...placeholders(totals), id: 1 })
      .onConflictDoUpdate({
        target: totals.id,
        set: { spans: sql`spans + excluded.spans`, traces: sql`traces + excluded.traces` },
      })
      .prepare(),

    trace: db
      .select()
      .from(traces)
      .where(matching({ id: traces.id }))
      .prepare(),
    putTrace: direct(
      traces,
      db.insert(traces).values(placeholders(traces)).onConflictDoUpdate(overwrite(traces, traces.id)),
    ),
    dropTrace: db
      .delete(traces)
      .where(matching({ id: traces.id }))
      .prepare(),

    findTraceId: (traceId: string) => findTraceId.get(traceId),
    storedTraceIds: (among: string[]) => storedTraceIds.all(JSON.stringify(among)),
    newestTraceIds: (count: number) => newestTraceIds.all(count),
    dropTraceId: db
      .delete(traceIds)
      .where(matching({ traceId: traceIds.traceId }))
      .prepare(),

    partSeqs: db
      .select({ seq: parts.seq })
      .from(parts)
      .where(matching({ trace: parts.trace }))
      .prepare(),
    partSpanIds: db
      .select({ spanIds: parts.spanIds })
      .from(parts)
      .where(matching({ trace: parts.trace }))
      .prepare(),
    anyPart: db
      .select({ seq: parts.seq })
      .from(parts)
      .where(matching({ trace: parts.trace }))
      .limit(1)
      .prepare(),
    dropPart: db
      .delete(parts)
      .where(matching({ trace: parts.trace, seq: parts.seq }))
      .prepare(),

    outline: db.select({ rim: outlines.rim, core: outlines.core }).from(outlines).where(outlineOf).prepare(),
    rim: (trace: number, seq: number) => rim.get(trace, seq),
    outlinesAfter: db
      .select({ seq: outlines.seq, rim: outlines.rim, core: outlines.core })
      .from(outlines)
      .where(and(matching({ trace: outlines.trace }), gt(outlines.seq, placeholder('seq'))))
      .orderBy(asc(outlines.seq))
      .limit(128)
      .prepare(),
    outlinesByStart: db
      .select({ seq: outlines.seq })
      .from(outlines)
      .where(hasWinners)
      .orderBy(asc(outlines.start))
      .prepare(),
    outlineTotals: db
      .select({
        start: min(outlines.start),
        end: max(outlines.end),
        spanCount: sum(outlines.spanCount).mapWith(Number),
        errorCount: sum(outlines.errorCount).mapWith(Number),
        openCount: sum(outlines.openCount).mapWith(Number),
        weight: sum(outlines.weight).mapWith(Number),
      })
      .from(outlines)
      .where(matching({ trace: outlines.trace }))
      .prepare(),
    // The order is that of summary.ts.
    outlineHead: db
      .select({ seq: outlines.seq, spanId: outlines.headSpanId })
      .from(outlines)
      .where(hasWinners)
      .orderBy(asc(outlines.headHasParent), asc(outlines.headStart), desc(outlines.headEnd), asc(outlines.headSpanId))
      .limit(1)
      .prepare(),
    putOutline: direct(
      outlines,
      db
        .insert(outlines)
        .values(placeholders(outlines))
        .onConflictDoUpdate(overwrite(outlines, outlines.trace, outlines.seq)),
    ),
    dropOutline: db.delete(outlines).where(outlineOf).prepare(),

    anyRival: db
      .select({ seq: rivals.seq })
      .from(rivals)
      .where(matching({ trace: rivals.trace }))
      .limit(1)
      .prepare(),
    rivals: db
      .select({ seq: rivals.seq })
      .from(rivals)
      .where(matching({ trace: rivals.trace, spanId: rivals.spanId }))
      .prepare(),
    addRival: direct(rivals, db.insert(rivals).values(placeholders(rivals)).onConflictDoNothing()),
    dropRival: db
      .delete(rivals)
      .where(matching(getTableColumns(rivals)))
      .prepare(),

    block: db
      .select()
      .from(blocks)
      .where(matching({ id: blocks.id }))
      .prepare(),
    putBlock: db.insert(blocks).values(placeholders(blocks)).onConflictDoUpdate(overwrite(blocks, blocks.id)).prepare(),

    milestones: db
      .select({ json: milestones.json })
      .from(milestones)
      .where(matching({ contextId: milestones.contextId }))
      .prepare(),
    milestone: db
      .select({ arrival: milestones.arrival })
      .from(milestones)
      .where(matching({ contextId: milestones.contextId, ref: milestones.ref }))
      .prepare(),
    lastArrival: db
      .select({ arrival: max(milestones.arrival) })
      .from(milestones)
      .where(eq(milestones.closes, false))
      .prepare(),
    putMilestone: db
      .insert(milestones)
      .values(placeholders(milestones))
      .onConflictDoUpdate(overwrite(milestones, milestones.contextId, milestones.ref))
      .prepare(),
    dropMilestone: db
      .delete(milestones)
      .where(matching({ contextId: milestones.contextId, ref: milestones.ref }))
      .prepare(),

    life: db
      .select()
      .from(lives)
      .where(matching({ processId: lives.processId }))
      .prepare(),
    putLife: db
      .insert(lives)
      .values(placeholders(lives))
      .onConflictDoUpdate({
        ...overwrite(lives, lives.processId),
        setWhere: sql`(excluded.ended, excluded."end") >= (${lives.ended}, ${lives.end})`,
      })
      .prepare(),
    dropLife: db
      .delete(lives)
      .where(matching({ processId: lives.processId, seq: lives.seq }))
      .prepare(),

    addLandmark: db.insert(landmarks).values(placeholders(landmarks)).onConflictDoNothing().prepare(),
    dropLandmark: db
      .delete(landmarks)
      .where(matching(getTableColumns(landmarks)))
      .prepare(),
    nextLandmark: db
      .select({ key: landmarks.key, traceId: landmarks.traceId })
      .from(landmarks)
      .where(and(matching({ contextId: landmarks.contextId }), gt(landmarks.key, placeholder('key'))))
      .orderBy(asc(landmarks.key), asc(landmarks.start), asc(landmarks.traceId))
      .limit(1)
      .prepare(),

    dropTransaction: db
      .delete(transactions)
      .where(matching({ start: transactions.start, ref: transactions.ref }))
      .prepare(),

    tally: db.select().from(tallies).where(tallyOf).prepare(),
    tallyKeys: db
      .select({ keys: count() })
      .from(tallies)
      .where(matching({ owner: tallies.owner, kind: tallies.kind }))
      .prepare(),
    talliesOfOwner: db
      .select()
      .from(tallies)
      .where(matching({ owner: tallies.owner }))
      .prepare(),
    talliesOfKind: db
      .select()
      .from(tallies)
      .where(matching({ owner: tallies.owner, kind: tallies.kind }))
      .prepare(),
    putTally: direct(
      tallies,
      db
        .insert(tallies)
        .values(placeholders(tallies))
        .onConflictDoUpdate(overwrite(tallies, tallies.owner, tallies.kind, tallies.key)),
    ),
    dropTally: db.delete(tallies).where(tallyOf).prepare(),
  };
}

export const fromHex = (hex: string): Buffer => Buffer.from(hex, 'hex');
