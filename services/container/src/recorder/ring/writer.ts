import type { Untyped } from '../../support/objects.js';
import { longestKnownText, type Memory, Op, Slot, Tag, tableSize } from './layout.js';

export interface WriterOptions {
  /** Strings in attribute values are cut to this length. */
  longestValue: number;
  /** Asks for the ring to be read. */
  wake(isFull: boolean): void;
  /** How long a full ring may hold up the app. */
  patienceMs: number;
}

/** The attributes with one key that the reader knows, as the words that stand for them. */
interface KnownKey {
  readonly key: string;
  readonly words: Map<string | boolean, number>;
  /** The key that last came after this one, and this one's last value: the best guesses, and far cheaper than a map. */
  next: KnownKey | undefined;
  value: string | boolean | undefined;
  word: number;
}

const knownKey = (key: string): KnownKey => ({ key, words: new Map(), next: undefined, value: undefined, word: 0 });

interface KnownHead {
  readonly name: string;
  readonly scope: string;
  /** Nothing for attributes that cannot be kept. */
  readonly word: number | undefined;
}

const heaviestHead = 8000;

const noRoom = new Error('The ring is full.');
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);
const isSimple = (type: string): boolean => type === 'string' || type === 'number' || type === 'boolean';

/** The API allows lists of one simple type, with gaps. */
function isValidList(list: readonly unknown[]): boolean {
  let kind: string | undefined;
  for (const item of list) {
    if (item == null) continue;
    kind ??= typeof item;
    if (typeof item !== kind || !isSimple(kind)) return false;
  }
  return true;
}

/** Whether frozen attributes will be the same next time, and are small enough to keep. */
function canKeep(name: string, attributes: object): boolean {
  let weight = name.length;
  for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(attributes))) {
    if (!('value' in member) || Object(member.value) === member.value) return false;
    weight += 16 + key.length + (typeof member.value === 'string' ? member.value.length : 0);
  }
  return weight <= heaviestHead;
}

/**
 * Writes records. A caller runs `begin`, the fields and `commit` inside a `try`, and calls `abort` if that throws:
 * there was no room, or a getter of the app's failed. The reader never sees part of a record.
 */
export class RingWriter {
  readonly #slots: Int32Array;
  readonly #words: Int32Array;
  readonly #bytes: Buffer;
  readonly #mask: number;
  readonly #known = new Map<string, number>();
  readonly #keys = new Map<string, KnownKey>();
  /** By their frozen attributes. */
  readonly #heads = new Map<unknown, KnownHead>();
  #lastKey = knownKey('');
  #knownPairs = 0;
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

  begin(op: number, handle: number): void {
    // A getter among the attributes has made a span of its own.
    if (this.#depth++ > 0) throw noRoom;
    if (this.#lost.length > 0) this.#writeLost();
    this.word(op);
    this.word(handle);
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
  forgetStrings(): void {
    this.#known.clear();
    this.#heads.clear();
    this.#forgetPairs();
  }

  #forgetPairs(): void {
    this.#keys.clear();
    this.#lastKey = knownKey('');
    this.#knownPairs = 0;
  }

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

  text(text: string): void {
    const known = text.length <= longestKnownText ? this.#known.get(text) : undefined;
    if (known === undefined) this.#newText(text);
    else this.word(known);
  }

  #newText(text: string): void {
    if (text.length > longestKnownText) this.word(Tag.text);
    else {
      if (this.#known.size === tableSize) this.#known.clear();
      const place = this.#known.size << 3;
      this.#known.set(text, place | Tag.known);
      this.word(place | Tag.newText);
    }
    this.#characters(text);
  }

  /** A text that takes no place in the table: it will not come again, or is slow to look up. */
  freshText(text: string | undefined): void {
    this.word(text === undefined ? Tag.none : Tag.text);
    if (text !== undefined) this.#utf8(text);
  }

  #characters(text: string): void {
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

  value(value: unknown): void {
    if (typeof value === 'string') this.text(this.#cut(value));
    else if (typeof value === 'number') {
      if ((value << 3) >> 3 === value) this.word((value << 3) | Tag.integer);
      else {
        this.word(Tag.double);
        this.double(value);
      }
    } else if (typeof value === 'boolean') this.word((value ? 8 : 0) | Tag.boolean);
    else if (Array.isArray(value)) {
      const { length } = value;
      this.word((length << 3) | Tag.list);
      for (let index = 0; index < length; index++) this.value(value[index]);
    } else this.word(Tag.none);
  }

  #cut(text: string): string {
    const { longestValue } = this.options;
    return text.length > longestValue ? text.slice(0, longestValue) : text;
  }

  /** Leaves out what the API does not allow. Events and links keep a key with no value, and spans do not. */
  attribute(key: string, value: unknown, keepsEmpty = false): void {
    if (key === '') return;
    const isShort = typeof value === 'string' ? value.length <= longestKnownText : typeof value === 'boolean';
    if (isShort && key.length <= longestKnownText) this.#shortAttribute(key, value as string | boolean);
    else if (isSimple(typeof value) || (Array.isArray(value) ? isValidList(value) : keepsEmpty && value == null)) {
      this.word(Tag.text);
      this.text(key);
      this.value(value);
    }
  }

  #shortAttribute(key: string, value: string | boolean): void {
    const known = this.#lastKey.next?.key === key ? this.#lastKey.next : this.#findKey(key);
    this.#lastKey = known;
    const word = known.value === value ? known.word : known.words.get(value);
    known.value = value;
    if (word === undefined) this.#newAttribute(known, value);
    else {
      known.word = word;
      this.word(word);
    }
  }

  #findKey(key: string): KnownKey {
    const known = this.#keys.get(key) ?? knownKey(key);
    if (known.words.size === 0) this.#keys.set(key, known);
    this.#lastKey.next = known;
    return known;
  }

  #newAttribute(known: KnownKey, value: string | boolean): void {
    const place = this.#knownPairs++ << 3;
    known.word = place | Tag.known;
    known.words.set(value, known.word);
    if (this.#knownPairs === tableSize) this.#forgetPairs();
    this.word(place | Tag.newText);
    this.text(known.key);
    if (typeof value === 'boolean') this.value(value);
    else {
      this.word(Tag.text);
      this.#characters(this.#cut(value));
    }
  }

  head(name: string, scope: string, attributes: unknown): void {
    const known = this.#heads.get(attributes);
    if (known?.word !== undefined && known.name === name && known.scope === scope) this.word(known.word);
    else
      this.#newHead(
        name,
        scope,
        attributes,
        !known && Object(attributes) === attributes && Object.isFrozen(attributes),
      );
  }

  #newHead(name: string, scope: string, attributes: unknown, isNewlyFrozen: boolean): void {
    let first: number = Tag.text;
    if (isNewlyFrozen) {
      if (this.#heads.size === tableSize) this.#heads.clear();
      const place = this.#heads.size << 3;
      const isKept = canKeep(name, attributes as object);
      this.#heads.set(attributes, { name, scope, word: isKept ? place | Tag.known : undefined });
      if (isKept) first = place | Tag.newText;
    }
    this.word(first);
    this.text(name);
    this.text(scope);
    this.attributes(attributes);
  }

  attributes(attributes: unknown, keepsEmpty = false): void {
    if (typeof attributes === 'object') {
      for (const key in attributes) {
        // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 answers only this form from the loop's own cache.
        if (Object.prototype.hasOwnProperty.call(attributes, key))
          this.attribute(key, (attributes as Record<string, unknown>)[key], keepsEmpty);
      }
    }
    this.word(Tag.none);
  }
}
