import type Database from 'better-sqlite3';
import { and, asc, eq, getTableColumns, gt, lte, type Placeholder, type SQL, sql, type Table } from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';
import type { SQLiteColumn } from 'drizzle-orm/sqlite-core';
import { advice, blocks, landmarks, log, milestones, parts, totals, traceIds, traces, transactions } from './schema.js';

export type Db = BetterSQLite3Database;
export type Statements = ReturnType<typeof prepareStatements>;

/** Returns the row's id. */
type Insert<T extends Table> = (row: Record<keyof T['_']['columns'], unknown>) => number;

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
  /** For what runs once a trace. Drizzle writes the SQL, but its filling of placeholders costs as much as the insert. */
  function direct<T extends Table>(table: T, query: { toSQL(): { sql: string } }): Insert<T> {
    const statement = database.prepare(query.toSQL().sql);
    const columns = Object.entries(getTableColumns(table));
    return (row) =>
      Number(statement.run(columns.map(([name, column]) => column.mapToDriverValue(row[name]))).lastInsertRowid);
  }

  const findTraceId = database
    .prepare<[Buffer], number>('select trace from trace_ids where trace_id = ?')
    .pluck()
    .safeIntegers(false);
  const newestTraceIds = database
    .prepare<[number], [string, number]>('select lower(hex(trace_id)), id from traces order by id desc limit ?')
    .raw()
    .safeIntegers(false);

  return {
    appendEntry: db.insert(log).values(placeholders(log)).prepare(),
    entry: db
      .select()
      .from(log)
      .where(matching({ seq: log.seq }))
      .prepare(),
    entriesAfter: db
      .select()
      .from(log)
      .where(gt(log.seq, placeholder('seq')))
      .orderBy(asc(log.seq))
      .limit(placeholder('limit'))
      .prepare(),
    dropEntries: db
      .delete(log)
      .where(lte(log.seq, placeholder('seq')))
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

    findTraceId: (traceId: Buffer) => findTraceId.get(traceId),
    newestTraceIds: (count: number) => newestTraceIds.all(count),
    addTraceIds: db
      .insert(traceIds)
      .select(
        sql`select ${traces.traceId}, ${traces.id} from ${traces} where ${traces.id} in (select value from json_each(${placeholder('ids')}))`,
      )
      .onConflictDoNothing()
      .prepare(),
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
      .select({ seq: parts.seq, spanIds: parts.spanIds })
      .from(parts)
      .where(matching({ trace: parts.trace }))
      .orderBy(asc(parts.seq))
      .prepare(),
    addPart: direct(parts, db.insert(parts).values(placeholders(parts))),
    dropParts: db
      .delete(parts)
      .where(matching({ trace: parts.trace }))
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
    addMilestone: db.insert(milestones).values(placeholders(milestones)).prepare(),
    dropMilestone: db
      .delete(milestones)
      .where(matching({ contextId: milestones.contextId, ref: milestones.ref }))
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

    addTransaction: direct(transactions, db.insert(transactions).values(placeholders(transactions))),
    dropTransaction: db
      .delete(transactions)
      .where(matching({ start: transactions.start, ref: transactions.ref }))
      .prepare(),

    advice: db
      .select()
      .from(advice)
      .where(matching({ contextId: advice.contextId, key: advice.key }))
      .prepare(),
    adviceOfContext: db
      .select()
      .from(advice)
      .where(matching({ contextId: advice.contextId }))
      .prepare(),
    putAdvice: db
      .insert(advice)
      .values(placeholders(advice))
      .onConflictDoUpdate(overwrite(advice, advice.contextId, advice.key))
      .prepare(),
    dropAdvice: db
      .delete(advice)
      .where(matching({ contextId: advice.contextId, key: advice.key }))
      .prepare(),
  };
}

export const fromHex = (hex: string): Buffer => Buffer.from(hex, 'hex');
