import { defaultTextMapGetter, propagation, ROOT_CONTEXT, SpanKind, trace } from '@opentelemetry/api';
import { Level } from './settings.js';
import { type Attributes, activeContext, isTracing, type Owner, Step } from './step.js';

const traceparent = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(-|$)/;

/** Starts a server span that continues the caller's trace, unless the app's own instrumentation has one. */
export function startServerStep(
  owner: Owner,
  name: string,
  attributes: Attributes,
  headers: Record<string, string>,
): Step | undefined {
  if (!isTracing(Level.transactions)) return undefined;
  const active = trace.getSpan(activeContext());
  // The API does not show a span's kind, but SDKs do. A span that was not sampled shows nothing.
  const kind = (active as { kind?: SpanKind } | undefined)?.kind;
  if (active && (active.isRecording() ? kind === SpanKind.SERVER || kind === SpanKind.INTERNAL : kind === undefined)) {
    return undefined;
  }

  let parent = propagation.extract(ROOT_CONTEXT, headers, defaultTextMapGetter);
  // An SDK can be registered without a propagator.
  const [, traceId, spanId, flags] = traceparent.exec(headers.traceparent ?? '') ?? [];
  if (!trace.getSpan(parent) && traceId && spanId && flags) {
    parent = trace.setSpanContext(parent, { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true });
  }
  return Step.serve(parent, owner, name, attributes);
}
