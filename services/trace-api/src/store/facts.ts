import { type ErrorInfo, type SpanRef, TRANSACTION_OUTCOMES, type TransactionOutcome } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { duration, errorOf, flag, list, MAX_TIME, type SpanRecord, text } from '../span.js';
import { type LifeSign, lifeSignOf, processOf } from './life-signs.js';
import type { Change } from './store.js';

// What one span adds to the projections, whichever store holds them.

/** A process.boot, context.refresh or context.close span: enough to list its context without reading a trace. */
export interface Milestone extends SpanRef {
  contextId: string;
  closes: boolean;
  /** On a boot: whether a context's start is to follow, or the app has none. */
  boots?: 'context' | 'alone';
  start: string;
  end: string;
  open: boolean;
  name: string;
  service: string;
  parentId: string | null;
  profiles: string[];
  error: ErrorInfo | null;
  processId: string | null;
}

const MILESTONES = new Set<unknown>(['process.boot', 'context.refresh', 'context.close']);

export function milestoneOf(span: SpanRecord): Milestone | undefined {
  if (!MILESTONES.has(span.event)) return undefined;
  const contextId = text(span, Attr.contextId);
  if (!contextId) return undefined;
  return {
    contextId,
    traceId: span.traceId,
    spanId: span.spanId,
    closes: span.event === 'context.close',
    ...(span.event === 'process.boot' && { boots: flag(span, Attr.bootOnly) ? 'alone' : 'context' }),
    start: String(span.start),
    end: String(span.end),
    open: span.open,
    name: text(span, Attr.contextName) ?? span.service,
    service: span.service,
    parentId: text(span, Attr.contextParentId),
    profiles: list(span, Attr.contextProfiles),
    error: errorOf(span),
    processId: processOf(span),
  };
}

/**
 * Points from a context to a trace that tells of its beans. Only the first trace under each key is read, so
 * a bean that is built on every request costs one trace, while what happens once gets a key of its own.
 */
export interface Landmark {
  contextId: string;
  key: string;
  start: bigint;
  traceId: string;
}

export function landmarkOf(span: SpanRecord): Landmark | undefined {
  const { event, traceId } = span;
  const failedDestroy = event === 'bean.destroy' && span.status === 'error';
  const isIncident = event === 'process.crash' || event === 'process.blocked';
  if (!failedDestroy && !isIncident && event !== 'bean.create' && !MILESTONES.has(event)) return undefined;
  const contextId = text(span, Attr.contextId);
  if (!contextId) return undefined;
  // Of the times that one function held the thread, the latest counts, since it may not be over.
  if (event === 'process.blocked')
    return { contextId, key: `${event} ${text(span, Attr.functionName)}`, start: MAX_TIME - span.start, traceId };
  const repeats =
    event === 'bean.create' &&
    (text(span, Attr.beanScope) !== 'singleton' || flag(span, Attr.beanInner) || span.status === 'error');
  if (!repeats && !failedDestroy) return { contextId, key: traceId, start: 0n, traceId };
  return { contextId, key: `${event} ${text(span, Attr.beanName)}`, start: span.start, traceId };
}

export const isSameLandmark = (a: Landmark, b: Landmark): boolean =>
  a.key === b.key && a.traceId === b.traceId && a.start === b.start && a.contextId === b.contextId;

export const landmarkId = ({ contextId, key, start, traceId }: Landmark): string =>
  `${traceId} ${start} ${key.length} ${key}${contextId}`;

/** A transaction that lasts this long is a finding. The SQLite schema has an index for this very value. */
export const LONG_TRANSACTION_NANOS = 1_000_000_000n;

export interface TransactionFact {
  contextId: string | null;
  name: string;
  outcome: TransactionOutcome;
  unexpected: boolean;
  duration: bigint;
}

export function transactionOf(span: SpanRecord): TransactionFact | undefined {
  if (span.event !== 'tx.scope' || span.attributes[Attr.txAction] !== 'began') return undefined;
  const outcome = TRANSACTION_OUTCOMES.find((known) => known === span.attributes[Attr.txOutcome]);
  return {
    contextId: text(span, Attr.contextId),
    name: text(span, Attr.txName) ?? span.name,
    outcome: span.open ? 'open' : (outcome ?? 'unknown'),
    unexpected: flag(span, Attr.rollbackUnexpected),
    duration: span.end > span.start ? span.end - span.start : 0n,
  };
}

export const isAdviceCall = (span: SpanRecord): boolean => span.event === 'aop.advice' && !span.open;

export function adviceOwnNanos(span: SpanRecord): number {
  const proceed = span.attributes[Attr.adviceProceedNanos];
  return Math.max(0, duration(span) - (typeof proceed === 'number' && proceed > 0 ? Math.round(proceed) : 0));
}

/** A sign of life is no part of its trace. */
export const signOf = (span: SpanRecord): LifeSign | undefined => (span.event === null ? undefined : lifeSignOf(span));

export const beginsRun = (span: SpanRecord): boolean => span.event !== null && milestoneOf(span)?.closes === false;

/** An entry of format 1 has no arrival, and may be a copy that retention made long after the start. */
export const arrivalOf = (span: SpanRecord, receivedAt: number): number =>
  span.arrival ?? Math.min(receivedAt, Number(span.start / 1_000_000n));

export function changeOf(spans: readonly SpanRecord[]): Change {
  const traceIds = new Set<string>();
  const contextIds = new Set<string>();
  for (const span of spans) {
    const sign = signOf(span);
    if (sign) {
      if (sign.ended) contextIds.add(sign.processId);
      continue;
    }
    traceIds.add(span.traceId);
    const landmark = landmarkOf(span);
    if (landmark) contextIds.add(landmark.contextId);
  }
  return { traceIds: [...traceIds], contextIds: [...contextIds] };
}
