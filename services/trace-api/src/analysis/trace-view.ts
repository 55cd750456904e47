import { type InstrumentationScope, type Resource, SPAN_KINDS, type Span } from '@beanscope/shared/api';
import type { Envelope } from '../span.js';
import { marksOf, type SpanNode, timeOutside } from './tree.js';

/** Numbers the distinct resources or scopes of a trace in order of first use. */
class Numbering<Fields> {
  readonly all: Fields[] = [];
  readonly #byObject = new Map<Envelope<Fields>, number>();
  readonly #byContent = new Map<string, number>();

  of(envelope: Envelope<Fields>): number {
    let index = this.#byObject.get(envelope);
    if (index === undefined) {
      const content = JSON.stringify(envelope.fields);
      index = this.#byContent.get(content) ?? this.all.push(envelope.fields) - 1;
      this.#byContent.set(content, index);
      this.#byObject.set(envelope, index);
    }
    return index;
  }
}

/** Turns the nodes of one trace into the API's spans, one at a time, so that a reply can be written in pieces. */
export class TraceView {
  readonly resources = new Numbering<Resource>();
  readonly scopes = new Numbering<InstrumentationScope>();

  /** Numbering all nodes first gives every page of a trace the same indexes. */
  constructor(nodes: readonly SpanNode[]) {
    for (const { span } of nodes) {
      this.resources.of(span.resource);
      this.scopes.of(span.scope);
    }
  }

  span(node: SpanNode): Span {
    const { span } = node;
    const marks = marksOf(node);
    return {
      spanId: span.spanId,
      parentSpanId: span.parentSpanId,
      name: span.name,
      kind: SPAN_KINDS[span.kind] ?? 'unspecified',
      service: span.service,
      startTimeUnixNano: String(span.start),
      endTimeUnixNano: String(span.end),
      ownNanos: timeOutside(span, node.children),
      open: span.open,
      status: span.status,
      statusMessage: span.statusMessage || undefined,
      attributes: span.attributes,
      events: span.events,
      links: span.links,
      marks: marks.length > 0 ? marks : undefined,
      resource: this.resources.of(span.resource),
      scope: this.scopes.of(span.scope),
      traceState: span.traceState || undefined,
      flags: span.flags || undefined,
      droppedAttributesCount: span.droppedAttributesCount || undefined,
      droppedEventsCount: span.droppedEventsCount || undefined,
      droppedLinksCount: span.droppedLinksCount || undefined,
    };
  }
}
