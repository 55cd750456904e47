import { nameErrors } from '../support/errors.js';

/** The root of the errors of transactions. */
export class TransactionError extends Error {}

/** The caller asked to commit, and the work was rolled back. `cause` is the error that doomed it, if one did. */
export class UnexpectedRollbackError extends TransactionError {}

/** A propagation's rule is broken, or a transaction is used after its end. */
export class IllegalTransactionStateError extends TransactionError {}
export class NoTransactionError extends TransactionError {}
export class CannotCreateTransactionError extends TransactionError {}
export class NestedTransactionNotSupportedError extends CannotCreateTransactionError {}
export class TransactionTimedOutError extends TransactionError {}

/** A commit or rollback broke off, and it is not known what the database did. */
export class TransactionSystemError extends TransactionError {}

nameErrors({
  TransactionError,
  UnexpectedRollbackError,
  IllegalTransactionStateError,
  NoTransactionError,
  CannotCreateTransactionError,
  NestedTransactionNotSupportedError,
  TransactionTimedOutError,
  TransactionSystemError,
});
