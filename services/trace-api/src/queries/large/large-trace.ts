import type { Span } from '@beanscope/shared/api';
import { marksOf } from '../../analysis/marks.js';
import type { TraceView } from '../../analysis/trace-view.js';
import { duration, type SpanRecord } from '../../span.js';
import { halfOf } from '../../store/id-table.js';
import { costOfTraits, TRAITS } from '../../store/outline.js';
import type { Store } from '../../store/store.js';
import type { StoredTrace } from '../../store/summary.js';
import { winnersWithNamesakes } from '../../store/versions.js';
import { beginningOf } from './beginning.js';
import { Columns } from './columns.js';
import { Shape } from './shape.js';
import { inSteps } from './steps.js';

/** How much is decoded at a time, by the upper bounds that the outline gives. */
const WINDOW_COST = 6 * 1024 * 1024;
const WINDOW_ROWS = 4096;
/** The first so many resources and scopes have the same index on every page. */
const NUMBERED_ENVELOPES = 256;

export type FirstPage = Pick<LargeTrace, 'page'>;

/** A trace that is read a window at a time, by way of its outline. */
export class LargeTrace {
  static async open(store: Store, summary: StoredTrace): Promise<LargeTrace> {
    const columns = await Columns.of(store.outline(summary.traceId), summary.spanCount);
    return LargeTrace.#of(store, summary, columns, await Shape.of(columns));
  }

  /** Good for its first `count` spans only. Undefined if the trace does not allow that short cut. */
  static async beginning(store: Store, summary: StoredTrace, count: number): Promise<FirstPage | undefined> {
    const front = await store.outlineFront(summary);
    const found = front && (await beginningOf(front, count, NUMBERED_ENVELOPES));
    return found && LargeTrace.#of(store, summary, found.columns, found.shape);
  }

  static async #of(store: Store, summary: StoredTrace, columns: Columns, shape: Shape): Promise<LargeTrace> {
    const firstUses = new Map<number, number>();
    await inSteps(columns.size, (from, to) => {
      for (let at = from, last = Number.NaN; at < to && firstUses.size < NUMBERED_ENVELOPES; at++) {
        const row = shape.order[at] as number;
        if (columns.envelopes[row] === last) continue;
        last = columns.envelopes[row] as number;
        if (!firstUses.has(last)) firstUses.set(last, row);
      }
    });
    return new LargeTrace(store, summary, columns, shape, [...firstUses.values()]);
  }

  private constructor(
    private readonly store: Store,
    readonly summary: StoredTrace,
    readonly columns: Columns,
    readonly shape: Shape,
    private readonly firstUses: number[],
  ) {}

  /** -1 if there is no such span. */
  rowOf(spanId: string): number {
    return this.columns.byId.get(halfOf(spanId, 0), halfOf(spanId, 1));
  }

  /** In order of start. */
  rowsWith(trait: number): Int32Array {
    const { traits } = this.columns;
    return this.shape.order.filter((row) => (traits[row] as number) & trait);
  }

  /** The spans of some rows, in that order. One whose entry is damaged or has just expired is left out. */
  async *read(rows: ArrayLike<number>): AsyncGenerator<{ row: number; span: SpanRecord }[]> {
    const { columns } = this;
    for (let at = 0; at < rows.length; ) {
      const window: { row: number; spanId: string }[] = [];
      const entries = new Set<number>();
      for (let cost = 0; at < rows.length && cost < WINDOW_COST && window.length < WINDOW_ROWS; at++) {
        const row = rows[at] as number;
        window.push({ row, spanId: columns.spanIdOf(row) });
        cost += costOfTraits(columns.traits[row] as number);
        entries.add(columns.entries[row] as number);
        for (const other of columns.otherEntries.get(row) ?? []) entries.add(other);
      }
      const versions: SpanRecord[] = [];
      const wanted = new Set(window.map(({ spanId }) => spanId));
      for await (const { spans } of this.store.entries(this.summary.traceId, [...entries], wanted))
        for (const span of spans) versions.push(span);
      const byId = new Map(winnersWithNamesakes(versions).map((span) => [span.spanId, span]));
      yield window.flatMap(({ row, spanId }) => {
        const span = byId.get(spanId);
        return span ? { row, span } : [];
      });
    }
  }

  /** Every span in the entries that may have a term, in no order. This decodes each entry once. */
  async *scan(term?: number): AsyncGenerator<SpanRecord[]> {
    const { columns, store, summary } = this;
    const given = new Uint8Array(columns.size);
    const contested: number[] = [];
    for await (const { entry, spans } of store.entries(summary.traceId, await store.entriesWith(summary, term))) {
      yield winnersWithNamesakes(spans).filter((span) => {
        const row = this.rowOf(span.spanId);
        const isOpen = Boolean((columns.traits[row] as number) & TRAITS.open);
        if (row < 0 || given[row] || columns.entries[row] !== entry || isOpen !== span.open) return false;
        given[row] = 1;
        if (columns.otherEntries.has(row)) contested.push(row);
        return !columns.otherEntries.has(row);
      });
    }
    for await (const window of this.read(contested)) yield window.map(({ span }) => span);
  }

  /** The API's spans, from one place in the order of start up to another. */
  async *page(from: number, to: number, view: TraceView): AsyncGenerator<Span[]> {
    const { columns, shape } = this;
    const timeAt = (times: Float64Array, row: number): bigint => columns.base + BigInt(times[row] as number);
    for await (const window of this.read(this.firstUses)) for (const { span } of window) view.number(span);
    for await (const window of this.read(shape.order.subarray(from, to))) {
      yield window.map(({ row, span }) => {
        const above = shape.parents[row] as number;
        const open = Boolean((columns.traits[above] as number) & TRAITS.open);
        const parent =
          above < 0 ? undefined : { start: timeAt(columns.starts, above), end: timeAt(columns.ends, above), open };
        const ownNanos = Math.max(0, duration(span) - (shape.covered[row] as number));
        return view.span(span, ownNanos, marksOf(span, parent, Boolean(shape.onCycle[row])));
      });
    }
  }
}
