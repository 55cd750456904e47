import { Attr, type TxOutcome } from '@beanscope/shared/vocabulary';
import { within } from '../spans/step.js';
import { describeError, isError } from '../support/errors.js';
import { isPromise } from '../support/objects.js';
import type { Task } from '../support/task.js';
import { afterCompletion, beforeCommit, beforeCompletion, ownCallbacks } from './callbacks.js';
import { TransactionSystemError, UnexpectedRollbackError } from './errors.js';
import type { Frame } from './frame.js';
import type { CompletionStatus } from './manager.js';
import type { Scope } from './scope.js';
import { type Doom, doomAttributes } from './transaction.js';

// How each kind of scope ends. `own` is the scope's own reason to roll back: it threw, or it asked.

const explanations: Record<Doom['cause'], (by: string) => string> = {
  error: (by) =>
    `${by} threw, which marked it rollback-only, and the error was caught. Let the error pass, or give that call the propagation 'NESTED'`,
  'rollback-only': (by) => `${by} called setRollbackOnly()`,
  timeout: () => 'it ran past its timeout',
  'statement-failed': (by) =>
    `a statement failed in ${by}, after which the database allows no commit. To go on after such an error, run the statement in a 'NESTED' call`,
  'callback-failed': () => 'a beforeCommit callback failed',
  'commit-failed': () => 'its commit failed',
  'unfinished-work': (by) => `${by} had used it and was still running. Await that call`,
};

function unexpectedRollback(scope: Scope, { cause, by, thrown }: Doom): Error {
  const detail = isError(thrown?.error) ? `\nThe error was ${describeError(thrown.error)}` : '';
  const message = `The work of ${scope.name} was rolled back, because ${explanations[cause](by)}.${detail}`;
  return new UnexpectedRollbackError(message, thrown && { cause: thrown.error });
}

function record(scope: Scope, outcome: TxOutcome, doom?: Doom, unexpected?: boolean): void {
  scope.step?.setOne(Attr.txOutcome, outcome);
  if (doom) scope.step?.set(doomAttributes(doom, unexpected));
}

/** Half of a call must not be committed. */
function noteUnfinished(frame: Frame): void {
  for (const { name, used } of frame.running ?? []) if (used) frame.doom ??= { cause: 'unfinished-work', by: name };
}

/** Lets statements that were issued and not awaited finish, since they belong to this work. */
function* drain(frame: Frame): Task<void> {
  noteUnfinished(frame);
  if (frame.doom) return;
  frame.state = 'closing';
  if (!frame.isIdle) yield frame.drain();
}

function* undo(frame: Frame): Task<void> {
  frame.undo();
  if (frame.opening) yield frame.opening;
  while (frame.transaction.busy) yield frame.transaction.busy;
}

export function completeJoined(scope: Scope, own: Doom | undefined, threw: boolean): void {
  const frame = scope.frame as Frame;
  if (own && frame.isOpen) {
    frame.doom ??= own;
    record(scope, 'marked-rollback-only', own);
  } else if (!own && !threw && scope.used && frame.isUndone) throw unexpectedRollback(scope, frame.firstDoom as Doom);
}

export function* completeNested(scope: Scope, own: Doom | undefined): Task<void> {
  const frame = scope.frame as Frame;
  const parent = frame.parent as Frame;
  const { transaction } = frame;
  const isLive = (): boolean =>
    frame.savepoint !== undefined && parent.holdsTurn(frame) && !parent.isUndone && !frame.root.lost;
  try {
    if (!own) yield* drain(frame);
    if (!own && frame.failure) throw frame.failure.error;
    const doom = frame.doom ?? own ?? (frame.root.lost || parent.isUndone ? parent.firstDoom : undefined);
    if (doom) {
      frame.doom = doom;
      yield* undo(frame);
      record(scope, 'rolled-back-to-savepoint', doom, !own);
    } else {
      frame.state = 'kept';
      record(scope, frame.started ? 'released' : 'unused');
    }
    try {
      if (doom && isLive())
        yield Promise.resolve(
          transaction.onSavepoint(
            'rollbackToSavepoint',
            frame.savepoint as string,
            scope.step,
            doomAttributes(doom, !own),
          ),
        );
      if (isLive())
        yield Promise.resolve(transaction.onSavepoint('releaseSavepoint', frame.savepoint as string, scope.step));
    } catch (error) {
      // The nested work may still be there, so the parent must not commit.
      parent.doom ??= { cause: 'statement-failed', by: scope.name, thrown: { error } };
      if (!own?.thrown) throw error;
    }
    if (doom && !own) throw unexpectedRollback(scope, doom);
  } finally {
    parent.endTurn(frame);
  }
}

function* rollBack(scope: Scope, frame: Frame, unexpected: boolean): Task<void> {
  const doom = frame.doom as Doom;
  yield* undo(frame);
  const { transaction } = frame;
  const { physical } = transaction;
  record(scope, physical ? 'rolled-back' : 'unused', doom, unexpected);
  if (!physical) return;
  try {
    const done = within(
      transaction.step(scope.step, 'tx.rollback', 'rollback', scope.step && doomAttributes(doom, unexpected)),
      () => physical.rollback(),
    );
    if (isPromise(done)) yield done;
  } catch (cause) {
    const after = doom.thrown ? ` It followed ${describeError(doom.thrown.error)}` : '';
    throw new TransactionSystemError(`The rollback of ${scope.name} failed: ${describeError(cause)}.${after}`, {
      cause,
    });
  } finally {
    transaction.noteReleased();
  }
}

function* commit(scope: Scope, frame: Frame): Task<void> {
  const { transaction } = frame;
  const { physical } = transaction;
  frame.state = 'kept';
  try {
    const done = physical && within(transaction.step(scope.step, 'tx.commit', 'commit'), () => physical.commit());
    if (isPromise(done)) yield done;
    record(scope, physical ? 'committed' : 'unused');
  } catch (error) {
    frame.doom = { cause: 'commit-failed', by: scope.name, thrown: { error } };
    frame.state = 'undone';
    if (error instanceof TransactionSystemError) record(scope, 'unknown');
    else record(scope, 'rolled-back', frame.doom);
    throw error;
  } finally {
    transaction.noteReleased();
  }
}

/** Ends a scope that began a transaction, or that has none. */
export function* completeOwner(scope: Scope, own: Doom | undefined): Task<void> {
  const { frame } = scope;
  let doom = own;
  let raised: { error: unknown } | undefined;
  if (frame && own) {
    frame.doom ??= own;
    frame.undo();
  } else if (frame) noteUnfinished(frame);

  if (ownCallbacks(scope)) {
    try {
      if (!own && !frame?.doom) yield* beforeCommit(scope);
    } catch (error) {
      raised = { error };
      doom = { cause: 'callback-failed', by: scope.name, thrown: raised };
    }
    yield* beforeCompletion(scope);
  }
  if (scope.wantsRollback) doom ??= { cause: 'rollback-only', by: scope.name };
  if (scope.ownsCallbacks && scope.callbacks) scope.callbacks.open = false;

  let status: CompletionStatus = doom ? 'ROLLED_BACK' : 'COMMITTED';
  try {
    if (frame) {
      frame.doom ??= doom;
      yield* drain(frame);
      status = 'ROLLED_BACK';
      if (frame.doom) {
        yield* rollBack(scope, frame, !doom);
        if (!doom) throw unexpectedRollback(scope, frame.doom);
      } else {
        frame.check();
        yield* commit(scope, frame);
        status = 'COMMITTED';
      }
    }
  } catch (error) {
    raised = { error };
    if (error instanceof TransactionSystemError) status = 'UNKNOWN';
  }
  if (ownCallbacks(scope)) yield* afterCompletion(scope, status);
  if (raised) throw raised.error;
}
