import { isTransactionActive, registerSynchronization } from './scope.js';

export type TransactionPhase = 'BEFORE_COMMIT' | 'AFTER_COMMIT' | 'AFTER_ROLLBACK' | 'AFTER_COMPLETION';

export const transactionPhases: readonly TransactionPhase[] = [
  'BEFORE_COMMIT',
  'AFTER_COMMIT',
  'AFTER_ROLLBACK',
  'AFTER_COMPLETION',
];

/** Puts a listener off until a phase of the current transaction. False where there is none. */
export function runInPhase(phase: TransactionPhase, listener: () => unknown): boolean {
  if (!isTransactionActive()) return false;
  const wanted = { AFTER_COMMIT: 'COMMITTED', AFTER_ROLLBACK: 'ROLLED_BACK', AFTER_COMPLETION: undefined };
  registerSynchronization(
    phase === 'BEFORE_COMMIT'
      ? { beforeCommit: listener }
      : { afterCompletion: (status) => (status === (wanted[phase] ?? status) ? listener() : undefined) },
  );
  return true;
}
