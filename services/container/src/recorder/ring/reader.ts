import type { Untyped } from '../../support/objects.js';
import { Head } from './head.js';
import { type Memory, Slot, Tag, tableSize } from './layout.js';
import { Pair, type Value } from './pair.js';

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/** Reads what a RingWriter wrote, in the same order. */
export class RingReader {
  readonly #slots: Int32Array;
  readonly #words: Int32Array;
  readonly #bytes: Buffer;
  readonly #mask: number;
  readonly #known: string[] = new Array(tableSize).fill('');
  /** With a number from the outset, since the first one would make V8 compile the reader and the encoder again. */
  readonly #pairs: Pair[] = new Array(tableSize).fill(new Pair('', 0));
  readonly #heads: Head[] = new Array(tableSize).fill(new Head('', '', [], true));
  #position: number;

  constructor(memory: Memory) {
    this.#slots = memory.slots;
    this.#words = memory.words;
    this.#bytes = memory.bytes;
    this.#mask = memory.words.length - 1;
    this.#position = Atomics.load(memory.slots, Slot.read);
  }

  /** Calls `readRecord` for the records that are there now, or for `most` of them. True if that was all. */
  drain(readRecord: () => void, most = Infinity): boolean {
    const end = Atomics.load(this.#slots, Slot.written);
    for (let count = 0; this.#position !== end && count < most; count++) readRecord();
    Atomics.store(this.#slots, Slot.read, this.#position);
    Atomics.notify(this.#slots, Slot.read);
    return this.#position === end;
  }

  word(): number {
    const word = this.#words[this.#position & this.#mask] as number;
    this.#position = (this.#position + 1) | 0;
    return word;
  }

  double(): number {
    halves[0] = this.word();
    halves[1] = this.word();
    return double[0] as number;
  }

  value(): Value {
    const word = this.word();
    const rest = word >> 3;
    switch (word & 7) {
      case Tag.known:
        return this.#known[rest] as string;
      case Tag.newText:
        this.#known[rest] = this.#text();
        return this.#known[rest];
      case Tag.text:
        return this.#text();
      case Tag.integer:
        return rest;
      case Tag.double:
        return this.double();
      case Tag.list: {
        const items: Value[] = [];
        while (items.length < rest) items.push(this.value());
        return items;
      }
      case Tag.boolean:
        return rest === 1;
      default:
        return null;
    }
  }

  /** The next attribute, or nothing at the end of their list. */
  pair(): Pair | undefined {
    const word = this.word();
    if ((word & 7) === Tag.known) return this.#pairs[word >> 3];
    if (word === Tag.none) return undefined;
    const pair = new Pair(this.text(), this.value());
    if ((word & 7) === Tag.newText) this.#pairs[word >> 3] = pair;
    return pair;
  }

  head(): Head {
    const word = this.word();
    if ((word & 7) === Tag.known) return this.#heads[word >> 3] as Head;
    const name = this.text();
    const scope = this.text();
    const pairs: Pair[] = [];
    for (let pair = this.pair(); pair; pair = this.pair()) pairs.push(pair);
    const head = new Head(name, scope, pairs, (word & 7) === Tag.newText);
    if (head.isShared) this.#heads[word >> 3] = head;
    return head;
  }

  text(): string {
    return this.value() as string;
  }

  #text(): string {
    const length = this.word();
    const offset = (this.#position & this.#mask) * 4;
    this.#position = (this.#position + ((length + 3) >>> 2)) | 0;
    const beyond = offset + length - this.#bytes.length;
    if (beyond <= 0) return (this.#bytes as Untyped).utf8Slice(offset, offset + length);
    return Buffer.concat([this.#bytes.subarray(offset), this.#bytes.subarray(0, beyond)]).toString();
  }
}
