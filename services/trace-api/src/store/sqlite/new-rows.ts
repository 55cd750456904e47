import type Database from 'better-sqlite3';
import { fromHex } from '../../otlp/ids.js';
import type { SpanRecord } from '../../span.js';
import type { TransactionFact } from '../facts.js';
import type { TraceTotals } from '../summary.js';

/** One statement for this many rows takes less than half the time of a statement for each. */
const ROWS_A_STATEMENT = 16;

/** Rows for one table that wait until there are enough for a statement. */
class Inserts {
  readonly #one: Database.Statement;
  readonly #many: Database.Statement;
  readonly #width: number;
  #values: unknown[] = [];

  /** SQLite writes a journal for a statement of many rows, unless it has "or fail", no update and no function call. */
  constructor(database: Database.Database, table: string, columns: string[], onConflict = '') {
    const names = columns.map((column) => `"${column}"`);
    const row = `(${columns.map(() => '?')})`;
    const insert = (rows: number, ending: string): Database.Statement =>
      database.prepare(`insert or fail into ${table} (${names}) values ${Array(rows).fill(row)} ${ending}`);
    this.#one = insert(1, onConflict);
    this.#many = insert(ROWS_A_STATEMENT, onConflict && 'on conflict do nothing');
    this.#width = columns.length;
  }

  add(...row: unknown[]): void {
    if (this.#values.push(...row) < ROWS_A_STATEMENT * this.#width) return;
    const values = this.take();
    if (this.#many.run(...values).changes < ROWS_A_STATEMENT) this.#oneByOne(values);
  }

  flush(): void {
    this.#oneByOne(this.take());
  }

  #oneByOne(values: unknown[]): void {
    for (let at = 0; at < values.length; at += this.#width) this.#one.run(...values.slice(at, at + this.#width));
  }

  take(): unknown[] {
    const values = this.#values;
    this.#values = [];
    return values;
  }
}

/** The rows that nearly every trace adds. No query sees them until flush(). */
export class NewRows {
  readonly #traces: Inserts;
  readonly #traceIds: Inserts;
  readonly #parts: Inserts;
  readonly #transactions: Inserts;
  readonly #all: Inserts[];

  constructor(database: Database.Database) {
    const inserts = (table: string, columns: string, onConflict?: string): Inserts =>
      new Inserts(database, table, columns.split(/\s+/), onConflict);
    this.#traces = inserts(
      'traces',
      `id trace_id start end span_count error_count open_count name service event context_id
       head_has_parent head_start head_end head_span_id weight outlined`,
    );
    this.#traceIds = inserts('trace_ids', 'trace_id trace', 'on conflict do nothing');
    this.#parts = inserts('parts', 'trace seq signature span_ids');
    this.#transactions = inserts(
      'transactions',
      'start ref context_id name outcome unexpected duration',
      `on conflict do update set (context_id, name, outcome, unexpected, duration) =
       (excluded.context_id, excluded.name, excluded.outcome, excluded.unexpected, excluded.duration)`,
    );
    this.#all = [this.#traces, this.#traceIds, this.#parts, this.#transactions];
  }

  trace(traceId: string, row: TraceTotals & { id: number; weight: number; outlined: boolean }): void {
    this.#traces.add(
      row.id,
      fromHex(traceId),
      row.start,
      row.end,
      row.spanCount,
      row.errorCount,
      row.openCount,
      row.name,
      row.service,
      row.event,
      row.contextId,
      Number(row.headHasParent),
      row.headStart,
      row.headEnd,
      row.headSpanId,
      row.weight,
      Number(row.outlined),
    );
  }

  traceId(traceId: string, trace: number): void {
    this.#traceIds.add(fromHex(traceId), trace);
  }

  part(trace: number, seq: number, signature: Buffer, spanIds: string): void {
    this.#parts.add(trace, seq, signature, fromHex(spanIds));
  }

  transaction({ start, traceId, spanId }: SpanRecord, fact: TransactionFact): void {
    const { contextId, name, outcome, unexpected, duration } = fact;
    this.#transactions.add(start, fromHex(traceId + spanId), contextId, name, outcome, Number(unexpected), duration);
  }

  flush(): void {
    for (const inserts of this.#all) inserts.flush();
  }

  discard(): void {
    for (const inserts of this.#all) inserts.take();
  }
}
