import { setImmediate } from 'node:timers/promises';
import { and, between, desc, eq, gte, lte, type SQL, sql } from 'drizzle-orm';
import { min } from '../../collections.js';
import { fromHex } from '../../otlp/ids.js';
import { LONG_TRANSACTION_NANOS, type Milestone } from '../facts.js';
import {
  newestFirst,
  type Position,
  positionOf,
  type RunPosition,
  type TraceFilter,
  type TransactionFilter,
} from '../store.js';
import { type StoredTrace, summaryOf } from '../summary.js';
import { STATUS_TERMS } from '../terms.js';
import { TRACES_A_BLOCK } from './blocks.js';
import { blocks, milestones, parts, traces, transactions } from './schema.js';
import { mayHold } from './signature.js';
import type { Db } from './statements.js';

export const summaryOfRow = (row: typeof traces.$inferSelect): StoredTrace =>
  summaryOf(row.traceId.toString('hex'), row, row.weight);

const when = <Value>(value: Value | undefined, condition: (value: Value) => SQL): SQL | undefined =>
  value === undefined ? undefined : condition(value);

const latestStart = ({ to, after }: TraceFilter): bigint => (after ? min(to, after.start) : to);

function traceConditions(filter: TraceFilter): SQL | undefined {
  const duration = sql`max(${traces.end} - ${traces.start}, 0)`;
  const statuses = { ok: eq(traces.errorCount, 0), error: gte(traces.errorCount, 1), open: gte(traces.openCount, 1) };
  return and(
    when(filter.after, ({ start, id }) => sql`(${traces.start}, ${traces.traceId}) < (${start}, ${fromHex(id)})`),
    when(filter.minDuration, (least) => gte(duration, least)),
    when(filter.maxDuration, (most) => lte(duration, most)),
    when(filter.status, (status) => statuses[status]),
  );
}

export function searchTraces(db: Db, filter: TraceFilter, groupSize: number): AsyncIterable<StoredTrace[]> {
  const { terms, status, minDuration, maxDuration } = filter;
  const narrow = terms.length > 0 || (status ?? minDuration ?? maxDuration) !== undefined;
  return narrow ? searchBlocks(db, filter, groupSize) : walkByStart(db, filter, groupSize);
}

async function* walkByStart(db: Db, filter: TraceFilter, groupSize: number): AsyncGenerator<StoredTrace[]> {
  for (let rest = filter; ; ) {
    const group = db
      .select()
      .from(traces)
      .where(and(between(traces.start, rest.from, latestStart(rest)), traceConditions(rest)))
      .orderBy(desc(traces.start), desc(traces.traceId))
      .limit(groupSize)
      .all()
      .map(summaryOfRow);
    const last = group.at(-1);
    if (!last) return;
    yield group;
    rest = { ...filter, after: positionOf(last) };
  }
}

/**
 * Visits the blocks that may hold a match, the one with the latest start first. Blocks overlap in time, so a
 * trace is handed over only when no block that is still to come could hold a later one.
 */
async function* searchBlocks(db: Db, filter: TraceFilter, groupSize: number): AsyncGenerator<StoredTrace[]> {
  const inBlock = (column: typeof traces.id | typeof parts.trace): SQL =>
    sql`${column} between ${sql.placeholder('first')} and ${sql.placeholder('last')}`;
  const tracesOfBlock = db
    .select()
    .from(traces)
    .where(
      and(
        inBlock(traces.id),
        // The plus keeps the planner off the index of starts.
        sql`+${traces.start} between ${filter.from} and ${latestStart(filter)}`,
        traceConditions(filter),
        ...filter.terms.map(
          (term) =>
            sql`${traces.id} in (select ${parts.trace} from ${parts} where ${inBlock(parts.trace)} and ${mayHold(parts.signature, term)})`,
        ),
      ),
    )
    .prepare();

  const found: (Position & { row: typeof traces.$inferSelect })[] = [];
  const take = (): StoredTrace[] => found.splice(0, groupSize).map(({ row }) => summaryOfRow(row));
  let visited = 0;
  for (const block of likelyBlocks(db, filter)) {
    while ((found[groupSize - 1]?.start ?? -1n) > block.maxStart) yield take();
    const first = block.id * TRACES_A_BLOCK;
    const rows = tracesOfBlock.all({ first, last: first + TRACES_A_BLOCK - 1 });
    for (const row of rows) found.push({ start: row.start, id: row.traceId.toString('hex'), row });
    if (rows.length > 0) found.sort(newestFirst);
    if (++visited % 64 === 0) await setImmediate();
  }
  while (found.length > 0) yield take();
}

function* likelyBlocks(db: Db, filter: TraceFilter): Generator<{ id: number; maxStart: bigint }> {
  const { status } = filter;
  const terms = status === 'error' || status === 'open' ? [...filter.terms, STATUS_TERMS[status]] : filter.terms;
  const conditions = and(
    gte(blocks.maxStart, filter.from),
    lte(blocks.minStart, latestStart(filter)),
    when(filter.minDuration, (least) => gte(blocks.maxDuration, least)),
    when(filter.maxDuration, (most) => lte(blocks.minDuration, most)),
    ...terms.map((term) => mayHold(blocks.signature, term)),
  );
  let last: { id: number; maxStart: bigint } | undefined;
  for (let limit = 8; ; limit *= 4) {
    const group = db
      .select({ id: blocks.id, maxStart: blocks.maxStart })
      .from(blocks)
      .where(
        and(
          when(last, ({ maxStart, id }) => sql`(${blocks.maxStart}, ${blocks.id}) < (${maxStart}, ${id})`),
          conditions,
        ),
      )
      .orderBy(desc(blocks.maxStart), desc(blocks.id))
      .limit(limit)
      .all();
    yield* group;
    if (group.length < limit) return;
    last = group.at(-1);
  }
}

export function searchStarts(db: Db, after: RunPosition | undefined, limit: number): (Milestone & RunPosition)[] {
  const place = sql`(${milestones.arrival}, ${milestones.start}, ${milestones.contextId})`;
  return db
    .select({ json: milestones.json, arrival: milestones.arrival })
    .from(milestones)
    .where(
      and(
        eq(milestones.closes, false),
        when(after, ({ arrival, start, contextId }) => sql`${place} < (${arrival}, ${BigInt(start)}, ${contextId})`),
      ),
    )
    .orderBy(desc(milestones.arrival), desc(milestones.start), desc(milestones.contextId))
    .limit(limit)
    .all()
    .map(({ json, arrival }) => ({ ...JSON.parse(json), arrival }));
}

export function searchParts(db: Db, trace: number, term: number | undefined): number[] {
  return db
    .select({ seq: parts.seq })
    .from(parts)
    .where(
      and(
        eq(parts.trace, trace),
        when(term, (wanted) => mayHold(parts.signature, wanted)),
      ),
    )
    .all()
    .map(({ seq }) => seq);
}

/** The index that is likely to be smallest. A partial one can be used only if the query repeats its condition. */
function transactionSource({ unexpected, minDuration = 0n, outcome, name, contextId }: TransactionFilter): string {
  const uncommitted = "indexed by transactions_uncommitted where outcome <> 'committed'";
  if (outcome === 'open') return uncommitted;
  if (unexpected) return 'indexed by transactions_unexpected where unexpected = 1';
  if (minDuration >= LONG_TRANSACTION_NANOS)
    return `indexed by transactions_long where duration >= ${LONG_TRANSACTION_NANOS}`;
  if (outcome && outcome !== 'committed') return uncommitted;
  if (name !== undefined) return 'indexed by transactions_by_name where true';
  return contextId === undefined ? 'where true' : 'indexed by transactions_by_context where true';
}

export function searchTransactions(
  db: Db,
  filter: TransactionFilter,
  after: Position | undefined,
  limit: number,
): Position[] {
  const conditions = and(
    when(after, ({ start, id }) => sql`(${transactions.start}, ${transactions.ref}) < (${start}, ${fromHex(id)})`),
    when(filter.contextId, (contextId) => eq(transactions.contextId, contextId)),
    when(filter.name, (name) => eq(transactions.name, name)),
    when(filter.outcome, (outcome) => eq(transactions.outcome, outcome)),
    when(filter.unexpected, (unexpected) => eq(transactions.unexpected, unexpected)),
    when(filter.minDuration, (least) => gte(transactions.duration, least)),
  );
  return db.all<Position>(sql`
    select start, lower(hex(ref)) as id from ${transactions} ${sql.raw(transactionSource(filter))} and ${conditions ?? sql`true`}
    order by start desc, ref desc limit ${limit}`);
}
