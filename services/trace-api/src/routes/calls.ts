import { TRANSACTION_OUTCOMES } from '@beanscope/shared/api';
import type { CallQueries } from '../queries/calls.js';
import type { Router } from './router.js';
import * as schemas from './schemas/calls.js';
import { choice, milliseconds, page, pageParameters, textParameter, yesOrNo } from './schemas/common.js';

const contextId = textParameter('Only within this context.').optional();
const aspect = textParameter('The bean name of the aspect or advisor.');
const target = textParameter('The advised method, as Class.method.').optional();

export function addCallRoutes(router: Router, calls: CallQueries): void {
  router.add(
    {
      path: '/api/v1/transactions',
      id: 'listTransactions',
      summary: 'Physical transactions with their outcome, participants and rollback cause, newest first.',
      parameters: {
        contextId,
        name: textParameter('The method or template that began it.').optional(),
        outcome: choice(TRANSACTION_OUTCOMES).optional(),
        unexpected: yesOrNo('Whether it was rolled back when its owner asked to commit.').optional(),
        minDurationMs: milliseconds('The shortest duration.').optional(),
        ...pageParameters,
      },
      reply: page(schemas.transaction),
    },
    (query) => calls.transactions(query),
  );

  router.add(
    {
      path: '/api/v1/advice',
      id: 'listAdvice',
      summary: 'Calls, errors and own time of each advice on each method, costliest first.',
      parameters: { contextId, aspect: aspect.optional(), target, ...pageParameters },
      reply: page(schemas.advice),
    },
    (query) => calls.advice(query),
  );

  router.add(
    {
      path: '/api/v1/advice/calls',
      id: 'listAdviceCalls',
      summary:
        'Single calls of an aspect, newest trace first. The limit counts traces, and each gives its ten costliest.',
      parameters: {
        contextId,
        aspect,
        target,
        method: textParameter("The advice's own method, as Class.method.").optional(),
        failed: yesOrNo('Whether the call threw.').optional(),
        ...pageParameters,
      },
      reply: page(schemas.adviceCall),
    },
    (query) => calls.adviceCalls(query),
  );
}
