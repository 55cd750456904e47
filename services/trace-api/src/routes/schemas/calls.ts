import { type Advice, type AdviceCall, TRANSACTION_OUTCOMES, type Transaction } from '@beanscope/shared/api';
import { z } from '@hono/zod-openapi';
import { errorInfo, maybeText, spanRef, unixNano } from './common.js';

const participant = z.object({
  spanId: z.string(),
  name: z.string(),
  propagation: maybeText,
  action: z.string(),
  outcome: maybeText,
});

const rollback = z.object({
  cause: maybeText,
  decidedBy: maybeText,
  decidedBySpanId: maybeText,
  error: errorInfo,
  unexpected: z.boolean(),
});

export const transaction: z.ZodType<Transaction> = z
  .object({
    id: z.string(),
    ...spanRef.shape,
    name: z.string(),
    service: z.string(),
    contextId: maybeText,
    manager: maybeText,
    isolation: maybeText,
    readOnly: z.boolean(),
    outcome: z.enum(TRANSACTION_OUTCOMES),
    startTimeUnixNano: unixNano,
    durationNanos: z.number(),
    suspendedId: maybeText,
    participants: z.array(participant),
    statementCount: z.int(),
    rollback: rollback.nullable(),
  })
  .openapi('Transaction');

export const advice: z.ZodType<Advice> = z
  .object({
    aspect: z.string(),
    method: z.string(),
    target: z.string(),
    kind: z.string(),
    pointcut: z.string(),
    calls: z.int(),
    errors: z.int(),
    totalOwnNanos: z.number(),
    p50OwnNanos: z.number(),
    p95OwnNanos: z.number(),
    p99OwnNanos: z.number(),
  })
  .openapi('Advice');

export const adviceCall: z.ZodType<AdviceCall> = z
  .object({
    ...spanRef.shape,
    target: z.string(),
    startTimeUnixNano: unixNano,
    durationNanos: z.number(),
    ownNanos: z.number(),
    error: errorInfo,
  })
  .openapi('AdviceCall');
