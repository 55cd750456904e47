import type { Columns } from './columns.js';
import { inSteps, sortInSteps } from './steps.js';

const UNKNOWN = -1;
const ON_PATH = -2;

/** What analysis/tree.ts works out from spans, worked out from an outline. Spans are known by their row. */
export class Shape {
  /** -1 on a root, on an orphan, and on the one span where a parent cycle is cut. */
  readonly parents: Int32Array;
  readonly onCycle: Uint8Array;
  /** The rows in order of start, parents first. */
  readonly order: Int32Array;
  /** How much of each span's time its children cover. */
  readonly covered: Float64Array;
  #children: Promise<{ firsts: Int32Array; nexts: Int32Array }> | undefined;

  static async of(columns: Columns): Promise<Shape> {
    const shape = new Shape(columns);
    const { size, starts } = columns;
    const depths = new Int32Array(size).fill(UNKNOWN);
    await inSteps(size, (from, to) => shape.#findParents(from, to));
    await inSteps(size, (from, to) => {
      for (let row = from; row < to; row++) if (depths[row] === UNKNOWN) shape.#settleDepth(row, depths);
    });
    await sortInSteps(shape.order, (a, b) => {
      if (starts[a] !== starts[b]) return (starts[a] as number) < (starts[b] as number);
      return depths[a] === depths[b] ? shape.#hasLowerId(a, b) : (depths[a] as number) < (depths[b] as number);
    });
    const reached = starts.slice(0, size);
    await inSteps(size, (from, to) => shape.#cover(from, to, reached));
    return shape;
  }

  private constructor(private readonly columns: Columns) {
    const { size } = columns;
    this.parents = new Int32Array(size);
    this.onCycle = new Uint8Array(size);
    this.order = new Int32Array(size);
    this.covered = new Float64Array(size);
  }

  #findParents(from: number, to: number): void {
    const { byId, parentIds } = this.columns;
    for (let row = from; row < to; row++) {
      this.parents[row] = byId.get(parentIds[2 * row] as number, parentIds[2 * row + 1] as number);
      this.order[row] = row;
    }
  }

  /** Walks up twice, so that it needs no list of the path: a tree may be a million deep. */
  #settleDepth(row: number, depths: Int32Array): void {
    const { parents } = this;
    let [above, length] = [row, 0];
    for (; above >= 0 && depths[above] === UNKNOWN; above = parents[above] as number, length++) depths[above] = ON_PATH;
    if (above >= 0 && depths[above] === ON_PATH) {
      for (let member = row; depths[member] === ON_PATH; member = parents[member] as number) depths[member] = UNKNOWN;
      let least = above;
      for (let member = above; !this.onCycle[member]; member = parents[member] as number) {
        this.onCycle[member] = 1;
        if (this.#hasLowerId(member, least)) least = member;
      }
      parents[least] = -1;
      this.#settleDepth(row, depths);
      return;
    }
    const top = above < 0 ? -1 : (depths[above] as number);
    for (let member = row; length > 0; member = parents[member] as number) depths[member] = top + length--;
  }

  #hasLowerId(a: number, b: number): boolean {
    const { ids } = this.columns;
    const half = ids[2 * a] === ids[2 * b] ? 1 : 0;
    return inByteOrder(ids[2 * a + half] as number) < inByteOrder(ids[2 * b + half] as number);
  }

  #cover(from: number, to: number, reached: Float64Array): void {
    const { starts, ends } = this.columns;
    for (let at = from; at < to; at++) {
      const row = this.order[at] as number;
      const parent = this.parents[row] as number;
      if (parent < 0) continue;
      const begins = Math.max(starts[row] as number, reached[parent] as number);
      const stops = Math.min(ends[row] as number, ends[parent] as number);
      if (stops <= begins) continue;
      this.covered[parent] = (this.covered[parent] as number) + stops - begins;
      reached[parent] = stops;
    }
  }

  /** Gives the function that lists the children of a row, in order of start. */
  async childLists(): Promise<(row: number) => number[]> {
    this.#children ??= this.#linkChildren();
    const { firsts, nexts } = await this.#children;
    return (row) => {
      const children: number[] = [];
      for (let child = firsts[row] as number; child >= 0; child = nexts[child] as number) children.push(child);
      return children;
    };
  }

  async #linkChildren(): Promise<{ firsts: Int32Array; nexts: Int32Array }> {
    const { size } = this.columns;
    const [firsts, nexts] = [new Int32Array(size).fill(-1), new Int32Array(size)];
    await inSteps(size, (from, to) => {
      for (let back = from; back < to; back++) {
        const row = this.order[size - 1 - back] as number;
        const parent = this.parents[row] as number;
        if (parent < 0) continue;
        nexts[row] = firsts[parent] as number;
        firsts[parent] = row;
      }
    });
    return { firsts, nexts };
  }
}

const inByteOrder = (half: number): number =>
  ((half << 24) | ((half & 0xff00) << 8) | ((half >>> 8) & 0xff00) | (half >>> 24)) >>> 0;
