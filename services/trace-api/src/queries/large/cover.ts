import { isLost, ROW, ROW_BYTES, timeAt } from '../../store/outline.js';

/** How far back a time is moved into its place. Children come nearly in order. */
const NEAR = 64;

/** A list of times that sorts itself cheaply while they come nearly in order. */
class Times {
  readonly #list: number[] = [];
  #isSorted = true;

  add(time: number): void {
    const list = this.#list;
    let at = list.push(time) - 1;
    const nearest = this.#isSorted ? Math.max(0, at - NEAR) : at;
    for (; at > nearest && (list[at - 1] as number) > time; at--) list[at] = list[at - 1] as number;
    list[at] = time;
    if (at > 0 && (list[at - 1] as number) > time) this.#isSorted = false;
  }

  sorted(): ArrayLike<number> {
    return this.#isSorted ? this.#list : new Float64Array(this.#list).sort();
  }
}

/** Adds up the time that a span's children cover. Which end belongs to which start does not change that. */
export class Cover {
  readonly start: number;
  size = 0;
  readonly #end: number;
  readonly #starts = new Times();
  readonly #ends = new Times();

  constructor(
    parent: DataView,
    private readonly baseHigh: number,
  ) {
    this.start = timeAt(parent, ROW.start, baseHigh);
    this.#end = timeAt(parent, ROW.end, baseHigh);
  }

  /** Takes a range of rows of an outline. */
  add(children: DataView, from: number, to: number): void {
    for (let at = from; at < to; at += ROW_BYTES) {
      const start = Math.max(timeAt(children, at + ROW.start, this.baseHigh), this.start);
      const end = Math.min(timeAt(children, at + ROW.end, this.baseHigh), this.#end);
      if (end <= start || isLost(children, at)) continue;
      this.#starts.add(start);
      this.#ends.add(end);
      this.size++;
    }
  }

  total(): number {
    const [starts, ends] = [this.#starts.sorted(), this.#ends.sorted()];
    let covered = 0;
    for (let at = 0, reached = -Infinity; at < starts.length; reached = ends[at++] as number)
      covered += (ends[at] as number) - Math.max(starts[at] as number, reached);
    return covered;
  }
}
