import type { TraceSummary } from '@beanscope/shared/api';
import { max, min, slices } from '../../collections.js';
import { Lru } from '../../lru.js';
import { MAX_TIME } from '../../span.js';
import {
  newestFirst,
  type Position,
  positionOf,
  type TimeRange,
  type TraceFilter,
  type TransactionFilter,
} from '../store.js';
import { summaryOf } from '../summary.js';
import { STATUS_TERMS } from '../terms.js';
import type { Database } from './database.js';
import { bytesOf, join, type Sql, sql } from './sql.js';

/** Keeps a query well under the server's max_query_size. */
export const IDS_A_QUERY = 1000;
const FIRST_WINDOW_NANOS = 10_000_000_000n;

interface SummaryRow {
  id: string;
  first: string;
  last: string;
  span_count: string;
  error_count: string;
  open_count: string;
  head: [name: string, service: string, event: string, contextId: string];
}

export async function readSummaries(db: Database, traceIds: readonly string[]): Promise<TraceSummary[]> {
  const found = new Map<string, TraceSummary>();
  for (const some of slices(traceIds, IDS_A_QUERY)) {
    // The order within argMin is that of summary.ts.
    const rows = await db.connection.rows<SummaryRow>(sql`
      select lower(hex(trace_id)) as id, min(start_ns) as first, max(end_ns) as last,
        count() as span_count, sum(failed) as error_count, sum(is_open) as open_count,
        argMin([name, service, event, context_id], (has_parent, start_ns, bitNot(end_ns), span_id)) as head
      from ${db.table('spans')} final where trace_id in ${some.map(bytesOf)} group by trace_id`);
    for (const { id, head, ...row } of rows) {
      const totals = {
        start: BigInt(row.first),
        end: BigInt(row.last),
        spanCount: Number(row.span_count),
        errorCount: Number(row.error_count),
        openCount: Number(row.open_count),
      };
      found.set(
        id,
        summaryOf(id, {
          ...totals,
          name: head[0],
          service: head[1],
          event: head[2] || null,
          contextId: head[3] || null,
        }),
      );
    }
  }
  return traceIds.flatMap((traceId) => found.get(traceId) ?? []);
}

/**
 * The rows of a table that is ordered by start, newest first. ClickHouse 18 reads all of a range before it
 * sorts, so this asks for a short window of time, and widens it while it finds too little.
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
  for (let width = FIRST_WINDOW_NANOS; to >= range.from; ) {
    const top = min(to, BigInt(Date.now()) * 1_000_000n);
    const from = max(range.from, top - width);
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
    if (after) width = max(4n * ((group[0] as Position).start - after.start), 1_000_000n);
    else width *= 32n;
    to = after ? after.start : from - 1n;
  }
}

export async function* searchTraces(
  db: Database,
  filter: TraceFilter,
  groupSize: number,
): AsyncGenerator<TraceSummary[]> {
  const { status, minDuration, maxDuration } = filter;
  const terms = status === 'error' || status === 'open' ? [...filter.terms, STATUS_TERMS[status]] : filter.terms;
  // Each term may lie in a different part of a trace. All parts are on one shard, and none starts before the trace.
  const having = [
    ...terms.map((term) => sql`max(has(terms, ${term})) = 1`),
    ...(minDuration ? [sql`toInt64(max(end_ns)) - toInt64(min(start_ns)) >= ${minDuration}`] : []),
  ];
  const narrow = terms.length > 0 && !minDuration ? sql`and hasAny(terms, array${terms})` : sql``;
  const conditions = (from: bigint): (Sql | false)[] => [
    maxDuration !== undefined && sql`toInt64(finished_end_ns) - toInt64(start_ns) <= ${maxDuration}`,
    having.length > 0 &&
      sql`trace_id in (select trace_id from ${db.local('parts')} where start_ns >= ${from} ${narrow} group by trace_id having ${join(having, ' and ')})`,
  ];

  const given = new Lru<string, true>(100_000);
  for await (const parts of walkBack(db, db.table('parts'), sql`trace_id`, filter, groupSize, conditions)) {
    const earliest = new Map(parts.map(({ id, start }) => [id, start]));
    // A trace takes its place in the list at its earliest part.
    const traces = (await readSummaries(db, [...earliest.keys()])).filter(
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
