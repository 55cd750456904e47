import type { HrTime } from '@opentelemetry/api';
import type { SpanLimits } from '../protocol.js';
import { Flag, type Memory, Op, Slot, Total } from '../ring/layout.js';
import { RingReader } from '../ring/reader.js';
import { OpenSpans } from './open-spans.js';
import { endAt, indexOfKey, type Pairs, SpanData, Status, weightOf } from './span-data.js';

export interface Listener {
  started(span: SpanData): void;
  ended(span: SpanData): void;
  /** A span has ended that had been let go, because too many were open. */
  missed(): void;
  noted(note: number, at: number, text: string | undefined): void;
}

/** Spans that are never ended must not fill the memory. */
const mostOpenBytes = 64 * 2 ** 20;

/** Puts spans together from the ring's records, under the limits of the official SDK. */
export class Assembler {
  readonly open = new OpenSpans();
  readonly #reader: RingReader;
  #openBytes = 0;
  /** The handles of the app's thread are never below zero. */
  #lastOwn = 0;

  constructor(
    private readonly memory: Memory,
    public limits: SpanLimits,
    private readonly listener: Listener,
  ) {
    this.#reader = new RingReader(memory);
  }

  /** Reads the records that are there now, or `most` of them. True if that was all. */
  drain(most?: number): boolean {
    return this.#reader.drain(this.#readRecord, most);
  }

  readonly #readRecord = (): void => {
    const op = this.#reader.word();
    const handle = this.#reader.word();
    if (op === Op.start) this.#start(handle);
    else if (op === Op.end) this.#end(handle, this.#time());
    else if (op === Op.forget) this.#close(handle);
    else if (op === Op.note) this.listener.noted(handle, this.#reader.double(), this.#reader.text() ?? undefined);
    else {
      const span = this.open.get(handle);
      const before = span?.weight ?? 0;
      // The record of a span that was let go has still to be read.
      this.#change(op, span ?? new SpanData());
      if (span) this.#grow(span.weight - before);
    }
  };

  #start(handle: number): void {
    const reader = this.#reader;
    const span = new SpanData();
    span.flags = reader.word();
    for (let index = 0; index < 8; index++) span.ids[index] = reader.word();
    span.start = this.#time();
    const head = reader.head();
    const most = this.limits.attributes;
    span.name = head.name;
    span.scope = head.scope;
    if (span.flags & Flag.hasState) span.traceState = reader.text();
    span.dropped = Math.max(0, head.pairs.length - Math.ceil(Math.max(0, most)));
    span.pairs = head.isShared || span.dropped > 0 ? head.pairs.slice(0, head.pairs.length - span.dropped) : head.pairs;
    if (head.isShared && span.dropped === 0) span.head = head;
    span.weight += span.traceState.length + (span.dropped > 0 ? span.name.length + weightOf(span.pairs) : head.weight);
    this.#close(handle);
    this.#add(handle, span);
  }

  /** Opens a span that the worker has made, and gives its handle. */
  startOwn(span: SpanData): number {
    this.#add(--this.#lastOwn, span);
    return this.#lastOwn;
  }

  /** From here on it is counted as the app's are. */
  endOwn(handle: number, time: HrTime, pairs: Pairs): void {
    this.open.get(handle)?.pairs.push(...pairs);
    Atomics.add(this.memory.totals, Total.made, 1n);
    Atomics.sub(this.memory.slots, Slot.settled, 1);
    this.#end(handle, time);
  }

  #add(handle: number, span: SpanData): void {
    this.open.add(handle, span);
    this.listener.started(span);
    this.#grow(span.weight);
  }

  #end(handle: number, time: HrTime): void {
    const span = this.#close(handle);
    if (span) this.listener.ended(endAt(span, time));
    else this.listener.missed();
  }

  #close(handle: number): SpanData | undefined {
    const span = this.open.get(handle);
    if (!span) return undefined;
    this.open.delete(span);
    this.#openBytes -= span.weight;
    return span;
  }

  #grow(bytes: number): void {
    this.#openBytes += bytes;
    if (this.#openBytes <= mostOpenBytes) return;
    for (const { handle } of this.open.all()) {
      this.#close(handle);
      if (this.#openBytes < 0.9 * mostOpenBytes) return;
    }
  }

  #change(op: number, span: SpanData): void {
    const reader = this.#reader;
    const { limits } = this;
    if (op === Op.attributes) this.#setAttributes(span);
    else if (op === Op.event) {
      const event = { time: this.#time(), name: reader.text(), dropped: reader.word(), pairs: [] };
      event.dropped += this.#readPairs(event.pairs, limits.eventAttributes);
      span.events ??= [];
      span.droppedEvents += keepLatest(span, span.events, event, limits.events);
    } else if (op === Op.link) {
      const flags = reader.word();
      const link = { flags, ids: this.#words(6), traceState: reader.text(), dropped: reader.word(), pairs: [] };
      link.dropped += this.#readPairs(link.pairs, limits.linkAttributes);
      span.links ??= [];
      span.droppedLinks += keepLatest(span, span.links, link, limits.links);
    } else if (op === Op.status) {
      const code = reader.word();
      const message = reader.text();
      if (code === Status.unset || span.status === Status.ok) return;
      span.weight -= span.message.length;
      span.status = code;
      span.message = code === Status.error ? message : '';
      span.weight += span.message.length;
    } else if (op === Op.name) {
      span.weight -= span.name.length;
      span.name = reader.text();
      span.head = undefined;
      span.weight += span.name.length;
    } else {
      span.dropped += reader.word();
      span.droppedEvents += reader.word();
      span.droppedLinks += reader.word();
    }
  }

  #setAttributes(span: SpanData): void {
    const { pairs } = span;
    for (let pair = this.#reader.pair(); pair; pair = this.#reader.pair()) {
      const index = indexOfKey(pairs, pair.key);
      if (index >= 0) {
        span.weight += pair.weight - (pairs[index]?.weight ?? 0);
        pairs[index] = pair;
        if (span.head && index < span.head.pairs.length) span.head = undefined;
      } else if (pairs.length < this.limits.attributes) {
        span.weight += pair.weight;
        pairs.push(pair);
      } else span.dropped++;
    }
  }

  /** Reads the attributes of one object, whose keys all differ. Gives how many were over the limit. */
  #readPairs(pairs: Pairs, limit: number): number {
    let dropped = 0;
    for (let pair = this.#reader.pair(); pair; pair = this.#reader.pair()) {
      if (pairs.length < limit) pairs.push(pair);
      else dropped++;
    }
    return dropped;
  }

  #words(count: number): number[] {
    const words: number[] = [];
    while (words.length < count) words.push(this.#reader.word());
    return words;
  }

  #time(): HrTime {
    return [this.#reader.word() >>> 0, this.#reader.word()];
  }
}

/** Adds an event or a link. Gives 1 if the oldest had to go for it. */
function keepLatest<T extends { pairs: Pairs; name?: string }>(
  span: SpanData,
  list: T[],
  item: T,
  most: number,
): number {
  const weigh = ({ pairs, name = '' }: T): number => 100 + name.length + weightOf(pairs);
  span.weight += weigh(item);
  if (list.push(item) <= most) return 0;
  span.weight -= weigh(list.shift() as T);
  return 1;
}
