import type { HrTime } from '@opentelemetry/api';
import type { Head } from '../ring/head.js';
import { Flag, kindShift } from '../ring/layout.js';
import type { Pair, Repeated, Value } from '../ring/pair.js';
import { Batch } from './batch.js';
import type { EventData, LinkData, Pairs, SpanData } from './span-data.js';

// The official serializer walks every span twice and encodes every key anew, which was most of what a span cost.
// The field numbers are those of opentelemetry/proto/trace/v1/trace.proto.

const [varint, fixed64, sized, fixed32] = [0, 1, 2, 5];
/** Free after every text and at the start of every message that repeats, so that fields of a fixed size just write. */
const slack = 256;
/** Room that has grown past this is let go after use. */
const keptBytes = 2 ** 21;

let lastRun = 0;

export class ProtobufWriter {
  /** Changes whenever what has been written is gone or has moved. */
  #run = ++lastRun;
  #bytes = Buffer.allocUnsafeSlow(0);
  #view = new DataView(this.#bytes.buffer);
  #at = 0;
  #ends: number[] = [];
  #scopes: string[] = [];

  /** Of the spans that have been added since the last `take`. */
  get count(): number {
    return this.#ends.length;
  }

  get size(): number {
    return this.#at;
  }

  add(span: SpanData): void {
    this.#span(span);
    this.#ends.push(this.#at);
    this.#scopes.push(span.scope);
  }

  take(): Batch {
    const batch = new Batch(
      Buffer.copyBytesFrom(this.#bytes, 0, this.#at),
      this.#ends.splice(0),
      this.#scopes.splice(0),
    );
    this.#at = 0;
    this.#run = ++lastRun;
    if (this.#bytes.length > keptBytes) this.#allocate(0);
    return batch;
  }

  /** An ExportTraceServiceRequest. */
  static request(resource: Pairs, batch: Batch): Buffer {
    const writer = new ProtobufWriter();
    writer.#allocate(batch.size + 4096);
    const request = writer.#open(1, 3);
    const head = writer.#open(1);
    writer.#pairs(1, resource);
    writer.#closeAround(head);
    for (const [scope, pieces] of batch.byScope()) writer.#scope(scope, pieces);
    writer.#close(request, 3);
    return writer.#bytes.subarray(0, writer.#at);
  }

  #scope(scope: string, pieces: readonly Buffer[]): void {
    const { name, version, schemaUrl } = JSON.parse(scope);
    this.#need(0);
    const whole = this.#open(2, 3);
    const head = this.#open(1);
    this.#text(1, String(name ?? ''));
    if (version) this.#text(2, String(version));
    this.#close(head);
    for (const piece of pieces) this.#raw(piece);
    if (schemaUrl) this.#text(3, String(schemaUrl));
    this.#close(whole, 3);
  }

  #raw(bytes: Buffer): void {
    this.#need(bytes.length);
    this.#bytes.set(bytes, this.#at);
    this.#at += bytes.length;
  }

  #span(span: SpanData): void {
    this.#need(0);
    const whole = this.#open(2, 2);
    this.#id(1, span.ids, 0, 4);
    this.#id(2, span.ids, 4, 2);
    if (span.traceState) this.#text(3, span.traceState);
    if (span.flags & Flag.hasParent) this.#id(4, span.ids, 6, 2);
    this.#count(6, (span.flags >>> kindShift) + 1);
    this.#time(7, span.start);
    this.#time(8, span.end);
    if (span.head) this.#head(span.head);
    else this.#text(5, span.name);
    this.#pairs(9, span.pairs, span.head?.pairs.length);
    this.#count(10, span.dropped);
    if (span.events) for (const event of span.events) this.#event(event);
    this.#count(12, span.droppedEvents);
    if (span.links) for (const link of span.links) this.#link(link);
    this.#count(14, span.droppedLinks);
    const status = this.#open(15);
    if (span.message) this.#text(2, span.message);
    this.#count(3, span.status);
    this.#close(status);
    this.#varint((16 << 3) | fixed32);
    this.#flags(span.flags);
    this.#closeAround(whole, 2);
  }

  #head(head: Head): void {
    if (head.writtenIn === this.#run) {
      this.#repeat(head);
      return;
    }
    const from = this.#at;
    this.#text(5, head.name);
    this.#pairs(9, head.pairs);
    this.#noteWritten(head, from);
  }

  #noteWritten(repeated: Repeated, from: number): void {
    repeated.writtenIn = this.#run;
    repeated.from = from;
    repeated.to = this.#at;
  }

  /** For so few bytes, a loop is quicker than a call to copy them. */
  #repeat({ from, to }: Repeated): void {
    this.#need(to - from);
    const view = this.#view;
    const shift = this.#at - from;
    for (let index = from; index < to; index += 4) view.setInt32(index + shift, view.getInt32(index, true), true);
    this.#at = to + shift;
  }

  #event(event: EventData): void {
    this.#need(0);
    const whole = this.#open(11);
    this.#time(1, event.time);
    this.#text(2, event.name);
    this.#pairs(3, event.pairs);
    this.#count(4, event.dropped);
    this.#closeAround(whole);
  }

  #link(link: LinkData): void {
    this.#need(0);
    const whole = this.#open(13);
    this.#id(1, link.ids, 0, 4);
    this.#id(2, link.ids, 4, 2);
    if (link.traceState) this.#text(3, link.traceState);
    this.#pairs(4, link.pairs);
    this.#count(5, link.dropped);
    this.#tag(6, fixed32);
    this.#flags(link.flags);
    this.#closeAround(whole);
  }

  #pairs(field: number, pairs: Pairs, from = 0): void {
    for (let index = from; index < pairs.length; index++) {
      const pair = pairs[index] as Pair;
      this.#tag(field, sized);
      if (pair.writtenIn === this.#run) this.#repeat(pair);
      else this.#pair(pair);
    }
  }

  #pair(pair: Pair): void {
    const from = this.#at++;
    this.#text(1, pair.key);
    this.#value(2, pair.value);
    this.#close(from);
    this.#noteWritten(pair, from);
  }

  #value(field: number, value: Value): void {
    this.#need(0);
    const whole = this.#open(field);
    if (typeof value === 'string') this.#text(1, value);
    else if (typeof value === 'boolean') {
      this.#tag(2, varint);
      this.#varint(Number(value));
    } else if (typeof value === 'number') this.#number(value);
    else if (Array.isArray(value)) {
      const list = this.#open(5);
      for (const item of value) this.#value(1, item);
      this.#close(list);
    }
    this.#close(whole);
  }

  #number(value: number): void {
    if (!Number.isInteger(value) || value < -(2 ** 63) || value >= 2 ** 63) {
      this.#tag(4, fixed64);
      this.#view.setFloat64(this.#at, value, true);
      this.#at += 8;
      return;
    }
    this.#tag(3, varint);
    if (value >= 0 && value <= 0xffff_ffff) {
      this.#varint(value);
      return;
    }
    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest > 127n; rest >>= 7n) this.#bytes[this.#at++] = Number(rest & 127n) | 128;
    this.#bytes[this.#at++] = Number(rest);
  }

  #text(field: number, text: string): void {
    this.#tag(field, sized);
    const { length } = text;
    if (length < 128) {
      this.#need(length + 1);
      const bytes = this.#bytes;
      const from = this.#at + 1;
      let seen = 0;
      for (let index = 0; index < length; index++) {
        const code = text.charCodeAt(index);
        seen |= code;
        bytes[from + index] = code;
      }
      if (seen < 128) {
        bytes[this.#at] = length;
        this.#at = from + length;
        return;
      }
    }
    const size = Buffer.byteLength(text);
    this.#need(size + 5);
    this.#varint(size);
    this.#at += this.#bytes.write(text, this.#at, size);
  }

  #id(field: number, words: readonly number[], from: number, count: number): void {
    this.#tag(field, sized);
    this.#bytes[this.#at++] = count * 4;
    for (let index = from; index < from + count; index++, this.#at += 4)
      this.#view.setInt32(this.#at, words[index] as number);
  }

  /** Nanoseconds since 1970 do not fit a double, so this goes by halves. Only 23 bits of the seconds reach the lower. */
  #time(field: number, time: HrTime): void {
    this.#tag(field, fixed64);
    const low = ((time[0] & 0x7f_ffff) * 1e9 + time[1]) >>> 0;
    this.#view.setUint32(this.#at, low, true);
    this.#view.setUint32(this.#at + 4, Math.round((time[0] * 1e9 + time[1] - low) / 2 ** 32), true);
    this.#at += 8;
  }

  #flags(flags: number): void {
    this.#view.setUint32(this.#at, flags & Flag.otlp, true);
    this.#at += 4;
  }

  #count(field: number, count: number): void {
    if (count === 0) return;
    this.#tag(field, varint);
    this.#varint(count);
  }

  /** Of a field below 16. */
  #tag(field: number, type: number): void {
    this.#bytes[this.#at++] = (field << 3) | type;
  }

  #varint(value: number): void {
    let rest = value >>> 0;
    for (; rest > 127; rest >>>= 7) this.#bytes[this.#at++] = rest | 128;
    this.#bytes[this.#at++] = rest;
  }

  /** Begins a message, with a guess at how many bytes its length will take. */
  #open(field: number, guess = 1): number {
    this.#tag(field, sized);
    this.#at += guess;
    return this.#at - guess;
  }

  #close(from: number, guess = 1): void {
    const length = this.#at - from - guess;
    if (guess === 1 && length < 128) this.#bytes[from] = length;
    else this.#closeLong(from, guess, length);
  }

  #closeLong(from: number, guess: number, length: number): void {
    const width = length < 128 ? 1 : Math.ceil((32 - Math.clz32(length)) / 7);
    if (width !== guess) this.#bytes.copyWithin(from + width, from + guess, this.#at);
    this.#at = from;
    this.#varint(length);
    this.#at += length;
  }

  /** Closes a message with attributes in it, which move if the guess was wrong. */
  #closeAround(from: number, guess = 1): void {
    const end = this.#at;
    this.#close(from, guess);
    if (this.#at !== end) this.#run = ++lastRun;
  }

  #need(count: number): void {
    if (this.#at + count + slack > this.#bytes.length) this.#allocate(2 * (this.#at + count + slack));
  }

  #allocate(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size);
    this.#bytes.copy(bytes, 0, 0, this.#at);
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}

export function batchOf(spans: readonly SpanData[]): Batch {
  const writer = new ProtobufWriter();
  for (const span of spans) writer.add(span);
  return writer.take();
}
