import { Attr, type RollbackCause, type SpanEvent } from '@beanscope/shared/vocabulary';
import { Fixed } from '../spans/fixed.js';
import { type Attributes, type Owner, present, type Step, within } from '../spans/step.js';
import { safeText } from '../spans/values.js';
import { errorName, isError } from '../support/errors.js';
import { isPromise, type MaybePromise } from '../support/objects.js';
import type { TransactionDefinition } from './definition.js';
import { NestedTransactionNotSupportedError, TransactionTimedOutError } from './errors.js';
import type { Holder } from './gate.js';
import type { PhysicalTransaction, TransactionManager } from './manager.js';

/** Why work cannot be committed. */
export interface Doom {
  cause: RollbackCause;
  /** The name of the call that decided. */
  by: string;
  /** Boxed, since undefined can be thrown. */
  thrown?: { error: unknown };
}

export function doomAttributes({ cause, by, thrown }: Doom, unexpected = false): Attributes {
  return {
    [Attr.rollbackCause]: cause,
    [Attr.rollbackDecidedBy]: by,
    [Attr.rollbackErrorType]: thrown && errorName(thrown.error),
    [Attr.rollbackErrorMessage]: isError(thrown?.error) ? safeText(thrown.error).slice(0, 500) : undefined,
    [Attr.rollbackUnexpected]: present(unexpected),
  };
}

// It only has to tell processes apart, and crypto is slow to load.
const idPrefix = Math.floor(Math.random() * 2 ** 32)
  .toString(16)
  .padStart(8, '0');
let count = 0;

const savepointCalls = {
  savepoint: ['tx.savepoint', 'savepoint'],
  rollbackToSavepoint: ['tx.rollback_to_savepoint', 'roll back to savepoint'],
  releaseSavepoint: ['tx.release_savepoint', 'release savepoint'],
} as const;

/** One physical transaction, and the spans of its operations. */
export class Transaction {
  physical: PhysicalTransaction | undefined;
  /** The operation that is running on it now. */
  busy: Promise<unknown> | undefined;
  waitsFor: ReadonlySet<Holder> | undefined;
  readonly deadline: number | undefined;
  readonly #number = ++count;
  #savepoints = 0;
  #id: string | undefined;
  #heldFrom: number | undefined;

  constructor(
    readonly manager: TransactionManager,
    readonly definition: TransactionDefinition,
    readonly name: string,
    /** The call that began it. */
    private readonly scope: { owner: Owner | undefined; step: Step | undefined },
  ) {
    const timeout = this.#timeout;
    this.deadline = timeout < 0 ? undefined : performance.now() + timeout * 1000;
  }

  get #timeout(): number {
    const { timeout = -1 } = this.definition;
    return timeout < 0 ? (this.manager.defaultTimeout ?? -1) : timeout;
  }

  get id(): string {
    this.#id ??= `${idPrefix}-${this.#number}`;
    return this.#id;
  }

  timedOut(cause?: unknown): Error {
    return new TransactionTimedOutError(
      `The transaction of ${this.name} ran past its timeout of ${this.#timeout} s.`,
      cause ? { cause } : undefined,
    );
  }

  get owner(): Owner | undefined {
    return this.scope.owner;
  }

  /** From now on it holds a connection. */
  noteHeld(): void {
    const { step } = this.scope;
    this.#heldFrom = step?.elapsed;
    step?.setOne(Attr.txHeldFromNanos, this.#heldFrom);
  }

  noteReleased(): void {
    const { step } = this.scope;
    if (this.#heldFrom !== undefined) step?.setOne(Attr.txHeldNanos, step.elapsed - this.#heldFrom);
  }

  nextSavepoint(): string {
    return `beanscope_${++this.#savepoints}`;
  }

  step(parent: Step | undefined, event: SpanEvent, name: string, attributes?: Attributes): Step | undefined {
    return parent?.child(event, name, attributes ?? Fixed.none(event))?.setOne(Attr.txId, this.id);
  }

  /** Notes the operation, so that a rollback can wait for it. */
  track<T>(result: MaybePromise<T>): MaybePromise<T> {
    if (isPromise(result)) {
      const idle = (): void => {
        if (this.busy === busy) this.busy = undefined;
      };
      const busy: Promise<void> = result.then(idle, idle);
      this.busy = busy;
    }
    return result;
  }

  onSavepoint(
    call: keyof typeof savepointCalls,
    name: string,
    parent: Step | undefined,
    attributes?: Attributes,
  ): MaybePromise<void> {
    const method = this.physical?.[call];
    if (!method)
      throw new NestedTransactionNotSupportedError(
        `${this.manager.constructor.name} has no savepoints, so NESTED cannot be used. Use REQUIRED or REQUIRES_NEW.`,
      );
    const [event, title] = savepointCalls[call];
    return this.track(
      within(this.step(parent, event, title, { [Attr.txSavepoint]: name, ...attributes }), () =>
        method.call(this.physical, name),
      ),
    );
  }
}
