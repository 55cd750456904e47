import type { Rollback } from '@beanscope/shared/api';
import type { Phrase } from '../lib/phrase.js';
import { rollbackClause } from '../spans/rollback-words.js';

export function causeOf({ cause, decidedBy, error }: Rollback): Phrase {
  return rollbackClause({
    cause: cause ?? undefined,
    decidedBy: decidedBy ?? undefined,
    errorType: error?.type ?? undefined,
    errorMessage: error?.message ?? undefined,
  });
}
