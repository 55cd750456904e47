import type { Stats, TraceQuery, TraceSummary, TransactionOutcome } from '@beanscope/shared/api';
import type { SpanRecord } from '../span.js';
import type { Milestone } from './facts.js';
import type { Life } from './life-signs.js';
import type { OutlineFront } from './outline.js';
import type { StoredTrace } from './summary.js';
import type { Tally } from './tally.js';

/** What a store is opened for. Only `write` creates one, and only `rebuild` opens one that has lost a table. */
export type Purpose = 'write' | 'read' | 'rebuild';

export type Progress = (done: number, total: number) => void;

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

/** Batches that share this object arrive as one, as those of a file do. The store fills it in. */
export interface Delivery {
  arrival?: number;
}

/** A place in the list of runs: the last to arrive comes first, and of those that came together the last to start. */
export interface RunPosition {
  /** Milliseconds by the service's clock, but never less than the arrival before. */
  arrival: number;
  start: string;
  contextId: string;
}

export interface EntrySpans {
  entry: number;
  spans: SpanRecord[];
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

/** The traces that retention appends again, each with the test for which of its spans. */
export type Kept = Map<string, (span: SpanRecord) => boolean>;

/** What one round of retention did. */
export interface Expiry {
  /** Spans that were dropped, for each reason. */
  byAge: number;
  bySize: number;
  /** Some batches carry a time of arrival that is still to come. */
  fromTheFuture: boolean;
  /** The store's files had to be made anew first. */
  mended?: boolean;
}

export interface Condition {
  /** Entries of the log that are known to be unreadable. */
  damaged: number;
  /** One of them has been met since the store was opened. */
  metDamage: boolean;
  /** Spans are refused for lack of disk space. */
  full: boolean;
}

/**
 * All that the service asks of a storage engine. Every method rejects with UnavailableError when the engine
 * cannot give a whole answer now. Of several versions of a span, only the winner (versions.ts) counts. A damaged
 * entry is passed over, and counted.
 */
export interface Store {
  /** Finishes the migration from an older format, if there is one to do. Every other method waits for that. */
  migrate(onProgress: Progress): Promise<void>;
  /** Resolves when the spans are durable and the next query will see them. */
  append(spans: SpanRecord[], receivedAt?: number, delivery?: Delivery): Promise<void>;

  stats(): Promise<Stats>;
  summaries(traceIds: readonly string[]): Promise<StoredTrace[]>;
  /** Every trace that passes the filter, in list order, along with a few that only seem to have its terms. */
  traceCandidates(filter: TraceFilter, groupSize: number): AsyncIterable<StoredTrace[]>;
  /** Every version of the spans of some traces, in no order. Mind their weight. */
  versions(traceIds: readonly string[]): AsyncIterable<SpanRecord[]>;

  // For a trace of LARGE_WEIGHT or more, which is never read whole.
  /** Its rows (outline.ts), some at a time. A buffer may be used again for the next. */
  outline(traceId: string): AsyncIterable<Buffer>;
  /** Undefined where that is no quicker than the whole outline. */
  outlineFront(trace: TraceSummary): Promise<OutlineFront | undefined>;
  /** The versions of its spans, or of some, in some entries of the log. */
  entries(traceId: string, entries: readonly number[], spanIds?: ReadonlySet<string>): AsyncIterable<EntrySpans>;
  /** The entries in which it may have a term. Without one, all of them. */
  entriesWith(trace: TraceSummary, term: number | undefined): Promise<number[]>;

  /** The next milestones that begin a run, in list order. */
  starts(after: RunPosition | undefined, limit: number): Promise<(Milestone & RunPosition)[]>;
  milestones(contextIds: readonly string[]): Promise<Milestone[]>;
  /** The first trace under each landmark of a context. */
  contextTraces(contextId: string): Promise<string[]>;
  lives(processIds: readonly string[]): Promise<Life[]>;
  /** The spans behind all lives. */
  lifeSpans(): AsyncIterable<SpanRecord[]>;

  /** The next transactions that may pass the filter. A position's id is the trace id and then the span id. */
  transactionCandidates(filter: TransactionFilter, after: Position | undefined, limit: number): Promise<Position[]>;
  /** Of some kinds or of all, in order of kind and key. The cost does not grow with the spans behind them. */
  tallies(owner: string, ...kinds: string[]): Promise<Tally[]>;

  /** Without a cursor, or with one that this store never gave, watching begins now. */
  watch(cursor: string | undefined): Promise<Watcher>;

  /** Drops the oldest batches. What `keep()` names is appended again first, so the log alone still explains it. */
  expire(limits: RetentionLimits, keep: () => Promise<Kept>): Promise<Expiry>;
  /** Drops the projections and makes them again from the log. */
  rebuild(onProgress: Progress): Promise<void>;

  /** Rejects if the engine cannot be reached. */
  condition(): Promise<Condition>;
  close(): Promise<void>;
}

/** A time of arrival further ahead than this was given by a wrong clock. */
export const CLOCK_SLACK_MS = 60_000;

export function positionOf(trace: TraceSummary): Position {
  return { start: BigInt(trace.startTimeUnixNano), id: trace.traceId };
}

/** Negative when `a` comes first in a list. */
export function newestFirst(a: Position, b: Position): number {
  if (a.start !== b.start) return a.start > b.start ? -1 : 1;
  return a.id === b.id ? 0 : a.id > b.id ? -1 : 1;
}
