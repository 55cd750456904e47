import { JsonTraceSerializer } from '@opentelemetry/otlp-transformer';
import type { Untyped } from '../../support/objects.js';
import { Flag, kindShift } from '../ring/layout.js';
import { hexOf } from '../sdk/ids.js';
import type { LinkData, Pairs, SpanData } from './span-data.js';

function attributesOf(pairs: Pairs): object {
  const attributes = Object.create(null);
  for (const { key, value } of pairs) attributes[key] = value;
  return attributes;
}

function contextOf({ ids, flags, traceState }: LinkData | SpanData, idAt = 4): object {
  return {
    traceId: ids.slice(0, 4).map(hexOf).join(''),
    spanId: ids
      .slice(idAt, idAt + 2)
      .map(hexOf)
      .join(''),
    traceFlags: flags & 0xff,
    isRemote: (flags & Flag.remote) !== 0,
    traceState: traceState ? { serialize: () => traceState } : undefined,
  };
}

const partOf = ({ pairs, dropped }: { pairs: Pairs; dropped: number }): object => ({
  attributes: attributesOf(pairs),
  droppedAttributesCount: dropped,
});

/** OTLP/JSON, by the official serializer. It gets each span in the shape that the official SDK gives it. */
export function toJson(resourcePairs: Pairs, spans: readonly SpanData[]): Uint8Array {
  const resource = { attributes: attributesOf(resourcePairs) };
  const readable: Untyped[] = spans.map((span) => ({
    resource,
    instrumentationScope: JSON.parse(span.scope),
    spanContext: () => contextOf(span),
    parentSpanContext: span.flags & Flag.hasParent ? contextOf(span, 6) : undefined,
    name: span.name,
    kind: span.flags >>> kindShift,
    startTime: span.start,
    endTime: span.end,
    ...partOf(span),
    events: (span.events ?? []).map((event) => ({ name: event.name, time: event.time, ...partOf(event) })),
    droppedEventsCount: span.droppedEvents,
    links: (span.links ?? []).map((link) => ({ context: contextOf(link), ...partOf(link) })),
    droppedLinksCount: span.droppedLinks,
    status: { code: span.status, message: span.message || undefined },
  }));
  return JsonTraceSerializer.serializeRequest(readable) as Uint8Array;
}
