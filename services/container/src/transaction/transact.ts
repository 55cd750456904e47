import { types } from 'node:util';
import { Attr, type TxAction } from '@beanscope/shared/vocabulary';
import { ownerOfBean } from '../spans/calls.js';
import { Fixed } from '../spans/fixed.js';
import { Level } from '../spans/settings.js';
import { isSampled, type Owner, present, Step, within } from '../spans/step.js';
import { describeError, warn, warnOnce } from '../support/errors.js';
import { isPromise, methodOf } from '../support/objects.js';
import { Pending, start, type Task } from '../support/task.js';
import { notify } from './callbacks.js';
import { completeJoined, completeNested, completeOwner } from './complete.js';
import { decide, type Propagation, type TransactionDefinition } from './definition.js';
import { IllegalTransactionStateError } from './errors.js';
import { Frame, lateAttributes, nestedFrame } from './frame.js';
import { noteBegun, noteEnded } from './in-flight.js';
import type { PhysicalTransaction, TransactionManager, TransactionStatus } from './manager.js';
import { currentScope, doomedError, Scope, type ScopedMethod, scopeOn, withoutFinished } from './scope.js';
import { type Doom, Transaction } from './transaction.js';

/** What each propagation does inside a transaction, and outside one. */
const actions: Record<Propagation, readonly [inside: TxAction, outside: TxAction]> = {
  REQUIRED: ['joined', 'began'],
  SUPPORTS: ['joined', 'none'],
  MANDATORY: ['joined', 'refused'],
  REQUIRES_NEW: ['began', 'began'],
  NOT_SUPPORTED: ['none', 'none'],
  NEVER: ['refused', 'none'],
  NESTED: ['nested', 'began'],
};

/** Who asks for a transaction. */
export interface Caller {
  manager: TransactionManager;
  managerName?: string;
  definition: TransactionDefinition;
  name: string;
  owner?: Owner;
  beanName?: string;
  /** A method that is not known to be async gets its transaction only when it turns out to need one. */
  isAsync: boolean;
  /** The method itself asks for the transaction, so a query builder that it returns must not run outside. */
  isExplicit?: boolean;
  method?: ScopedMethod;
  /** What its spans have in common. */
  spans?: { name: string; attributes: { [Action in TxAction]?: Fixed } };
}

type Work = (status: TransactionStatus) => unknown;

/** How the work ended, as far as a synchronous caller must know. */
interface Progress {
  gavePromise: boolean;
  outcome?: { value: unknown } | { error: unknown };
}

function attributesOf({ managerName, definition, name, beanName }: Caller, action: TxAction): Fixed {
  const began = action === 'began';
  return new Fixed({
    [Attr.beanName]: beanName,
    [Attr.txName]: name,
    [Attr.txManager]: managerName,
    [Attr.txPropagation]: definition.propagation ?? 'REQUIRED',
    [Attr.txAction]: action,
    [Attr.txIsolation]: began && definition.isolation !== 'DEFAULT' ? definition.isolation : undefined,
    [Attr.txReadOnly]: present(began && definition.readOnly),
    [Attr.txTimeoutSeconds]: began && definition.timeout !== -1 ? definition.timeout : undefined,
    [Attr.txHeldNanos]: began ? 0 : undefined,
  });
}

function startStep(caller: Caller, { owner, action, frame }: Scope): Step | undefined {
  caller.spans ??= { name: `transaction ${caller.name}`, attributes: {} };
  const { name, attributes } = caller.spans;
  attributes[action] ??= attributesOf(caller, action);
  return Step.start(owner, 'tx.scope', name, attributes[action])?.setOne(Attr.txId, frame?.transaction.id);
}

function newFrame({ manager, definition, name }: Caller, scope: Scope): Frame {
  const transaction = new Transaction(manager, definition, name, scope);
  const keep = (physical: PhysicalTransaction): void => {
    transaction.physical = physical;
    if (!(physical as { connectsLate?: boolean } | undefined)?.connectsLate) transaction.noteHeld();
  };
  return new Frame(transaction, undefined, name, () => {
    const begun = within(transaction.step(scope.step, 'tx.begin', 'begin'), () =>
      scope.bind(() => manager.begin(definition)),
    );
    return isPromise(begun) ? begun.then(keep) : keep(begun);
  });
}

/** Decides what a call does about the transaction around it. Gives the error if the call is refused. */
function place(caller: Caller, scope: Scope, outer: Scope | undefined): Error | undefined {
  const { propagation = 'REQUIRED' } = caller.definition;
  const around = outer?.frame;
  const isLate = around !== undefined && !around.isOpen;
  const action = actions[propagation][around && !(isLate && propagation === 'NEVER') ? 0 : 1];
  scope.action = 'refused';
  if (action === 'refused') {
    return new IllegalTransactionStateError(
      around
        ? `${scope.name} has the propagation NEVER, and is called inside the transaction of ${around.root.name}.`
        : `${scope.name} has the propagation MANDATORY, and is called with no transaction. Call it from a transactional method.`,
    );
  }
  if (around && (action === 'joined' || action === 'nested')) {
    if (isLate) return around.endedError();
    if (action === 'nested' && around.firstDoom) return doomedError(scope.name);
    scope.frame = action === 'joined' ? around : nestedFrame(around, scope.name, () => scope.step);
    around.running = (around.running ?? new Set<Scope>()).add(scope);
  } else if (action === 'began') scope.frame = newFrame(caller, scope);
  scope.action = action;
  scope.ownsCallbacks = action === 'began' || (action === 'none' && (around !== undefined || !outer?.callbacks?.open));
  scope.callbacks = scope.ownsCallbacks ? { list: [], open: true } : outer?.callbacks;
  return undefined;
}

function ownDoom(scope: Scope, thrown: Doom['thrown']): Doom | undefined {
  if (thrown) {
    const { rollback, rule } = decide(scope.definition, thrown.error);
    scope.step?.set({ [Attr.txRule]: rule });
    if (rollback) return { cause: 'error', by: scope.name, thrown };
  }
  return scope.wantsRollback ? { cause: 'rollback-only', by: scope.name } : undefined;
}

function* runWork(caller: Caller, scope: Scope, work: Work, progress: Progress): Task<unknown> {
  const { frame } = scope;
  const opens = scope.action === 'began' || scope.action === 'nested';
  const opensAtOnce = opens && !scope.method?.isProvisional;
  if (caller.isAsync && opensAtOnce && frame) {
    frame.open();
    if (frame.opening) yield frame.opening;
    frame.check();
  }
  const result = scope.run(() => {
    const given = work(scope);
    // A query builder that the work returns is run here, while the transaction is current.
    return (caller.isAsync || caller.isExplicit) && !isPromise(given) && methodOf(given, 'then')
      ? Promise.resolve(given)
      : given;
  });
  if (isPromise(result)) {
    progress.gavePromise = true;
    if (opensAtOnce) frame?.open();
    return yield result;
  }
  if (caller.isAsync || !opens || !frame?.started) return result;
  throw new IllegalTransactionStateError(
    `${scope.name} used its transaction and returned without a promise, so its caller could not learn whether the commit succeeded. Declare it async, and await its statements. If it is written async, another decorator has hidden that and drops its promise: put @Transactional below that one.`,
  );
}

/** The life of a transactional call, from top to bottom. */
function* call(caller: Caller, work: Work, progress: Progress, parent: Scope | undefined): Task<unknown> {
  const { resource } = caller.manager;
  const outer = scopeOn(resource, parent);
  const owner = caller.owner ?? ownerOfBean(caller.manager) ?? ownerOfBean(resource) ?? parent?.owner;
  const scope = new Scope(resource, caller.definition, caller.name, owner, withoutFinished(resource, parent));
  scope.method = caller.method;
  const refusal = place(caller, scope, outer);
  if (scope.frame) noteBegun(scope);
  if (isSampled(Level.transactions)) scope.step = startStep(caller, scope);
  const { step } = scope;
  const setsAside = scope.ownsCallbacks ? outer : undefined;
  const suspended = setsAside?.frame?.isOpen ? setsAside.frame.transaction : undefined;
  try {
    if (refusal) {
      step?.set(lateAttributes(refusal));
      throw refusal;
    }
    notify(setsAside?.callbacks, 'suspend');
    if (suspended) step?.set({ [Attr.txSuspendedId]: suspended.id });
    suspended?.step(step, 'tx.suspend', 'suspend')?.end();

    let thrown: Doom['thrown'];
    let value: unknown;
    try {
      value = yield* runWork(caller, scope, work, progress);
    } catch (error) {
      thrown = { error };
    }
    progress.outcome = thrown ?? { value };
    if (scope.method && scope.action === 'began' && types.isGeneratorObject(value))
      warnOnce(
        `${scope.name} returned a generator, whose body runs after the transaction has ended. Do its writes in the method itself.`,
      );
    try {
      const own = ownDoom(scope, thrown);
      if (scope.action === 'joined') completeJoined(scope, own, thrown !== undefined);
      else yield* (scope.action === 'nested' ? completeNested : completeOwner)(scope, own);
    } finally {
      scope.ended = true;
      outer?.frame?.running?.delete(scope);
      suspended?.step(step, 'tx.resume', 'resume')?.end();
      notify(setsAside?.callbacks, 'resume');
    }
    if (thrown) throw thrown.error;
    step?.end();
    return value;
  } catch (error) {
    step?.fail(error);
    throw error;
  } finally {
    noteEnded(scope);
  }
}

/** Runs work under a propagation. Synchronous work that does not use its transaction stays synchronous. */
export function transact(caller: Caller, work: Work, around = currentScope): unknown {
  const progress: Progress = { gavePromise: false };
  const result = start(call(caller, work, progress, around()));
  if (!(result instanceof Pending)) return result;
  const { outcome } = progress;
  if (caller.isAsync || progress.gavePromise || !outcome) return result.promise.then(({ value }) => value);
  // Only async callbacks, or a rollback, are left.
  result.promise.catch((error) => {
    if (!('error' in outcome) || error !== outcome.error)
      warn(`${caller.name} had returned when this failed: ${describeError(error)}`);
  });
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
