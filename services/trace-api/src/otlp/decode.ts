import {
  type Attributes,
  type AttributeValue,
  type InstrumentationScope,
  type Resource,
  SPAN_STATUSES,
  type SpanEventRecord,
  type SpanLink,
} from '@beanscope/shared/api';
import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { type Envelope, MAX_TIME, type SpanRecord, text } from '../span.js';
import { WireReader } from './wire.js';

/** The good spans of a request, and how many were turned down for each reason. */
export interface Decoded {
  spans: SpanRecord[];
  rejected: Map<string, number>;
}

export interface DecodeOptions {
  /** Decode only the spans of these traces. */
  traceIds?: ReadonlySet<string>;
  /** For what has not been stored yet. */
  limits?: { items: number; spans: number };
}

export const TOO_DEEP = `an attribute is nested more than ${LIMITS.attributeDepth} levels deep`;
const ZERO_SPAN_ID = '0'.repeat(16);
const ZERO_TRACE_ID = '0'.repeat(32);

export function reject(rejected: Map<string, number>, reason: string, count = 1): void {
  rejected.set(reason, (rejected.get(reason) ?? 0) + count);
}

/** Decodes an ExportTraceServiceRequest. */
export function decodeProtobuf(bytes: Buffer, options: DecodeOptions = {}): Decoded {
  return new RequestDecoder(bytes, options).decode();
}

function problemOf(span: SpanRecord): string | undefined {
  if (span.traceId.length !== 32 || span.traceId === ZERO_TRACE_ID) return 'the trace id is not 16 bytes, or is zero';
  if (span.spanId.length !== 16 || span.spanId === ZERO_SPAN_ID) return 'the span id is not 8 bytes, or is zero';
  if (span.parentSpanId !== null && span.parentSpanId.length !== 16) return 'the parent span id is not 8 bytes';
  if (span.start > MAX_TIME || span.end > MAX_TIME) return 'a time is after the year 2262';
  return undefined;
}

/** A tag is a field's number times eight plus its wire type. messages.ts lists the numbers by name. */
class RequestDecoder {
  readonly #wire: WireReader;
  readonly #result: Decoded = { spans: [], rejected: new Map() };
  #items = 0;
  #tooDeep = false;

  constructor(
    bytes: Buffer,
    private readonly options: DecodeOptions,
  ) {
    this.#wire = new WireReader(bytes);
  }

  decode(): Decoded {
    this.#each(0x0a, () => {
      this.#tooDeep = false;
      const resource = this.#envelope<Resource>({ attributes: {} }, (fields, tag) => this.#resourceField(fields, tag));
      const name = resource.fields.attributes['service.name'];
      const service = typeof name === 'string' && name ? name : 'unknown_service';
      const resourceTooDeep = this.#tooDeep;
      this.#each(0x12, () => {
        this.#tooDeep = resourceTooDeep;
        const blank = { name: '', version: '', attributes: {} };
        const scope = this.#envelope<InstrumentationScope>(blank, (fields, tag) => this.#scopeField(fields, tag));
        const scopeTooDeep = this.#tooDeep;
        this.#each(0x12, () => {
          this.#tooDeep = scopeTooDeep;
          const span = this.#span(service, resource, scope);
          if (!span) return;
          const problem = this.#tooDeep ? TOO_DEEP : problemOf(span);
          if (problem) reject(this.#result.rejected, problem);
          else this.#result.spans.push(span);
        });
      });
    });
    return this.#result;
  }

  /** Visits each nested message that has this tag, and passes over the other fields. */
  #each(wanted: number, visit: () => void): void {
    const wire = this.#wire;
    while (wire.more()) {
      const tag = wire.varint();
      if (tag !== wanted) {
        wire.skip(tag);
        continue;
      }
      const outer = this.#enter();
      visit();
      wire.leave(outer);
    }
  }

  #enter(): number {
    const { limits } = this.options;
    if (limits && (++this.#items > limits.items || this.#result.spans.length >= limits.spans)) {
      const most = `${limits.spans} spans, or ${limits.items} attributes, events and links`;
      throw new InputError(`A request must have fewer than ${most}. Send smaller batches.`, 413);
    }
    return this.#wire.enter();
  }

  /** ResourceSpans and ScopeSpans have one shape, and their spans may come first: read the rest, then rewind. */
  #envelope<Fields extends Resource>(fields: Fields, read: (fields: Fields, tag: number) => void): Envelope<Fields> {
    const wire = this.#wire;
    const start = wire.position;
    const pieces: Buffer[] = [];
    while (wire.more()) {
      const from = wire.position;
      const tag = wire.varint();
      if (tag === 0x0a) {
        const outer = this.#enter();
        while (wire.more()) read(fields, wire.varint());
        wire.leave(outer);
      } else if (tag === 0x1a) {
        const outer = this.#enter();
        if (wire.more()) fields.schemaUrl = wire.bytes.toString('utf8', wire.position, wire.end);
        wire.leave(outer);
      } else {
        wire.skip(tag);
        continue;
      }
      pieces.push(wire.bytes.subarray(from, wire.position));
    }
    wire.position = start;
    return { fields, bytes: Buffer.concat(pieces) };
  }

  #resourceField(resource: Resource, tag: number): void {
    if (tag === 0x0a) this.#attribute(resource.attributes, 0);
    else if (tag === 0x10) this.#dropped(resource);
    else this.#wire.skip(tag);
  }

  #scopeField(scope: InstrumentationScope, tag: number): void {
    if (tag === 0x0a) scope.name = this.#wire.string();
    else if (tag === 0x12) scope.version = this.#wire.string();
    else if (tag === 0x1a) this.#attribute(scope.attributes, 0);
    else if (tag === 0x20) this.#dropped(scope);
    else this.#wire.skip(tag);
  }

  #dropped(owner: { droppedAttributesCount?: number }): void {
    const count = this.#wire.uint32();
    if (count) owner.droppedAttributesCount = count;
  }

  #span(service: string, resource: SpanRecord['resource'], scope: SpanRecord['scope']): SpanRecord | undefined {
    const wire = this.#wire;
    const start = wire.position;
    let traceId = '';
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) traceId = wire.id();
      else wire.skip(tag);
      if (traceId) break;
    }
    if (this.options.traceIds?.has(traceId) === false) return undefined;
    wire.position = start;

    const span: SpanRecord = {
      traceId,
      spanId: '',
      parentSpanId: null,
      name: '',
      kind: 0,
      start: 0n,
      end: 0n,
      open: false,
      status: 'unset',
      statusMessage: '',
      attributes: {},
      events: undefined,
      links: undefined,
      traceState: '',
      flags: 0,
      droppedAttributesCount: 0,
      droppedEventsCount: 0,
      droppedLinksCount: 0,
      event: null,
      service,
      resource,
      scope,
      request: wire.bytes,
      offset: start,
      size: wire.end - start,
    };
    while (wire.more()) this.#spanField(span, wire.varint());
    if (span.parentSpanId === '' || span.parentSpanId === ZERO_SPAN_ID) span.parentSpanId = null;
    span.open = span.attributes[Attr.open] === true;
    span.event = text(span, Attr.event) as SpanEvent | null;
    return span;
  }

  #spanField(span: SpanRecord, tag: number): void {
    const wire = this.#wire;
    if (tag === 0x4a) this.#attribute(span.attributes, 0);
    else if (tag === 0x12) span.spanId = wire.id();
    else if (tag === 0x1a) span.traceState = wire.string();
    else if (tag === 0x22) span.parentSpanId = wire.id();
    else if (tag === 0x2a) span.name = wire.string();
    else if (tag === 0x30) span.kind = wire.uint32();
    else if (tag === 0x39) span.start = wire.fixed64();
    else if (tag === 0x41) span.end = wire.fixed64();
    else if (tag === 0x50) span.droppedAttributesCount = wire.uint32();
    else if (tag === 0x5a) this.#event(span);
    else if (tag === 0x60) span.droppedEventsCount = wire.uint32();
    else if (tag === 0x6a) this.#link(span);
    else if (tag === 0x70) span.droppedLinksCount = wire.uint32();
    else if (tag === 0x7a) this.#status(span);
    else if (tag === 0x85) span.flags = wire.fixed32();
    else wire.skip(tag);
  }

  #status(span: SpanRecord): void {
    const wire = this.#wire;
    const outer = wire.enter();
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x12) span.statusMessage = wire.string();
      else if (tag === 0x18) span.status = SPAN_STATUSES[wire.uint32()] ?? 'unset';
      else wire.skip(tag);
    }
    wire.leave(outer);
  }

  #event(span: SpanRecord): void {
    const wire = this.#wire;
    const event: SpanEventRecord = { name: '', timeUnixNano: '0', attributes: {} };
    const outer = this.#enter();
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x09) event.timeUnixNano = String(wire.fixed64());
      else if (tag === 0x12) event.name = wire.string();
      else if (tag === 0x1a) this.#attribute(event.attributes, 0);
      else if (tag === 0x20) this.#dropped(event);
      else wire.skip(tag);
    }
    wire.leave(outer);
    span.events ??= [];
    span.events.push(event);
  }

  #link(span: SpanRecord): void {
    const wire = this.#wire;
    const link: SpanLink = { traceId: '', spanId: '', attributes: {} };
    const outer = this.#enter();
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) link.traceId = wire.id();
      else if (tag === 0x12) link.spanId = wire.id();
      else if (tag === 0x1a) link.traceState = wire.string() || undefined;
      else if (tag === 0x22) this.#attribute(link.attributes, 0);
      else if (tag === 0x28) this.#dropped(link);
      else if (tag === 0x35) link.flags = wire.fixed32() || undefined;
      else wire.skip(tag);
    }
    wire.leave(outer);
    span.links ??= [];
    span.links.push(link);
  }

  #attribute(attributes: Attributes, depth: number): void {
    const wire = this.#wire;
    let key = '';
    let value: AttributeValue = null;
    const outer = this.#enter();
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) key = wire.string();
      else if (tag === 0x12) {
        const around = wire.enter();
        value = this.#value(depth);
        wire.leave(around);
      } else wire.skip(tag);
    }
    wire.leave(outer);
    // Assigning to __proto__ would change the prototype and lose the attribute.
    if (key === '__proto__') Object.defineProperty(attributes, key, { value, enumerable: true, configurable: true });
    else attributes[key] = value;
  }

  #value(depth: number): AttributeValue {
    const wire = this.#wire;
    let value: AttributeValue = null;
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) value = wire.string();
      else if (tag === 0x10) value = wire.varint() !== 0;
      else if (tag === 0x18) value = wire.int64();
      else if (tag === 0x21) value = wire.double();
      else if (tag === 0x3a) value = wire.base64();
      else if (tag === 0x2a || tag === 0x32) {
        const outer = wire.enter();
        if (depth >= LIMITS.attributeDepth) this.#tooDeep = true;
        else value = tag === 0x2a ? this.#list(depth + 1) : this.#map(depth + 1);
        wire.leave(outer);
      } else wire.skip(tag);
    }
    return value;
  }

  #list(depth: number): AttributeValue[] {
    const values: AttributeValue[] = [];
    this.#each(0x0a, () => values.push(this.#value(depth)));
    return values;
  }

  #map(depth: number): Attributes {
    const wire = this.#wire;
    const values: Attributes = {};
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) this.#attribute(values, depth);
      else wire.skip(tag);
    }
    return values;
  }
}
