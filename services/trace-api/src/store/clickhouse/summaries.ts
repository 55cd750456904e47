import { slices } from '../../collections.js';
import { Lru } from '../../lru.js';
import { fromHex } from '../../otlp/ids.js';
import { type StoredTrace, summaryOf } from '../summary.js';
import type { Database } from './database.js';
import { join, name, type Sql, sql } from './sql.js';

/** Keeps a query well under the server's max_query_size. */
export const IDS_A_QUERY = 1000;
/** The summary of a trace with this many rows is worth keeping until it gets another. */
const MANY_ROWS = 20_000;

const COLUMNS = ['start_ns', 'end_ns', 'failed', 'is_open', 'has_parent'];

interface SummaryRow {
  id: string;
  first: string;
  last: string;
  row_count: string;
  span_count: string;
  error_count: string;
  open_count: string;
  kilobytes: string;
  head: [name: string, service: string, event: string, contextId: string];
}

export class Summaries {
  readonly #large = new Lru<string, { stamp: string; summary: StoredTrace }>(1000);

  constructor(private readonly db: Database) {}

  async read(traceIds: readonly string[]): Promise<StoredTrace[]> {
    const found = new Map<string, StoredTrace>();
    for (const some of slices([...new Set(traceIds)], IDS_A_QUERY)) {
      for (const [id, stamp] of await this.#stamps(some.filter((each) => this.#large.get(each)))) {
        const known = this.#large.get(id);
        if (known?.stamp === stamp) found.set(id, known.summary);
      }
      const rows = await this.#query(
        some.filter((each) => !found.has(each)),
        false,
      );
      // Few traces have two versions of a span, and choosing among them is the costly part.
      const withVersions = rows.filter((row) => row.row_count !== row.span_count).map(({ id }) => id);
      const settled = new Map((await this.#query(withVersions, true)).map((row) => [row.id, row]));
      for (const row of rows) {
        const summary = summaryOfRow(settled.get(row.id) ?? row);
        found.set(row.id, summary);
        if (Number(row.row_count) >= MANY_ROWS)
          this.#large.set(row.id, { stamp: `${row.row_count} ${row.kilobytes}`, summary }, 1);
      }
    }
    return traceIds.flatMap((traceId) => found.get(traceId) ?? []);
  }

  async #stamps(traceIds: string[]): Promise<[string, string][]> {
    if (traceIds.length === 0) return [];
    const rows = await this.db.connection.rows<SummaryRow>(sql`
      select lower(hex(trace_id)) as id, count() as row_count, sum(weight) as kilobytes from ${this.#source(traceIds)}
      group by trace_id`);
    return rows.map((row) => [row.id, `${row.row_count} ${row.kilobytes}`]);
  }

  #source(traceIds: string[]): Sql {
    return sql`${this.db.table('span_versions')} prewhere trace_id in ${traceIds.map(fromHex)}`;
  }

  async #query(traceIds: string[], choosesWinners: boolean): Promise<SummaryRow[]> {
    if (traceIds.length === 0) return [];
    const names = sql`[name, service, event, context_id]`;
    const winner = (column: Sql): Sql => sql`argMax(${column}, version)`;
    const source = choosesWinners
      ? sql`(select trace_id, span_id, sum(weight) as all_weight, ${winner(names)} as won_names,
          ${join(
            COLUMNS.map((column) => sql`${winner(name(column))} as ${name(`won_${column}`)}`),
            ', ',
          )}
          from ${this.#source(traceIds)} group by trace_id, span_id)`
      : this.#source(traceIds);
    const [start, end, failed, open, hasParent] = COLUMNS.map((column) =>
      name(choosesWinners ? `won_${column}` : column),
    ) as [Sql, Sql, Sql, Sql, Sql];
    // The order within argMin is that of summary.ts.
    return this.db.connection.rows<SummaryRow>(sql`
      select lower(hex(trace_id)) as id, min(${start}) as first, max(${end}) as last, count() as row_count,
        uniqExact(reinterpretAsUInt64(span_id)) as span_count, sum(${failed}) as error_count, sum(${open}) as open_count,
        sum(${choosesWinners ? sql`all_weight` : sql`weight`}) as kilobytes,
        argMin(${choosesWinners ? sql`won_names` : names}, (${hasParent}, ${start}, bitNot(${end}), span_id)) as head
      from ${source} group by trace_id`);
  }
}

function summaryOfRow({ id, head, ...row }: SummaryRow): StoredTrace {
  const totals = {
    start: BigInt(row.first),
    end: BigInt(row.last),
    spanCount: Number(row.span_count),
    errorCount: Number(row.error_count),
    openCount: Number(row.open_count),
    name: head[0],
    service: head[1],
    event: head[2] || null,
    contextId: head[3] || null,
  };
  return summaryOf(id, totals, 1024 * Number(row.kilobytes));
}
