import type { Stats, TraceQuery, TraceSummary, TransactionOutcome } from '@beanscope/shared/api';
import type { SpanRecord } from '../span.js';
import type { AdviceTotals, Milestone } from './facts.js';

/** What a store is opened for. Only `write` creates one, and only `rebuild` opens one that has lost a table. */
export type Purpose = 'write' | 'read' | 'rebuild';

/** A place in a list that runs from the newest start to the oldest. Ties go by `id`, also descending. */
export interface Position {
  start: bigint;
  id: string;
}

export interface TimeRange {
  from: bigint;
  to: bigint;
  /** Only what comes after this in the list. */
  after?: Position;
}

export interface TraceFilter extends TimeRange {
  minDuration?: bigint;
  maxDuration?: bigint;
  status?: TraceQuery['status'];
  /** See terms.ts. */
  terms: number[];
}

export interface TransactionFilter {
  contextId?: string;
  name?: string;
  outcome?: TransactionOutcome;
  unexpected?: boolean;
  minDuration?: bigint;
}

export interface Change {
  traceIds: string[];
  /** The contexts whose lifecycle got spans. */
  contextIds: string[];
}

export interface Watcher {
  /** Where a later watch() goes on from. */
  readonly cursor: string;
  /** What has been appended since the last call, or null if nothing has. With `more`, the rest is waiting. */
  next(): Promise<(Change & { more: boolean }) | null>;
}

export interface RetentionLimits {
  /** Batches received before this, in milliseconds since 1970, go. */
  receivedBefore: number;
  maxBytes: number;
  /** Stops a long round early. */
  signal?: AbortSignal;
}

/**
 * All that the service asks of a storage engine. Every method rejects with UnavailableError when the engine
 * cannot give a whole answer now. Of several versions of a span, only the winner (versions.ts) counts.
 */
export interface Store {
  /** Resolves when the spans are durable and the next query will see them. */
  append(spans: SpanRecord[], receivedAt?: number): Promise<void>;

  stats(): Promise<Stats>;
  /** The spans of those traces that exist, in no order. */
  spans(traceIds: readonly string[]): Promise<Map<string, SpanRecord[]>>;
  summaries(traceIds: readonly string[]): Promise<TraceSummary[]>;
  /** Every trace that passes the filter, in list order, along with a few that only seem to have its terms. */
  traceCandidates(filter: TraceFilter, groupSize: number): AsyncIterable<TraceSummary[]>;

  /** The next context.refresh spans in list order. Their position's id is the context's. */
  starts(after: Position | undefined, limit: number): Promise<Milestone[]>;
  milestones(contextIds: readonly string[]): Promise<Milestone[]>;
  /** The first trace under each landmark of a context. */
  contextTraces(contextId: string): Promise<string[]>;

  /** The next transactions that may pass the filter. A position's id is the trace id and then the span id. */
  transactionCandidates(filter: TransactionFilter, after: Position | undefined, limit: number): Promise<Position[]>;
  /** Of one context, or of all spans. */
  advice(contextId: string | undefined): Promise<AdviceTotals[]>;

  /** Without a cursor, or with one that this store never gave, watching begins now. */
  watch(cursor: string | undefined): Promise<Watcher>;

  /** Drops the oldest batches. A trace in `keep()` is appended again first, so the log alone still explains it. */
  expire(limits: RetentionLimits, keep: () => Promise<Set<string>>): Promise<void>;
  /** Drops the projections and makes them again from the log. */
  rebuild(onProgress: (done: number, total: number) => void): Promise<void>;

  ping(): Promise<void>;
  close(): Promise<void>;
}

export function positionOf(trace: TraceSummary): Position {
  return { start: BigInt(trace.startTimeUnixNano), id: trace.traceId };
}

/** Negative when `a` comes first in a list. */
export function newestFirst(a: Position, b: Position): number {
  if (a.start !== b.start) return a.start > b.start ? -1 : 1;
  return a.id === b.id ? 0 : a.id > b.id ? -1 : 1;
}
