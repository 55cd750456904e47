import {
  type Attributes,
  type AttributeValue,
  type InstrumentationScope,
  type Resource,
  SPAN_STATUSES,
  type SpanEventRecord,
  type SpanLink,
} from '@beanscope/shared/api';
import { InputError } from '../errors.js';
import { formatBytes, LIMITS } from '../limits.js';
import type { SpanRecord } from '../span.js';
import { padTraceId } from './ids.js';
import { Recent } from './recent.js';
import type { WireReader } from './wire.js';

export interface DecodeLimits {
  spans: number;
  /** Spans, attributes, events, links and list items. */
  items: number;
  spanBytes?: number;
}

export class OverLimitError extends InputError {}

export function overLimit({ spans, items }: DecodeLimits): OverLimitError {
  const most = `${spans} spans, or ${items} attributes, events and links`;
  return new OverLimitError(`A request must have fewer than ${most}. Send smaller batches.`, 413);
}

export const TOO_DEEP = `an attribute is nested more than ${LIMITS.attributeDepth} levels deep`;
const NO_ATTRIBUTES: Attributes = Object.freeze({});

interface Pair {
  key: string;
  value: AttributeValue;
}

const pairs = new Recent<Pair>();

/** Two bytes make an event, so one without attributes gets no object for them. */
function ownAttributes(owner: { attributes: Attributes }): Attributes {
  if (owner.attributes === NO_ATTRIBUTES) owner.attributes = {};
  return owner.attributes;
}

/**
 * Reads the fields of spans, resources and scopes, and counts the items among them. A tag is a field's number times
 * eight plus its wire type. messages.ts lists the numbers by name.
 */
export class FieldReader {
  tooDeep = false;
  #items = 0;
  #itemsBefore = 0;

  constructor(
    readonly wire: WireReader,
    private readonly limits: DecodeLimits | undefined,
  ) {}

  /** Call it before each span, resource and scope. */
  beginOwner(): void {
    this.#itemsBefore = this.#items;
  }

  /** How many items the owner holds. */
  get heldItems(): number {
    return Math.min(this.#items - this.#itemsBefore, LIMITS.decodedItems);
  }

  /** From here on the owner's items are checked, and stay in its bytes alone. */
  get isOverfull(): boolean {
    return this.#items - this.#itemsBefore > LIMITS.decodedItems;
  }

  checkSize(bytes: number): void {
    const most = this.limits?.spanBytes;
    if (most === undefined || bytes <= most) return;
    throw new OverLimitError(
      `A span or a resource is over ${formatBytes(most)}. To load it, raise --max-old-space-size in NODE_OPTIONS.`,
      413,
    );
  }

  /** Passes over other fields, up to the next nested message with this tag. */
  seek(wanted: number): boolean {
    const wire = this.wire;
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === wanted) return true;
      wire.skip(tag);
    }
    return false;
  }

  /** Steps into an item. */
  enter(): number {
    const { limits } = this;
    if (++this.#items > (limits?.items ?? Infinity)) throw overLimit(limits as DecodeLimits);
    return this.wire.enter();
  }

  resourceField(resource: Resource, tag: number): void {
    if (tag === 0x0a) this.#attribute(resource.attributes, 0);
    else if (tag === 0x10) this.#dropped(resource);
    else this.wire.skip(tag);
  }

  scopeField(scope: InstrumentationScope, tag: number): void {
    if (tag === 0x0a) scope.name = this.wire.string();
    else if (tag === 0x12) scope.version = this.wire.string();
    else if (tag === 0x1a) this.#attribute(scope.attributes, 0);
    else if (tag === 0x20) this.#dropped(scope);
    else this.wire.skip(tag);
  }

  #dropped(owner: { droppedAttributesCount?: number }): void {
    const count = this.wire.uint32();
    if (count) owner.droppedAttributesCount = count;
  }

  spanField(span: SpanRecord, tag: number): void {
    const wire = this.wire;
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
    const wire = this.wire;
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
    const wire = this.wire;
    const event: SpanEventRecord = { name: '', timeUnixNano: '0', attributes: NO_ATTRIBUTES };
    const outer = this.enter();
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x09) event.timeUnixNano = String(wire.fixed64());
      else if (tag === 0x12) event.name = wire.string();
      else if (tag === 0x1a) this.#attribute(ownAttributes(event), 0);
      else if (tag === 0x20) this.#dropped(event);
      else wire.skip(tag);
    }
    wire.leave(outer);
    if (this.isOverfull) return;
    span.events ??= [];
    span.events.push(event);
  }

  #link(span: SpanRecord): void {
    const wire = this.wire;
    const link: SpanLink = { traceId: '', spanId: '', attributes: NO_ATTRIBUTES };
    const outer = this.enter();
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) link.traceId = padTraceId(wire.id());
      else if (tag === 0x12) link.spanId = wire.id();
      else if (tag === 0x1a) link.traceState = wire.string() || undefined;
      else if (tag === 0x22) this.#attribute(ownAttributes(link), 0);
      else if (tag === 0x28) this.#dropped(link);
      else if (tag === 0x35) link.flags = wire.fixed32() || undefined;
      else wire.skip(tag);
    }
    wire.leave(outer);
    if (this.isOverfull) return;
    span.links ??= [];
    span.links.push(link);
  }

  #attribute(attributes: Attributes, depth: number): void {
    const outer = this.enter();
    const { key, value } = (depth === 0 && this.wire.recall(pairs)) || this.#pair(depth);
    this.wire.leave(outer);
    if (this.isOverfull) return;
    // Assigning to __proto__ would change the prototype and lose the attribute.
    if (key === '__proto__') Object.defineProperty(attributes, key, { value, enumerable: true, configurable: true });
    else attributes[key] = value;
  }

  #pair(depth: number): Pair {
    const wire = this.wire;
    const items = this.#items;
    let key = '';
    let value: AttributeValue = null;
    while (wire.more()) {
      const tag = wire.varint();
      if (tag === 0x0a) key = wire.string();
      else if (tag === 0x12) {
        const around = wire.enter();
        value = this.#value(depth);
        wire.leave(around);
      } else wire.skip(tag);
    }
    // Only a plain value may be shared, and taken without counting its items or its depth.
    const isPlain = depth === 0 && typeof value !== 'object' && this.#items === items;
    return isPlain ? pairs.keep({ key, value }) : { key, value };
  }

  #value(depth: number): AttributeValue {
    const wire = this.wire;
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
        if (depth >= LIMITS.attributeDepth) this.tooDeep = true;
        else value = tag === 0x2a ? this.#list(depth + 1) : this.#map(depth + 1);
        wire.leave(outer);
      } else wire.skip(tag);
    }
    return value;
  }

  #list(depth: number): AttributeValue[] {
    const values: AttributeValue[] = [];
    while (this.seek(0x0a)) {
      const outer = this.enter();
      const value = this.#value(depth);
      if (!this.isOverfull) values.push(value);
      this.wire.leave(outer);
    }
    return values;
  }

  #map(depth: number): Attributes {
    const values: Attributes = {};
    while (this.seek(0x0a)) this.#attribute(values, depth);
    return values;
  }
}
