import { compare } from '../../collections.js';
import { ZERO_SPAN_ID } from '../../otlp/ids.js';
import type { SpanRecord } from '../../span.js';
import { halfOf } from '../id-table.js';
import { envelopesOf, ROW, ROW_BYTES, TRAITS, traitsOf, viewOf } from '../outline.js';

// The stored form of a part's outline. A row is much like the one before it, so only the words of four bytes that
// differ are stored. Two bytes give the number of rows, two for each row say which words differ, and those follow. The
// version and the entry are not stored.

const STORED_WORDS = ROW.version / 4;
const ROW_WORDS = ROW_BYTES / 4;
/** No part has more rows, in this format or the one before. */
const MAX_ROWS = 512;
const ROOM_ROWS = 8 * MAX_ROWS;

const changed = new Int32Array(MAX_ROWS * STORED_WORDS);
const changedBytes = Buffer.from(changed.buffer);
const lastRow = new Int32Array(ROW_WORDS);
const rowBytes = Buffer.from(lastRow.buffer);

/**
 * The rim has the rows that may bear on other parts: a winner whose parent is no winner of its own part, the part's first
 * winner of each resource and scope, and a loser that is not superseded. The core has the rest.
 */
export interface PackedOutline {
  rim: Buffer;
  core?: Buffer;
}

/** `losses` has the traits `lost` and `superseded` by span id. */
export function packOutline(
  spans: readonly SpanRecord[],
  losses: ReadonlyMap<string, number>,
): Required<PackedOutline> {
  const winners = new Set<string | null>(spans.map(({ spanId }) => spanId));
  for (const spanId of losses.keys()) winners.delete(spanId);
  const used = new Set<number>();
  const [rim, core]: [SpanRecord[], SpanRecord[]] = [[], []];
  for (const span of spans.toSorted((a, b) => compare(a.start, b.start))) {
    const loss = losses.get(span.spanId);
    const isFirstUse = !loss && used.size < used.add(envelopesOf(span)).size;
    const isOnRim = loss ? !(loss & TRAITS.superseded) : isFirstUse || !winners.has(span.parentSpanId);
    (isOnRim ? rim : core).push(span);
  }
  return { rim: packRows(rim, losses), core: packRows(core, losses) };
}

function setId(row: DataView, at: number, id: string): void {
  row.setInt32(at, halfOf(id, 0), true);
  row.setInt32(at + 4, halfOf(id, 1), true);
}

function packRows(spans: readonly SpanRecord[], losses: ReadonlyMap<string, number>): Buffer {
  const row = Buffer.alloc(4 * STORED_WORDS);
  const [view, words] = [viewOf(row), new Int32Array(row.buffer)];
  const before = new Int32Array(STORED_WORDS);
  const masks = Buffer.allocUnsafe(2 * spans.length + 2);
  let count = 0;
  for (const [index, span] of spans.entries()) {
    setId(view, ROW.spanId, span.spanId);
    setId(view, ROW.parentId, span.parentSpanId ?? ZERO_SPAN_ID);
    view.setBigUint64(ROW.start, span.start, true);
    view.setBigUint64(ROW.end, span.end, true);
    view.setUint32(ROW.traits, traitsOf(span) | (losses.get(span.spanId) ?? 0), true);
    view.setUint32(ROW.envelopes, envelopesOf(span), true);

    let mask = 0;
    for (let word = 0; word < STORED_WORDS; word++) {
      if (words[word] === before[word]) continue;
      changed[count++] = before[word] = words[word] as number;
      mask |= 1 << word;
    }
    masks.writeUInt16LE(mask, 2 * index + 2);
  }
  masks.writeUInt16LE(spans.length);
  return Buffer.concat([masks, changedBytes.subarray(0, 4 * count)]);
}

/** The rows of some parts, one after the other. */
export class Unpacker {
  readonly #room = Buffer.allocUnsafeSlow(ROOM_ROWS * ROW_BYTES);
  readonly #words = new Int32Array(this.#room.buffer);
  #rows = 0;

  get isFull(): boolean {
    return this.#rows > ROOM_ROWS - MAX_ROWS;
  }

  add({ rim, core }: PackedOutline, seq: number): this {
    for (const packed of core ? [rim, core] : [rim]) {
      const count = packed.length < 2 ? 0 : Math.min(packed.readUInt16LE(), ROOM_ROWS - this.#rows);
      packed.copy(changedBytes, 0, Math.min(packed.length, 2 * count + 2));
      rowBytes.fill(0).writeBigUInt64LE(BigInt(seq), ROW.version);
      rowBytes.writeBigUInt64LE(BigInt(seq), ROW.entry);
      unpackRows(packed, count, this.#words, this.#rows * ROW_WORDS);
      this.#rows += count;
    }
    return this;
  }

  /** The result is good until the next add(). */
  take(): Buffer {
    const rows = this.#room.subarray(0, this.#rows * ROW_BYTES);
    this.#rows = 0;
    return rows;
  }
}

function unpackRows(packed: Buffer, count: number, words: Int32Array, first: number): void {
  for (let index = 0, from = 0, to = first; index < count; index++) {
    let mask = (packed[2 * index + 2] as number) | ((packed[2 * index + 3] as number) << 8);
    for (; mask !== 0; mask &= mask - 1) lastRow[31 - Math.clz32(mask & -mask)] = changed[from++] as number;
    for (let word = 0; word < ROW_WORDS; word++) words[to++] = lastRow[word] as number;
  }
}
