import type { ErrorInfo, PageQuery, SpanRef, UnixNano } from './common.js';

/** The vocabulary's outcomes for a scope that began, and `open` while it runs. */
export const TRANSACTION_OUTCOMES = ['committed', 'rolled-back', 'unknown', 'unused', 'open'] as const;
export type TransactionOutcome = (typeof TRANSACTION_OUTCOMES)[number];

/** A transactional call that took part. `action` and `outcome` take the vocabulary's Tx values. */
export interface Participant {
  spanId: string;
  name: string;
  propagation: string | null;
  action: string;
  outcome: string | null;
}

export interface Rollback {
  /** The vocabulary's RollbackCause. */
  cause: string | null;
  /** The participant that first doomed the work, and its span if that has arrived. */
  decidedBy: string | null;
  decidedBySpanId: string | null;
  error: ErrorInfo | null;
  /** The owner asked to commit. */
  unexpected: boolean;
}

/** One physical transaction. Its span is the tx.scope that began it; its steps carry `id` as `beanscope.tx.id`. */
export interface Transaction extends SpanRef {
  id: string;
  name: string;
  service: string;
  contextId: string | null;
  manager: string | null;
  isolation: string | null;
  readOnly: boolean;
  outcome: TransactionOutcome;
  startTimeUnixNano: UnixNano;
  durationNanos: number;
  /** The transaction that was set aside for this one. */
  suspendedId: string | null;
  /** In order of start, the owner first. */
  participants: Participant[];
  statementCount: number;
  rollback: Rollback | null;
}

export interface TransactionQuery extends PageQuery {
  contextId?: string;
  name?: string;
  outcome?: TransactionOutcome;
  /** Only surprise rollbacks. */
  unexpected?: boolean;
  minDurationMs?: number;
}

/** One advice on one method, over its finished calls. Own time leaves out proceed(). */
export interface Advice {
  aspect: string;
  /** The advice's own method, and the advised one. */
  method: string;
  target: string;
  /** The vocabulary's AdviceKind. */
  kind: string;
  pointcut: string;
  calls: number;
  errors: number;
  totalOwnNanos: number;
  /** Percentiles of own time, within 2%. */
  p50OwnNanos: number;
  p95OwnNanos: number;
  p99OwnNanos: number;
}

export interface AdviceQuery extends PageQuery {
  /** Without it, the figures cover every run. */
  contextId?: string;
  aspect?: string;
  target?: string;
}

/** `limit` counts traces, and a trace gives up to ten of its calls, the costliest ones. */
export interface AdviceCallQuery extends AdviceQuery {
  aspect: string;
  method?: string;
  /** Only calls that threw. */
  failed?: boolean;
}

export interface AdviceCall extends SpanRef {
  target: string;
  startTimeUnixNano: UnixNano;
  durationNanos: number;
  ownNanos: number;
  error: ErrorInfo | null;
}
