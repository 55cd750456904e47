import type {
  Attributes,
  AttributeValue,
  Exception,
  HrTime,
  Link,
  Span,
  SpanContext,
  SpanKind,
  SpanStatus,
  TimeInput,
  TraceState,
} from '@opentelemetry/api';
import { now, toHrTime, wallOffset } from '../../spans/clock.js';
import { Flag, kindShift, Op, Tag } from '../ring/layout.js';
import type { RingWriter } from '../ring/writer.js';
import { hexOf, wordOf } from './ids.js';

/** Where spans are written and counted. */
export interface Tape {
  readonly writer: RingWriter;
  /** Counts a span that has ended. False if it is dropped, because too many wait or it could not be written. */
  admit(isWhole: boolean): boolean;
  /** Takes back the latest `admit`, whose end found no room. */
  retract(): void;
}

const State = { unsampled: 0, recording: 1, lost: 2, ended: 3 } as const;

const isTime = (value: unknown): value is TimeInput =>
  typeof value === 'number' ||
  value instanceof Date ||
  (Array.isArray(value) && value.length === 2 && typeof value[0] === 'number' && typeof value[1] === 'number');

/** As in the official SDK, a small number is a reading of performance.now(). */
function toTime(time: TimeInput | undefined): HrTime {
  if (Array.isArray(time)) return time;
  if (typeof time === 'number') return time <= now() ? toHrTime(wallOffset(), time) : toHrTime(time, 0);
  return time instanceof Date ? toHrTime(time.getTime(), 0) : toHrTime(wallOffset(), now());
}

export const otlpFlags = (traceFlags: number, isRemote: boolean | undefined): number =>
  (traceFlags & 0xff) | Flag.knowsRemote | (isRemote ? Flag.remote : 0);

function writeAttribute(writer: RingWriter, key: string, value: unknown): void {
  writer.attribute(String(key), value);
  writer.word(Tag.none);
}

const writeAttributes = (writer: RingWriter, attributes: unknown): void => writer.attributes(attributes);

/** A span that holds only its ids. All that is said of it goes straight into the ring, and the worker applies the limits. */
export class RingSpan implements Span {
  trace0 = 0;
  trace1 = 0;
  trace2 = 0;
  trace3 = 0;
  id0 = 0;
  id1 = 0;
  traceFlags = 0;
  traceState: TraceState | undefined;
  #state: number = State.unsampled;
  #handle = 0;
  #isShadow = false;
  #context: SpanContext | undefined;

  constructor(
    private readonly tape: Tape,
    public name: string,
    private readonly givenKind: SpanKind,
  ) {}

  /** As with the official SDK, a span that was not sampled shows none. */
  get kind(): SpanKind | undefined {
    return this.#state === State.unsampled ? undefined : this.givenKind;
  }

  /** Spares the container the text of its ids, which the API's way of asking would make. */
  get isTurnedDown(): boolean {
    return this.#state === State.unsampled && this.id1 !== 0;
  }

  /** Call it once, with the ids set. `flags` are those of the ring's start record, without the kind. */
  record(flags: number, parent0: number, parent1: number, scope: string, time?: TimeInput, attributes?: unknown): void {
    const { writer } = this.tape;
    this.#handle = writer.newHandle();
    this.#isShadow = (flags & Flag.shadow) !== 0;
    try {
      const state = this.traceState?.serialize();
      writer.begin(Op.start, this.#handle, 9);
      writer.put(flags | (state ? Flag.hasState : 0) | (this.givenKind << kindShift));
      writer.put(this.trace0);
      writer.put(this.trace1);
      writer.put(this.trace2);
      writer.put(this.trace3);
      writer.put(this.id0);
      writer.put(this.id1);
      writer.put(parent0);
      writer.put(parent1);
      this.#time(time);
      writer.head(String(this.name), scope, attributes);
      if (state) writer.text(state);
      writer.commit();
      this.#state = State.recording;
    } catch {
      writer.abort();
      this.#state = State.lost;
    }
  }

  #time(time: TimeInput | undefined): void {
    const pair = toTime(time);
    this.tape.writer.word(pair[0]);
    this.tape.writer.word(pair[1]);
  }

  /** Adds a record to the span. If that fails, the span is lost as a whole, and counted when it ends. */
  #write<A, B>(op: number, fields: (writer: RingWriter, a: A, b: B) => void, a?: A, b?: B): this {
    if (this.#state !== State.recording) return this;
    const { writer } = this.tape;
    try {
      writer.begin(op, this.#handle);
      fields(writer, a as A, b as B);
      writer.commit();
    } catch {
      writer.abort();
      writer.forget(this.#handle);
      this.#state = State.lost;
    }
    return this;
  }

  spanContext(): SpanContext {
    this.#context ??= {
      traceId: hexOf(this.trace0) + hexOf(this.trace1) + hexOf(this.trace2) + hexOf(this.trace3),
      spanId: hexOf(this.id0) + hexOf(this.id1),
      traceFlags: this.traceFlags,
      traceState: this.traceState,
    };
    return this.#context;
  }

  isRecording(): boolean {
    return this.#state === State.recording || this.#state === State.lost;
  }

  setAttribute(key: string, value: AttributeValue | undefined): this {
    return this.#write(Op.attributes, writeAttribute, key, value);
  }

  setAttributes(attributes: Attributes): this {
    return this.#write(Op.attributes, writeAttributes, attributes);
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    return isTime(attributesOrTime)
      ? this.addWholeEvent(name, undefined, isTime(time) ? time : attributesOrTime, 0)
      : this.addWholeEvent(name, attributesOrTime, time, 0);
  }

  addWholeEvent(name: string, attributes: Attributes | undefined, time: TimeInput | undefined, dropped: number): this {
    return this.#write(Op.event, (writer) => {
      this.#time(time);
      writer.text(String(name));
      writer.word(dropped);
      writer.attributes(attributes, true);
    });
  }

  addLink(link: Link, dropped = 0): this {
    return this.#write(Op.link, (writer) => {
      const { traceId, spanId, traceFlags, isRemote, traceState } = link.context;
      writer.word(otlpFlags(traceFlags, isRemote));
      for (let index = 0; index < 6; index++) writer.word(wordOf(traceId + spanId, index));
      writer.text(traceState?.serialize() ?? '');
      writer.word(dropped);
      writer.attributes(link.attributes, true);
    });
  }

  addLinks(links: Link[]): this {
    for (const link of links) this.addLink(link);
    return this;
  }

  setStatus({ code, message }: SpanStatus): this {
    return this.#write(Op.status, (writer) => {
      writer.word(code);
      writer.text(typeof message === 'string' ? message : '');
    });
  }

  setDropped(attributes: number, events: number, links: number): this {
    return this.#write(Op.dropped, (writer) => {
      for (const count of [attributes, events, links]) writer.word(count);
    });
  }

  updateName(name: string): this {
    if (this.isRecording()) this.name = name;
    return this.#write(Op.name, (writer) => writer.text(String(name)));
  }

  recordException(exception: Exception, time?: TimeInput): void {
    const { code, name, message, stack } =
      typeof exception === 'string' ? ({ message: exception } as Exclude<Exception, string>) : (exception ?? {});
    const type = code ? String(code) : name;
    if (!type && !message) return;
    const attributes = {
      ...(type && { 'exception.type': type }),
      ...(message && { 'exception.message': message }),
      ...(stack && { 'exception.stacktrace': stack }),
    };
    this.addEvent('exception', attributes, time);
  }

  end(time?: TimeInput): void {
    if (!this.isRecording()) return;
    const { tape } = this;
    const { writer } = tape;
    const isWhole = this.#state === State.recording;
    this.#state = State.ended;
    if (!this.#isShadow && !tape.admit(isWhole)) {
      if (isWhole) writer.forget(this.#handle);
      return;
    }
    if (!isWhole) return;
    try {
      writer.begin(Op.end, this.#handle);
      this.#time(time);
      writer.commit();
    } catch {
      writer.abort();
      writer.forget(this.#handle);
      if (!this.#isShadow) tape.retract();
    }
  }
}
