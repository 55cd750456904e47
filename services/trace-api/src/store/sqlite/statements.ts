import type Database from 'better-sqlite3';
import { and, asc, count, eq, getTableColumns, gt, lte, max, sql } from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';
import { NewRows } from './new-rows.js';
import { outlineStatements } from './outline-statements.js';
import {
  blocks,
  damaged,
  envelopes,
  landmarks,
  lives,
  log,
  milestones,
  parts,
  replay,
  tallies,
  totals,
  traceIds,
  traces,
  transactions,
} from './schema.js';
import { direct, matching, overwrite, placeholders } from './sql-parts.js';

export type Db = BetterSQLite3Database;
export type Statements = ReturnType<typeof prepareStatements>;

const { placeholder } = sql;

/** The statements of the hot paths, prepared once: Drizzle's unprepared inserts are six times slower. */
export function prepareStatements(db: Db, database: Database.Database) {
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
      database,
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

    ...outlineStatements(db, database),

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
      database,
      tallies,
      db
        .insert(tallies)
        .values(placeholders(tallies))
        .onConflictDoUpdate(overwrite(tallies, tallies.owner, tallies.kind, tallies.key)),
    ),
    dropTally: db.delete(tallies).where(tallyOf).prepare(),
  };
}
