import { describeError, warn } from '../support/errors.js';
import { methodOf } from '../support/objects.js';
import { compare } from '../support/order.js';
import type { Task } from '../support/task.js';
import type { CompletionStatus, TransactionSynchronization } from './manager.js';
import type { Callbacks, Scope } from './scope.js';

type Hook = Exclude<keyof TransactionSynchronization, 'order'>;

const inOrder = (list: readonly TransactionSynchronization[]): TransactionSynchronization[] =>
  list.toSorted((a, b) => compare(a.order ?? Infinity, b.order ?? Infinity));

/** With `quietly`, a failure is a warning and the rest still run. */
function* call(
  scope: Scope,
  list: readonly TransactionSynchronization[],
  hook: Hook,
  args: unknown[],
  quietly: boolean,
): Task<void> {
  for (const synchronization of inOrder(list)) {
    const method = methodOf(synchronization, hook);
    try {
      const result =
        method &&
        scope.run(() => {
          const given = method.apply(synchronization, args);
          return methodOf(given, 'then') ? Promise.resolve(given) : undefined;
        });
      if (result) yield result;
    } catch (error) {
      if (!quietly) throw error;
      warn(`the ${hook} callback of ${scope.name} failed: ${describeError(error)}`);
    }
  }
}

/** The callbacks that this scope must run: only the scope that made the list runs it. */
export function ownCallbacks(scope: Scope): readonly TransactionSynchronization[] | undefined {
  return scope.ownsCallbacks && scope.callbacks?.list.length ? scope.callbacks.list : undefined;
}

export function* beforeCommit(scope: Scope): Task<void> {
  const list = ownCallbacks(scope) ?? [];
  // A callback may publish an event whose listener adds another.
  for (let done = 0; done < list.length; ) {
    const round = list.slice(done);
    done = list.length;
    yield* call(scope, round, 'beforeCommit', [scope.definition.readOnly === true], false);
  }
}

export function* beforeCompletion(scope: Scope): Task<void> {
  yield* call(scope, ownCallbacks(scope) ?? [], 'beforeCompletion', [], true);
}

export function* afterCompletion(scope: Scope, status: CompletionStatus): Task<void> {
  const list = ownCallbacks(scope) ?? [];
  const outside = scope.aftermath();
  try {
    if (status === 'COMMITTED') yield* call(outside, list, 'afterCommit', [], false);
  } finally {
    yield* call(outside, list, 'afterCompletion', [status], true);
  }
}

export function notify(callbacks: Callbacks | undefined, hook: 'suspend' | 'resume'): void {
  if (callbacks?.open) for (const synchronization of inOrder(callbacks.list)) synchronization[hook]?.();
}
