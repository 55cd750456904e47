import { BACKSLASH, isDigit, type JsonReader, QUOTE } from './json-reader.js';
import { base64Of, doubleOf, idOf, integerOf, Misfit } from './json-values.js';
import { ENUM_VALUES, type Field } from './messages.js';

const HEX = new Int8Array(256).fill(-1);
for (let digit = 0; digit < 16; digit++) {
  for (const spelling of [digit.toString(16), digit.toString(16).toUpperCase()]) HEX[spelling.charCodeAt(0)] = digit;
}

/** Whether any of four bytes is a quote, a backslash or a control code. */
function endsPlainText(word: number): boolean {
  const quotes = word ^ 0x22222222;
  const backslashes = word ^ 0x5c5c5c5c;
  const low =
    ((quotes - 0x01010101) & ~quotes) | ((backslashes - 0x01010101) & ~backslashes) | ((word - 0x20202020) & ~word);
  return (low & 0x80808080) !== 0;
}

/** The number that four bytes spell, or NaN. */
function fourDigits(word: number): number {
  if (((word - 0x30303030) | (word + 0x46464646) | word) & 0x80808080) return Number.NaN;
  const pairs = Math.imul(word & 0x0f0f0f0f, 2561) >>> 8;
  return (pairs & 0xff) * 100 + ((pairs >>> 16) & 0xff);
}

/** Writes JSON's scalars as protobuf, the common spellings straight from byte to byte. */
export class ScalarWriter {
  /** Where the next byte of `out` goes. */
  at = 0;
  protected readonly input: DataView;
  readonly #output: DataView;

  /** `out` must have room for a third more than the JSON: a trace id of one digit grows that much. */
  constructor(
    protected readonly json: JsonReader,
    protected readonly out: Buffer,
  ) {
    this.input = new DataView(json.bytes.buffer, json.bytes.byteOffset, json.bytes.length);
    this.#output = new DataView(out.buffer, out.byteOffset, out.length);
  }

  protected varint(value: number): void {
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 128)) this.out[this.at++] = (rest & 0x7f) | 0x80;
    this.out[this.at++] = rest;
  }

  /** Puts the length before what has been written since `from`. `room` bytes were left for it. */
  protected closeField(from: number, room = 1): void {
    const length = this.at - from;
    if (length < 0x80 && room === 1) this.out[from - 1] = length;
    else this.#putLength(from, length, room);
  }

  #putLength(from: number, length: number, room: number): void {
    const extra = Math.ceil((32 - Math.clz32(length | 1)) / 7) - room;
    if (extra !== 0) this.out.copyWithin(from + extra, from, this.at);
    this.at = from - room;
    this.varint(length);
    this.at += length;
  }

  /** `byte` is the value's first. */
  protected scalar({ type, name }: Field, byte: number): void {
    const { json } = this;
    switch (type) {
      case 'string':
        if (byte !== QUOTE) throw new Misfit(`${name} is not a string`);
        if (!this.plainString()) this.#bytes(Buffer.from(json.string()));
        return;
      case 'id':
        if (byte !== QUOTE || !this.#plainId(name === 'traceId' ? 16 : 8))
          this.#bytes(idOf(name, byte === QUOTE ? json.string() : undefined));
        return;
      case 'bool':
        if (json.literal('true')) this.varint(1);
        else if (json.literal('false')) this.varint(0);
        else throw new Misfit(`${name} is not true or false`);
        return;
      case 'bytes':
        this.#bytes(base64Of(name, byte === QUOTE ? json.string() : undefined));
        return;
      case 'double':
        this.at = this.out.writeDoubleLE(doubleOf(name, json.text()), this.at);
        return;
      case 'fixed64':
        if (!this.#plainTime(byte))
          this.at = this.out.writeBigUInt64LE(integerOf(name, json.text(), 64, 'unsigned'), this.at);
        return;
      case 'fixed32': {
        const value = this.#plainNumber(byte, 9);
        this.at = this.out.writeUInt32LE(
          value >= 0 ? value : Number(integerOf(name, json.text(), 32, 'unsigned')),
          this.at,
        );
        return;
      }
      default: {
        const value = this.#plainNumber(byte, type === 'int64' ? 15 : 9);
        if (value >= 0) this.varint(value);
        else this.#otherInteger(type, name, json.text());
      }
    }
  }

  #otherInteger(type: Field['type'], name: string, text: string): void {
    const named = type === 'enum' ? ENUM_VALUES.get(text) : undefined;
    const value = named ?? integerOf(name, text, type === 'int64' ? 64 : 32, type === 'uint32' ? 'unsigned' : 'signed');
    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest > 0x7fn; rest >>= 7n) this.out[this.at++] = Number(rest & 0x7fn) | 0x80;
    this.out[this.at++] = Number(rest);
  }

  #bytes(bytes: Buffer): void {
    this.varint(bytes.length);
    this.at += bytes.copy(this.out, this.at);
  }

  // Each of the following reads nothing unless the value has the one spelling that it knows.

  protected plainString(): boolean {
    const { input, out, json } = this;
    const { bytes } = json;
    const output = this.#output;
    const begins = this.at + 1;
    let from = json.position + 1;
    let to = begins;
    for (const last = bytes.length - 4; from <= last; from += 4, to += 4) {
      const word = input.getInt32(from, true);
      if (endsPlainText(word)) break;
      output.setInt32(to, word, true);
    }
    for (; from < bytes.length; from++) {
      const byte = bytes[from] as number;
      if (byte === QUOTE) {
        json.position = from + 1;
        this.at = to;
        this.closeField(begins);
        return true;
      }
      if (byte === BACKSLASH || byte < 0x20) break;
      out[to++] = byte;
    }
    return false;
  }

  #plainId(length: number): boolean {
    const { out, json } = this;
    const { bytes } = json;
    let from = json.position + 1;
    const end = from + 2 * length;
    if (end >= bytes.length || bytes[end] !== QUOTE) return false;
    let to = this.at + 1;
    for (; from < end; from += 2) {
      const byte = ((HEX[bytes[from] as number] as number) << 4) | (HEX[bytes[from + 1] as number] as number);
      if (byte < 0) return false;
      out[to++] = byte;
    }
    out[this.at] = length;
    this.at = to;
    json.position = end + 1;
    return true;
  }

  /** Up to `most` digits, in quotes or not. Otherwise -1. */
  #plainNumber(first: number, most: number): number {
    const { bytes } = this.json;
    const from = this.json.position + Number(first === QUOTE);
    let at = from;
    let value = 0;
    for (; at < bytes.length && at - from < most && isDigit(bytes[at] as number); at++)
      value = value * 10 + ((bytes[at] as number) - 0x30);
    return at > from && this.#endsNumber(first, from, at) ? value : -1;
  }

  /** Nineteen digits, as every time has from 2001 to 2286. */
  #plainTime(first: number): boolean {
    const { bytes } = this.json;
    const from = this.json.position + Number(first === QUOTE);
    if (from + 19 >= bytes.length) return false;
    const digits = (at: number): number => fourDigits(this.input.getInt32(from + at, true));
    // The first three are read with a zero before them.
    const upper = fourDigits((this.input.getInt32(from, true) << 8) | 0x30) * 1e8 + digits(3) * 1e4 + digits(7);
    const lower = digits(11) * 1e4 + digits(15);
    if (!(upper >= 0 && lower >= 0) || !this.#endsNumber(first, from, from + 19)) return false;
    // A double holds 53 bits, so the product is made in two parts. 10^8 is 390,625 * 2^8.
    const rest = (upper & 0xffffff) * 1e8 + lower;
    this.#output.setUint32(this.at, rest >>> 0, true);
    this.#output.setUint32(this.at + 4, Math.floor(upper / 2 ** 24) * 390_625 + Math.floor(rest / 2 ** 32), true);
    this.at += 8;
    return true;
  }

  #endsNumber(first: number, from: number, end: number): boolean {
    const { bytes } = this.json;
    const next = bytes[end] ?? 0;
    const endsBare = (next === 0x2c || next === 0x7d || next <= 0x20) && (bytes[from] !== 0x30 || end === from + 1);
    if (first === QUOTE ? next !== QUOTE : !endsBare) return false;
    this.json.position = end + Number(first === QUOTE);
    return true;
  }
}
