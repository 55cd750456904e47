import { pacer } from '../../pace.js';
import { IdTable } from '../../store/id-table.js';
import { entryAt, ROW, ROW_BYTES, TRAITS, timeAt, viewOf } from '../../store/outline.js';

/** Bounds on what is remembered of spans that share an id. */
const MAX_CONTESTED = 100_000;
const MAX_OTHER_ENTRIES = 4;

/** The winning versions of an outline, a typed array for each field, so that none of it lies in the heap. */
export class Columns {
  size = 0;
  readonly byId: IdTable;
  /** Two halves each. */
  ids = new Int32Array(0);
  parentIds = new Int32Array(0);
  /** In nanoseconds from `base`, and so exact within a hundred days of most of the trace. */
  starts = new Float64Array(0);
  ends = new Float64Array(0);
  traits = new Int32Array(0);
  envelopes = new Int32Array(0);
  entries = new Float64Array(0);
  /** By row, the entries with versions that lost and may be other spans. */
  readonly otherEntries = new Map<number, number[]>();
  #versions = new Uint32Array(0);
  #baseHigh: number | undefined;

  static async of(outline: AsyncIterable<Buffer>, expected: number): Promise<Columns> {
    const columns = new Columns(expected);
    const pace = pacer();
    for await (const rows of outline) {
      columns.#addAll(viewOf(rows));
      await pace();
    }
    columns.#versions = new Uint32Array(0);
    return columns;
  }

  private constructor(expected: number) {
    this.byId = new IdTable(expected);
    this.#resize(expected + 1);
  }

  get base(): bigint {
    return BigInt(this.#baseHigh ?? 0) << 32n;
  }

  #resize(capacity: number): void {
    const grown = <List extends Int32Array | Uint32Array | Float64Array>(list: List, width = 1): List => {
      const larger = new (list.constructor as new (length: number) => List)(width * capacity);
      larger.set(list);
      return larger;
    };
    this.ids = grown(this.ids, 2);
    this.parentIds = grown(this.parentIds, 2);
    this.starts = grown(this.starts);
    this.ends = grown(this.ends);
    this.traits = grown(this.traits);
    this.envelopes = grown(this.envelopes);
    this.entries = grown(this.entries);
    this.#versions = grown(this.#versions, 2);
  }

  #addAll(view: DataView): void {
    const count = view.byteLength / ROW_BYTES;
    if (count === 0) return;
    this.#baseHigh ??= view.getUint32((count >> 1) * ROW_BYTES + ROW.end + 4, true);
    const baseHigh = this.#baseHigh;
    for (let at = 0; at < view.byteLength; at += ROW_BYTES) {
      const traits = view.getInt32(at + ROW.traits, true);
      if (traits & TRAITS.superseded) continue;
      const first = view.getInt32(at + ROW.spanId, true);
      const second = view.getInt32(at + ROW.spanId + 4, true);
      const start = timeAt(view, at + ROW.start, baseHigh);
      const entry = entryAt(view, at);
      let row = this.byId.get(first, second);
      if (row < 0) {
        row = this.size++;
        if (row === this.starts.length) this.#resize(2 * row);
        this.byId.set(first, second, row);
      } else if (!this.#contest(row, view, at, start, entry)) continue;
      this.ids[2 * row] = first;
      this.ids[2 * row + 1] = second;
      this.parentIds[2 * row] = view.getInt32(at + ROW.parentId, true);
      this.parentIds[2 * row + 1] = view.getInt32(at + ROW.parentId + 4, true);
      this.starts[row] = start;
      this.ends[row] = timeAt(view, at + ROW.end, baseHigh);
      this.traits[row] = traits;
      this.envelopes[row] = view.getInt32(at + ROW.envelopes, true);
      this.entries[row] = entry;
      this.#versions[2 * row] = view.getUint32(at + ROW.version, true);
      this.#versions[2 * row + 1] = view.getUint32(at + ROW.version + 4, true);
    }
  }

  /** Returns whether the new version beats the one in the row, and notes where the loser lies. */
  #contest(row: number, view: DataView, at: number, start: number, entry: number): boolean {
    const [traits, held] = [view.getInt32(at + ROW.traits, true), this.traits[row] as number];
    const lead =
      (held & TRAITS.lost) - (traits & TRAITS.lost) ||
      view.getUint32(at + ROW.version + 4, true) - (this.#versions[2 * row + 1] as number) ||
      view.getUint32(at + ROW.version, true) - (this.#versions[2 * row] as number);
    const isSnapshot =
      (lead > 0 ? held : traits) & TRAITS.open &&
      start === this.starts[row] &&
      view.getInt32(at + ROW.parentId, true) === this.parentIds[2 * row] &&
      view.getInt32(at + ROW.envelopes, true) === this.envelopes[row];
    const others = this.otherEntries.get(row) ?? [];
    if (lead !== 0 && !isSnapshot && others.length < MAX_OTHER_ENTRIES && this.otherEntries.size < MAX_CONTESTED)
      this.otherEntries.set(row, [...others, lead > 0 ? (this.entries[row] as number) : entry]);
    return lead > 0;
  }

  spanIdOf(row: number): string {
    scratch.writeInt32LE(this.ids[2 * row] as number, 0);
    scratch.writeInt32LE(this.ids[2 * row + 1] as number, 4);
    return scratch.toString('hex');
  }
}

const scratch = Buffer.alloc(8);
