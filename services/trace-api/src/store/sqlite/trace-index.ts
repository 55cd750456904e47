import { fromHex } from '../../otlp/ids.js';
import type { traces } from './schema.js';
import type { Statements } from './statements.js';

export type TraceRow = typeof traces.$inferSelect;

// These two are part of the format: a trace that is not among the newest SLICES * STEP is in `trace_ids`.
const SLICES = 32;
const STEP = 1024;

const sliceOf = (traceId: string): number => Math.floor((Number.parseInt(traceId.slice(0, 2), 16) * SLICES) / 256);

/**
 * Finds a trace's row by its trace id. Ids are random, so an ordinary index would have a page rewritten for
 * every trace: ten times the bytes of the trace itself. Instead, new ids wait in memory, and after every STEP
 * traces one slice of the key space is written, whose ids share pages. What waits can be read again from the
 * newest rows of `traces`, so nothing is lost with the process.
 */
export class TraceIndex {
  #waiting: Map<string, number>[] | undefined;
  #lastId: number | undefined;

  constructor(private readonly statements: Statements) {}

  find(traceId: string): TraceRow | undefined {
    const id = this.#slice(sliceOf(traceId)).get(traceId) ?? this.statements.findTraceId(traceId);
    return id === undefined ? undefined : this.statements.trace.get({ id });
  }

  /** Those of some trace ids that have a row. Asking for all at once costs half as much. */
  known(traceIds: string[]): Set<string> {
    const waiting = traceIds.filter((traceId) => this.#slice(sliceOf(traceId)).has(traceId));
    return new Set([...waiting, ...this.statements.storedTraceIds(traceIds)]);
  }

  /** Returns the id for its row. */
  add(traceId: string): number {
    const slice = this.#slice(sliceOf(traceId));
    this.#lastId ??= this.statements.newestTraceIds(1)[0]?.[1] ?? 0;
    const id = ++this.#lastId;
    slice.set(traceId, id);
    if (id % STEP !== 0) return id;
    const due = this.#slice((id / STEP) % SLICES);
    for (const each of [...due.keys()].sort()) this.statements.newRows.traceId(each, due.get(each) as number);
    due.clear();
    return id;
  }

  remove(traceId: string): void {
    this.#slice(sliceOf(traceId)).delete(traceId);
    this.statements.dropTraceId.run({ traceId: fromHex(traceId) });
    this.#lastId = undefined;
  }

  /** For when the tables have changed behind its back. */
  discard(): void {
    this.#waiting = undefined;
    this.#lastId = undefined;
  }

  #slice(slice: number): Map<string, number> {
    if (!this.#waiting) {
      const waiting = Array.from({ length: SLICES }, () => new Map<string, number>());
      for (const [traceId, id] of this.statements.newestTraceIds(SLICES * STEP))
        waiting[sliceOf(traceId)]?.set(traceId, id);
      this.#waiting = waiting;
    }
    return this.#waiting[slice] as Map<string, number>;
  }
}
