import type { Untyped } from '../../support/objects.js';
import { type Memory, Op, Slot, Tag } from './layout.js';

export interface WriterOptions {
  /** Strings in attribute values are cut to this length. */
  longestValue: number;
  /** Asks for the ring to be read. */
  wake(isFull: boolean): void;
  /** How long a full ring may hold up the app. */
  patienceMs: number;
}

const noRoom = new Error('The ring is full.');
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/**
 * Writes records. A caller runs `begin`, the fields and `commit` inside a `try`, and calls `abort` if that throws:
 * there was no room, or a getter of the app's failed. The reader never sees part of a record.
 */
export abstract class RecordWriter {
  readonly #slots: Int32Array;
  readonly #words: Int32Array;
  readonly #bytes: Buffer;
  readonly #mask: number;
  /** Spans that the reader is still to forget. */
  readonly #lost: number[] = [];
  #position: number;
  #committed: number;
  #limit: number;
  #wokeAt: number;
  /** Where the reader stood when it last failed to move in time. */
  #stalledAt: number | undefined;
  #depth = 0;

  constructor(
    memory: Memory,
    readonly options: WriterOptions,
  ) {
    this.#slots = memory.slots;
    this.#words = memory.words;
    this.#bytes = memory.bytes;
    this.#mask = memory.words.length - 1;
    this.#position = Atomics.load(memory.slots, Slot.written);
    this.#committed = this.#position;
    this.#wokeAt = this.#position;
    this.#limit = (Atomics.load(memory.slots, Slot.read) + memory.words.length) | 0;
  }

  newHandle(): number {
    const handle = ((this.#slots[Slot.handle] as number) + 1) & 0x3fff_ffff;
    this.#slots[Slot.handle] = handle;
    return handle;
  }

  /** The first `fixed` words after the handle may be written with `put`. */
  begin(op: number, handle: number, fixed = 0): void {
    // A getter among the attributes has made a span of its own.
    if (this.#depth++ > 0) throw noRoom;
    if (this.#lost.length > 0) this.#writeLost();
    if (((this.#limit - this.#position) | 0) < fixed + 2) this.#makeRoom(fixed + 2);
    this.put(op);
    this.put(handle);
  }

  #writeLost(): void {
    for (; this.#lost.length > 0; this.#lost.pop()) {
      this.word(Op.forget);
      this.word(this.#lost.at(-1) as number);
      this.#publish();
    }
  }

  commit(): void {
    this.#publish();
    this.#depth = 0;
    if (((this.#position - this.#wokeAt) | 0) > this.#mask >> 6) this.#wake(false);
  }

  #publish(): void {
    this.#committed = this.#position;
    Atomics.store(this.#slots, Slot.written, this.#position);
  }

  #wake(isFull: boolean): void {
    this.#wokeAt = this.#committed;
    this.options.wake(isFull);
  }

  abort(): void {
    if (this.#depth > 0 && --this.#depth > 0) return;
    this.#position = this.#committed;
    this.forgetStrings();
  }

  /** For when the reader may not have seen them. */
  abstract forgetStrings(): void;

  /** Tells the reader, with the next record or `flushForgotten`, to let go of a span. */
  forget(handle: number): void {
    this.#lost.push(handle);
  }

  flushForgotten(): void {
    if (this.#lost.length === 0 || this.#depth > 0) return;
    try {
      this.#writeLost();
    } catch {
      this.abort();
    }
  }

  /** Nobody reads any more, so every later record fails at its `begin`. */
  close(): void {
    this.#depth = Infinity;
  }

  word(value: number): void {
    if (this.#position === this.#limit) this.#makeRoom(1);
    this.put(value);
  }

  /** A word for which there is known to be room. */
  put(value: number): void {
    this.#words[this.#position & this.#mask] = value;
    this.#position = (this.#position + 1) | 0;
  }

  /** The reader never waits for the network, so a full ring is worth a short wait, but only one. */
  #makeRoom(count: number): void {
    const size = this.#mask + 1;
    if (((this.#position - this.#committed) | 0) + count > size) throw noRoom;
    for (let hasWoken = false; ; hasWoken = true) {
      const read = Atomics.load(this.#slots, Slot.read);
      this.#limit = (read + size) | 0;
      if (((this.#limit - this.#position) | 0) >= count) return;
      if (read === this.#stalledAt) throw noRoom;
      if (!hasWoken) this.#wake(true);
      else if (Atomics.wait(this.#slots, Slot.read, read, this.options.patienceMs) === 'timed-out')
        this.#stalledAt = read;
    }
  }

  /** A text that takes no place in the table: it will not come again, or is slow to look up. */
  freshText(text: string | undefined): void {
    this.word(text === undefined ? Tag.none : Tag.text);
    if (text !== undefined) this.#utf8(text);
  }

  protected characters(text: string): void {
    if (text.length > 64 || !this.#shortAscii(text)) this.#utf8(text);
  }

  /** Its length in bytes, and UTF-8 that may go round the end of the ring. */
  #utf8(text: string): void {
    const at = this.#position & this.#mask;
    // A character takes less than a word, so most texts fit without being measured first.
    if (text.length < ((this.#limit - this.#position) | 0) && text.length < this.#mask - at) {
      const written = (this.#bytes as Untyped).utf8Write(text, at * 4 + 4);
      this.#words[at] = written;
      this.#position = (this.#position + 1 + ((written + 3) >>> 2)) | 0;
      return;
    }
    const length = Buffer.byteLength(text);
    const count = (length + 3) >>> 2;
    this.word(length);
    if (((this.#limit - this.#position) | 0) < count) this.#makeRoom(count);
    const offset = (this.#position & this.#mask) * 4;
    if (offset + length <= this.#bytes.length) this.#bytes.write(text, offset, length);
    else {
      const encoded = Buffer.from(text);
      encoded.copy(this.#bytes, 0, encoded.copy(this.#bytes, offset));
    }
    this.#position = (this.#position + count) | 0;
  }

  /** Names and ids are mostly such, and a call into Node costs more than this loop. */
  #shortAscii(text: string): boolean {
    const from = this.#position;
    this.word(text.length);
    let seen = 0;
    let packed = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      seen |= code;
      packed |= code << ((index & 3) << 3);
      if ((index & 3) === 3 || index === text.length - 1) {
        this.word(packed);
        packed = 0;
      }
    }
    if (seen > 127) this.#position = from;
    return seen <= 127;
  }

  double(value: number): void {
    double[0] = value;
    this.word(halves[0] as number);
    this.word(halves[1] as number);
  }
}
