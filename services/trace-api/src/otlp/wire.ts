import { InputError } from '../errors.js';
import { Recent } from './recent.js';

export const VARINT = 0;
export const FIXED64 = 1;
export const DELIMITED = 2;
export const FIXED32 = 5;

export function malformed(problem: string): InputError {
  return new InputError(`This is not an OTLP protobuf message: ${problem}.`);
}

/** What toString() calls once it has checked its arguments, which for a short text takes as long again. */
type Slices = Buffer & Record<'hexSlice' | 'utf8Slice', (from: number, end: number) => string>;

const texts = new Recent<string>();
const ids = new Recent<string>();

/** Reads protobuf's primitives. No read passes `end`, the end of the message that is being read. */
export class WireReader {
  position = 0;
  end: number;
  readonly #view: DataView;

  constructor(readonly bytes: Buffer) {
    this.end = bytes.length;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  more(): boolean {
    return this.position < this.end;
  }

  /** Narrows reading to the nested message that comes next. Hand the result to leave(). */
  enter(): number {
    const outer = this.end;
    this.end = this.#delimitedEnd();
    return outer;
  }

  leave(outer: number): void {
    this.position = this.end;
    this.end = outer;
  }

  /** Exact up to 2^53. */
  varint(): number {
    const first = this.bytes[this.#take(1)] as number;
    if (first < 0x80) return first;
    let value = first & 0x7f;
    for (let scale = 0x80; scale < 2 ** 70; scale *= 0x80) {
      const byte = this.bytes[this.#take(1)] as number;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed('a number runs past ten bytes');
  }

  /** A number where that is exact, and decimal digits otherwise. */
  int64(): number | string {
    const from = this.position;
    const quick = this.varint();
    if (quick <= Number.MAX_SAFE_INTEGER) return quick;
    let bits = 0n;
    for (let at = this.position - 1; at >= from; at--) bits = (bits << 7n) | BigInt((this.bytes[at] as number) & 0x7f);
    const value = BigInt.asIntN(64, bits);
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  }

  uint32(): number {
    const value = this.int64();
    return typeof value === 'number' ? value >>> 0 : Number(BigInt.asUintN(32, BigInt(value)));
  }

  fixed32(): number {
    return this.#view.getUint32(this.#take(4), true);
  }

  fixed64(): bigint {
    return this.#view.getBigUint64(this.#take(8), true);
  }

  /** As JSON can hold it: NaN and the infinities come as strings. */
  double(): number | string {
    const value = this.#view.getFloat64(this.#take(8), true);
    return Number.isFinite(value) ? value : String(value);
  }

  base64(): string {
    return this.bytes.toString('base64', this.#takeDelimited(), this.position);
  }

  /** In hex. */
  id(): string {
    const from = this.#takeDelimited();
    return ids.find(this.#view, from, this.position) ?? ids.keep((this.bytes as Slices).hexSlice(from, this.position));
  }

  string(): string {
    const from = this.#takeDelimited();
    const end = this.position;
    return texts.find(this.#view, from, end) ?? texts.keep((this.bytes as Slices).utf8Slice(from, end));
  }

  /** What is known of the rest of the message that is being read. */
  recall<Value>(recent: Recent<Value>): Value | undefined {
    return recent.find(this.#view, this.position, this.end);
  }

  skip(tag: number): void {
    if (tag < 8 || tag > 0xffffffff) throw malformed('a field has an impossible number');
    const type = tag & 7;
    if (type === VARINT) this.varint();
    else if (type === FIXED64) this.#take(8);
    else if (type === DELIMITED) this.position = this.#delimitedEnd();
    else if (type === FIXED32) this.#take(4);
    else throw malformed(`a field has wire type ${type}`);
  }

  #delimitedEnd(): number {
    const length = this.varint();
    if (length > this.end - this.position) throw malformed('a field runs past the end');
    return this.position + length;
  }

  /** Passes over a field with a length, and gives where its bytes began. */
  #takeDelimited(): number {
    const end = this.#delimitedEnd();
    const from = this.position;
    this.position = end;
    return from;
  }

  #take(length: number): number {
    const from = this.position;
    if (from + length > this.end) throw malformed('it ends in the middle of a field');
    this.position = from + length;
    return from;
  }
}
