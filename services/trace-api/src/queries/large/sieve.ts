import { pacer } from '../../pace.js';
import { IdTable } from '../../store/id-table.js';
import { isLost, type OutlineFront, ROW, ROW_BYTES, timeAt, viewOf } from '../../store/outline.js';
import { Cover } from './cover.js';

/** Sorting more would hold the thread too long. */
const MAX_STRETCHES = 500_000;

export interface EarlyRow {
  start: bigint;
  bytes: Buffer;
}

/** Keeps the versions of the early spans and of their parents, and notes when their children ran. */
export class Sieve {
  /** By the index of an early span. */
  readonly covers: Cover[];
  /** The index of each early span, and one more than the last for a parent that is not early itself. */
  readonly #wanted: IdTable;
  readonly #count: number;
  readonly #baseHigh: number;
  readonly #firstUses = new Map<number, { start: number; bytes: Buffer }>();
  readonly #lateParents = new Set<bigint>();
  #isSure = true;

  constructor(
    private readonly early: EarlyRow[],
    private readonly maxEnvelopes: number,
  ) {
    const views = early.map(({ bytes }) => viewOf(bytes));
    this.#count = early.length;
    this.#baseHigh = (views[views.length >> 1] as DataView).getUint32(ROW.end + 4, true);
    this.covers = views.map((view) => new Cover(view, this.#baseHigh));
    // Nearly every look-up misses, which is quick only in a table that is nearly empty.
    this.#wanted = new IdTable(16 * early.length);
    for (const view of views) {
      const [first, second] = [view.getInt32(ROW.parentId, true), view.getInt32(ROW.parentId + 4, true)];
      if (first | second) this.#wanted.set(first, second, this.#count);
    }
    for (const [index, view] of views.entries())
      this.#wanted.set(view.getInt32(ROW.spanId, true), view.getInt32(ROW.spanId + 4, true), index);
  }

  /** Between later spans that start together, depth decides which comes first, and theirs is not known. */
  get isSure(): boolean {
    const latest = (this.covers.at(-1) as Cover).start;
    const later = [...this.#firstUses.values()].map(({ start }) => start).filter((start) => start > latest);
    return this.#isSure && new Set(later).size === later.length;
  }

  /** A row that comes twice does no harm. */
  async *sift(front: OutlineFront): AsyncGenerator<Buffer> {
    yield* this.#keepAll(front.around(this.early.map(({ bytes }) => bytes)));
    if (this.#lateParents.size < this.#wanted.size - this.#count) yield* this.#keepAll(front.rest());
    for (const { bytes } of this.#firstUses.values()) yield bytes;
  }

  async *#keepAll(parts: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const pace = pacer();
    for await (const rows of parts) {
      const kept = this.#keep(rows);
      if (!this.#isSure) return;
      if (kept.length > 0) yield kept;
      await pace();
    }
  }

  #keep(rows: Buffer): Buffer {
    const view = viewOf(rows);
    for (let at = 0; at < rows.length; ) at = this.#noteSiblings(view, at, rows.length);
    for (let at = 0; at < rows.length; ) at = this.#noteFirstUse(rows, view, at);
    const kept: Buffer[] = [];
    for (let at = -ROW_BYTES; ; ) {
      at = nextAmong(this.#wanted, view, at + ROW_BYTES, rows.length);
      if (at === rows.length) return Buffer.concat(kept);
      kept.push(rows.subarray(at, at + ROW_BYTES));
      if (this.#indexOf(view, at + ROW.spanId) < this.#count || isLost(view, at)) continue;
      this.#lateParents.add(view.getBigUint64(at + ROW.spanId));
      // A parent that starts after its child has a depth that only its own parents could tell.
      if (view.getBigUint64(at + ROW.parentId) !== 0n) this.#isSure = false;
    }
  }

  #indexOf(view: DataView, at: number): number {
    return this.#wanted.get(view.getInt32(at, true), view.getInt32(at + 4, true));
  }

  /** Takes the rows from `from` on that have one parent, and returns where they end. */
  #noteSiblings(view: DataView, from: number, length: number): number {
    const to = endOfRun(view, from, length, ROW.parentId, ROW.parentId + 4);
    const cover = this.covers[this.#indexOf(view, from + ROW.parentId)];
    cover?.add(view, from, to);
    if (cover && cover.size > MAX_STRETCHES) this.#isSure = false;
    return to;
  }

  /** The same for rows that have one resource and scope. */
  #noteFirstUse(rows: Buffer, view: DataView, from: number): number {
    const to = endOfRun(view, from, rows.length, ROW.envelopes);
    const at = earliestWinner(view, from, to, this.#baseHigh);
    if (at < 0) return to;
    const [envelopes, start] = [view.getInt32(at + ROW.envelopes, true), timeAt(view, at + ROW.start, this.#baseHigh)];
    if (start < (this.#firstUses.get(envelopes)?.start ?? Infinity))
      this.#firstUses.set(envelopes, { start, bytes: Buffer.from(rows.subarray(at, at + ROW_BYTES)) });
    if (this.#firstUses.size > this.maxEnvelopes) this.#isSure = false;
    return to;
  }
}

// A request is over before V8 has compiled one large loop, so each pass over the rows is a small one.

function nextAmong(ids: IdTable, view: DataView, from: number, length: number): number {
  let at = from;
  while (at < length && ids.get(view.getInt32(at, true), view.getInt32(at + 4, true)) < 0) at += ROW_BYTES;
  return at;
}

/** The first row in which the four bytes at `a` or `b` are not those of the row at `from`. */
function endOfRun(view: DataView, from: number, length: number, a: number, b = a): number {
  const [first, second] = [view.getInt32(from + a, true), view.getInt32(from + b, true)];
  let at = from + ROW_BYTES;
  while (at < length && view.getInt32(at + a, true) === first && view.getInt32(at + b, true) === second)
    at += ROW_BYTES;
  return at;
}

function earliestWinner(view: DataView, from: number, to: number, baseHigh: number): number {
  let found = -1;
  for (let at = from, earliest = Infinity; at < to; at += ROW_BYTES) {
    const start = timeAt(view, at + ROW.start, baseHigh);
    if (start >= earliest || isLost(view, at)) continue;
    earliest = start;
    found = at;
  }
  return found;
}
