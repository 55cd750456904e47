import type { Participant, Rollback, Transaction } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { groupBy } from '../collections.js';
import { duration, flag, refOf, type SpanRecord, text } from '../span.js';
import { transactionOf } from '../store/facts.js';
import type { SpanNode } from './tree.js';

/** The physical transactions that began in a trace, oldest first. */
export function transactionsOf(nodes: readonly SpanNode[]): Transaction[] {
  const spans = nodes.map(({ span }) => span);
  const byId = groupBy(spans, (span) => text(span, Attr.txId));
  return spans.flatMap((owner) => {
    const fact = transactionOf(owner);
    if (!fact) return [];
    const id = text(owner, Attr.txId);
    const steps = (id === null ? undefined : byId.get(id)) ?? [];
    const scopes = [owner, ...steps.filter((span) => span.event === 'tx.scope' && span !== owner)];
    return {
      id: id ?? owner.spanId,
      ...refOf(owner),
      name: fact.name,
      service: owner.service,
      contextId: fact.contextId,
      manager: text(owner, Attr.txManager),
      isolation: text(owner, Attr.txIsolation),
      readOnly: flag(owner, Attr.txReadOnly),
      outcome: fact.outcome,
      startTimeUnixNano: String(owner.start),
      durationNanos: duration(owner),
      suspendedId: text(owner, Attr.txSuspendedId),
      participants: scopes.map(participantOf),
      statementCount: steps.filter((span) => span.event === 'sql.statement').length,
      rollback: fact.outcome === 'rolled-back' || fact.unexpected ? rollbackOf(owner, scopes) : null,
    };
  });
}

function participantOf(span: SpanRecord): Participant {
  return {
    spanId: span.spanId,
    name: text(span, Attr.txName) ?? span.name,
    propagation: text(span, Attr.txPropagation),
    action: text(span, Attr.txAction) ?? '',
    outcome: text(span, Attr.txOutcome),
  };
}

function rollbackOf(owner: SpanRecord, scopes: SpanRecord[]): Rollback {
  const decidedBy = text(owner, Attr.rollbackDecidedBy);
  // A method may take part many times. The call that decided is the first that left a mark.
  const named = scopes.filter((span) => text(span, Attr.txName) === decidedBy);
  const decider = named.find((span) => text(span, Attr.txOutcome) === 'marked-rollback-only') ?? named[0];
  const error = { type: text(owner, Attr.rollbackErrorType), message: text(owner, Attr.rollbackErrorMessage) };
  return {
    cause: text(owner, Attr.rollbackCause),
    decidedBy,
    decidedBySpanId: decider?.spanId ?? null,
    error: (error.type ?? error.message) === null ? null : error,
    unexpected: flag(owner, Attr.rollbackUnexpected),
  };
}
