import type { ContextState, ContextSummary } from '@beanscope/shared/api';
import { compare } from '../collections.js';
import { duration, refOf } from '../span.js';
import type { Milestone } from '../store/facts.js';

/** A context as its refresh and close spans show it, now or at an instant. Undefined without a refresh. */
export function summarizeContext(milestones: readonly Milestone[], at?: bigint): ContextSummary | undefined {
  const inOrder = milestones.toSorted(
    (a, b) => compare(BigInt(a.start), BigInt(b.start)) || compare(a.traceId + a.spanId, b.traceId + b.spanId),
  );
  const first = inOrder.find((milestone) => !milestone.closes);
  if (!first) return undefined;
  const start = asOf(first, at);
  const close = asOf(
    inOrder.find((milestone) => milestone.closes),
    at,
  );
  return {
    id: first.contextId,
    name: first.name,
    service: first.service,
    parentId: first.parentId,
    profiles: first.profiles,
    state: stateOf(start, close),
    startTimeUnixNano: first.start,
    startDurationNanos: start ? duration({ start: BigInt(start.start), end: BigInt(start.end) }) : 0,
    closeTimeUnixNano: close?.end ?? null,
    start: refOf(first),
    close: close ? refOf(close) : null,
    error: start?.error ?? null,
  };
}

function asOf(milestone: Milestone | undefined, at: bigint | undefined): Milestone | undefined {
  if (!milestone || at === undefined || at >= BigInt(milestone.end)) return milestone;
  return at < BigInt(milestone.start) ? undefined : { ...milestone, end: String(at), open: true, error: null };
}

function stateOf(start: Milestone | undefined, close: Milestone | undefined): ContextState {
  if (!start) return 'pending';
  if (start.error) return 'failed';
  if (close) return close.open ? 'closing' : 'closed';
  return start.open ? 'starting' : 'running';
}
