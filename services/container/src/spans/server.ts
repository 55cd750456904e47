import type { Context, Span, SpanContext, SpanKind, TextMapGetter } from '@opentelemetry/api';
import { Kind, registered, rootContext, spanIn, withSpan } from './api.js';
import { type Call, callKey } from './calls.js';
import { Level } from './settings.js';
import { type Attributes, activeContext, isTracing, type Owner, Step } from './step.js';

const traceparent = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(-|$)/;

/** A request's headers, by their names in lower case. Most propagators ask for two or three. */
export interface Headers {
  get(name: string): string | string[] | undefined;
  keys(): string[];
}

export function headersOf(headers: Record<string, string | string[] | undefined>): Headers {
  return { get: (name) => headers[name], keys: () => Object.keys(headers) };
}

/** The caller's span. It is only ever a parent, so nothing is recorded on it. */
function remoteSpan(spanContext: SpanContext): Span {
  return { spanContext: () => spanContext, isRecording: () => false } as Span;
}

/** The trace that a request continues, and its baggage. */
export function callerOf(headers: Headers): Context {
  const header = headers.get('traceparent');
  const getter: TextMapGetter<Headers> = {
    get: (_, name) => (name === 'traceparent' ? header : headers.get(name)),
    keys: () => headers.keys(),
  };
  const parent = registered()?.propagation?.extract(rootContext, headers, getter) ?? rootContext;
  if (header === undefined || spanIn(parent)) return parent;
  // An SDK can be registered without a propagator.
  const [, traceId, spanId, flags] = traceparent.exec(String(header)) ?? [];
  if (!traceId || !spanId || !flags) return parent;
  return withSpan(parent, remoteSpan({ traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true }));
}

/** A request that the preload has begun a span for. */
export interface ServedCall extends Call {
  /** Hands that span to the first framework adapter that asks, to name it and end it. */
  takeOver?(owner: Owner): Step | undefined;
  /** Tells it the run and the route, and leaves the span to the preload. */
  routed?(owner: Owner, route: string): void;
}

/** Starts a server span that continues the caller's trace, unless the app's own instrumentation has one. */
export function startServerStep(
  owner: Owner,
  name: string,
  attributes: Attributes,
  headers: Headers,
): Step | undefined {
  if (!isTracing(Level.transactions)) return undefined;
  const context = activeContext();
  const taken = (context.getValue(callKey) as ServedCall | undefined)?.takeOver?.(owner);
  if (taken) return taken;
  const active = spanIn(context);
  // The API does not show a span's kind, but SDKs do. A span that was not sampled shows nothing.
  const kind = (active as { kind?: SpanKind } | undefined)?.kind;
  if (active && (active.isRecording() ? kind === Kind.server || kind === Kind.internal : kind === undefined)) {
    return undefined;
  }
  return Step.serve(callerOf(headers), owner, name, attributes);
}
