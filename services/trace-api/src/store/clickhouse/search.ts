import type { TraceSummary } from '@beanscope/shared/api';
import { max, min } from '../../collections.js';
import { Lru } from '../../lru.js';
import { fromHex } from '../../otlp/ids.js';
import { MAX_TIME } from '../../span.js';
import type { Milestone } from '../facts.js';
import {
  newestFirst,
  type Position,
  positionOf,
  type RunPosition,
  type TimeRange,
  type TraceFilter,
  type TransactionFilter,
} from '../store.js';
import { LARGE_WEIGHT, type StoredTrace, WEIGHT } from '../summary.js';
import { ANY_TERM, STATUS_TERMS } from '../terms.js';
import { TRACES } from './checkpoints.js';
import type { Database } from './database.js';
import { join, type Sql, sql } from './sql.js';
import type { Summaries } from './summaries.js';

const FIRST_WINDOW_WRITES = 4;
const MAX_PASSED_OVER = 100;

/** Where a window that ends at `to` has to begin, to hold about so many writes. */
async function windowStart(db: Database, to: bigint, writes: number): Promise<bigint> {
  const [row] = await db.connection.rows<{ last_start_ns: string }>(sql`
    select last_start_ns from ${db.table('writes')} where subject = ${TRACES} and last_start_ns <= ${to}
    order by last_start_ns desc limit ${writes}, 1`);
  return BigInt(row?.last_start_ns ?? 0);
}

/**
 * The rows of a table that is ordered by start, newest first. ClickHouse 18 reads all of a range before it
 * sorts, so this asks for a window of a few writes, and widens it while it finds too little.
 */
async function* walkBack(
  db: Database,
  source: Sql,
  id: Sql,
  range: TimeRange,
  limit: number,
  conditions: (from: bigint) => (Sql | undefined | false)[],
): AsyncGenerator<Position[]> {
  let { after } = range;
  let to = min(range.to, after?.start ?? MAX_TIME);
  for (let writes = FIRST_WINDOW_WRITES; to >= range.from; ) {
    const from = max(range.from, await windowStart(db, to, writes));
    const where = [
      sql`start_ns >= ${from} and start_ns <= ${to}`,
      after && sql`(start_ns < ${after.start} or lower(hex(${id})) < ${after.id})`,
      ...conditions(from),
    ];
    const rows = await db.connection.rows<{ start_ns: string; id: string }>(sql`
      select start_ns, lower(hex(${id})) as id from ${source} where ${join(where, ' and ')}
      order by start_ns desc, id desc limit ${limit}`);
    // A batch that was sent again has its rows twice.
    const group = rows
      .filter((row, index) => row.id !== rows[index - 1]?.id || row.start_ns !== rows[index - 1]?.start_ns)
      .map((row) => ({ start: BigInt(row.start_ns), id: row.id }));
    if (group.length > 0) yield group;
    after = rows.length === limit ? group.at(-1) : undefined;
    if (!after) writes *= 16;
    to = after ? after.start : from - 1n;
  }
}

export async function* searchTraces(
  db: Database,
  summaries: Summaries,
  filter: TraceFilter,
  groupSize: number,
): AsyncGenerator<StoredTrace[]> {
  const { status, minDuration, maxDuration } = filter;
  const terms = status === 'error' || status === 'open' ? [...filter.terms, STATUS_TERMS[status]] : filter.terms;
  // Each term may lie in a different part of a trace. All parts are on one shard, and none starts before the trace.
  const having = [
    ...terms.map((term) => sql`max(has(terms, ${term}) or has(terms, ${ANY_TERM})) = 1`),
    ...(minDuration ? [sql`toInt64(max(end_ns)) - toInt64(min(start_ns)) >= ${minDuration}`] : []),
  ];
  const narrow = terms.length > 0 && !minDuration ? sql`and hasAny(terms, array${[...terms, ANY_TERM]})` : sql``;
  /** By trace id, where each large trace that has been met begins. Its thousands of later parts are passed over. */
  const large = new Map<string, bigint>();
  const conditions = (from: bigint): (Sql | false)[] => [
    ...[...large].map(([traceId, start]) => sql`(trace_id != ${fromHex(traceId)} or start_ns <= ${start})`),
    maxDuration !== undefined && sql`toInt64(finished_end_ns) - toInt64(start_ns) <= ${maxDuration}`,
    having.length > 0 &&
      sql`trace_id in (select trace_id from ${db.local('trace_parts')} where start_ns >= ${from} ${narrow} group by trace_id having ${join(having, ' and ')})`,
  ];

  const given = new Lru<string, true>(100_000);
  for await (const parts of walkBack(db, db.table('trace_parts'), sql`trace_id`, filter, groupSize, conditions)) {
    const earliest = new Map(parts.map(({ id, start }) => [id, start]));
    // A trace takes its place in the list at its earliest part.
    const met = await summaries.read([...earliest.keys()]);
    for (const trace of met)
      if (trace[WEIGHT] >= LARGE_WEIGHT && large.size < MAX_PASSED_OVER)
        large.set(trace.traceId, positionOf(trace).start);
    const traces = met.filter(
      (trace) =>
        (earliest.get(trace.traceId) as bigint) <= positionOf(trace).start &&
        !given.get(trace.traceId) &&
        passes(trace, filter),
    );
    for (const { traceId } of traces) given.set(traceId, true, 1);
    yield traces.sort((a, b) => newestFirst(positionOf(a), positionOf(b)));
  }
}

function passes(
  trace: TraceSummary,
  { to, after, status, minDuration = 0n, maxDuration = MAX_TIME }: TraceFilter,
): boolean {
  const position = positionOf(trace);
  const statuses = { ok: trace.errorCount === 0, error: trace.errorCount > 0, open: trace.openCount > 0 };
  return (
    position.start <= to &&
    (!after || newestFirst(after, position) < 0) &&
    trace.durationNanos >= minDuration &&
    trace.durationNanos <= maxDuration &&
    (!status || statuses[status])
  );
}

export async function searchTransactions(
  db: Database,
  filter: TransactionFilter,
  after: Position | undefined,
  limit: number,
): Promise<Position[]> {
  const { contextId, name, outcome, unexpected, minDuration } = filter;
  if (outcome === 'open') return searchOpenTransactions(db, contextId, after, limit);
  const conditions = [
    contextId !== undefined && sql`context_id = ${contextId}`,
    name !== undefined && sql`name = ${name}`,
    outcome !== undefined && sql`outcome = ${outcome}`,
    unexpected !== undefined && sql`unexpected = ${unexpected}`,
    minDuration !== undefined && sql`duration_ns >= ${minDuration}`,
  ];
  const found: Position[] = [];
  const range = { from: 0n, to: MAX_TIME, after };
  for await (const group of walkBack(
    db,
    db.table('transactions'),
    sql`concat(trace_id, span_id)`,
    range,
    limit,
    () => conditions,
  )) {
    if (found.push(...group) >= limit) break;
  }
  return found.slice(0, limit);
}

function searchOpenTransactions(
  db: Database,
  contextId: string | undefined,
  after: Position | undefined,
  limit: number,
): Promise<Position[]> {
  const ofContext = contextId === undefined ? sql`1` : sql`context_id = ${contextId}`;
  const ref = sql`concat(trace_id, span_id)`;
  const ended = sql`select ${ref} from ${db.local('transactions')} where outcome != 'open'
    and start_ns in (select start_ns from ${db.local('open_transactions')} where ${ofContext})`;
  const rest = after ? sql`and (start_ns < ${after.start} or (start_ns = ${after.start} and id < ${after.id}))` : sql``;
  return db.connection
    .rows<{ start_ns: string; id: string }>(sql`
      select distinct start_ns, lower(hex(${ref})) as id from ${db.table('open_transactions')}
      where ${ofContext} and ${ref} not in (${ended}) ${rest} order by start_ns desc, id desc limit ${limit}`)
    .then((rows) => rows.map((row) => ({ start: BigInt(row.start_ns), id: row.id })));
}

export async function searchParts(db: Database, trace: TraceSummary, term: number | undefined): Promise<number[]> {
  const from = BigInt(trace.startTimeUnixNano);
  const rows = await db.connection.rows<{ received_at_ms: string }>(sql`
    select distinct received_at_ms from ${db.table('trace_parts')} prewhere trace_id = ${fromHex(trace.traceId)}
    where start_ns >= ${from} ${term === undefined ? sql`` : sql`and hasAny(terms, array${[term, ANY_TERM]})`}
    order by received_at_ms`);
  return rows.map((row) => Number(row.received_at_ms));
}

/** `runs` has a row for each version of a start, and the first to arrive counts. */
export async function searchStarts(
  db: Database,
  after: RunPosition | undefined,
  limit: number,
  milestonesOf: (contextIds: string[]) => Promise<Milestone[]>,
): Promise<(Milestone & RunPosition)[]> {
  const isPast = ({ arrival, start, contextId }: RunPosition): Sql => {
    const sameArrival = sql`began < ${BigInt(start)} or (began = ${BigInt(start)} and context_id < ${contextId})`;
    return sql`having first < ${arrival} or (first = ${arrival} and (${sameArrival}))`;
  };
  const rows = await db.connection.rows<{ first: string; began: string; context_id: string; ref: string }>(sql`
    select context_id, lower(hex(concat(trace_id, span_id))) as ref, min(arrival) as first, min(start_ns) as began
    from ${db.table('runs')} group by context_id, ref ${after ? isPast(after) : sql``}
    order by first desc, began desc, context_id desc limit ${limit}`);
  const milestones = await milestonesOf([...new Set(rows.map((row) => row.context_id))]);
  const byRef = new Map(milestones.map((each) => [each.traceId + each.spanId + each.contextId, each]));
  return rows.flatMap(({ ref, context_id, first }) => {
    const milestone = byRef.get(ref + context_id);
    return milestone ? { ...milestone, arrival: Number(first) } : [];
  });
}
