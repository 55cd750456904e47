import {
  Attr,
  type DriverRollbackCause,
  type RollbackCause,
  type SpanEvent,
  type TxOutcome,
} from '@beanscope/shared/vocabulary';
import { callIn, lifecycleKey } from '../../spans/calls.js';
import { Fixed } from '../../spans/fixed.js';
import { watchRepeats } from '../../spans/repeats.js';
import { type Attributes, activeContext, Step } from '../../spans/step.js';
import type { Lifecycle } from '../../spans/step-context.js';
import { hideQuotedValues, safeText } from '../../spans/values.js';
import { controlOf, modesOf } from '../../sql/control.js';
import type { Dialect } from '../../sql/pieces.js';
import { SqlReader, type SqlText } from '../../sql/sql-text.js';
import { statementAttributes } from '../../sql/statement-attributes.js';
import { errorName, isError } from '../../support/errors.js';
import { appFunction, ownerIn } from './caller.js';
import { leaseOf } from './leases.js';

// What one connection is sent, as transactions and statements. An ORM shows a driver no more than its SQL.

export interface Answer {
  /** Read or changed. */
  rows?: number;
  /** PostgreSQL answered a COMMIT with ROLLBACK. */
  rolledBack?: boolean;
}

export type Done = (error: unknown, answer?: Answer) => void;

interface Transaction {
  readonly id: string;
  readonly name: string;
  readonly step: Step | undefined;
  /** The failed statement that stands in the way of a commit, or was the last thing sent. */
  failure: Attributes | undefined;
}

const longestName = 120;
const readers = { postgresql: new SqlReader('postgresql'), mysql: new SqlReader('mysql') };
const idPrefix = Math.random().toString(36).slice(2, 10);
let lastId = 0;

const surpriseFix =
  'Let the error through. If the transaction should go on after it, run that statement in a nested transaction, which is a savepoint.';

function finish(step: Step | undefined, error: unknown): void {
  if (!error) {
    step?.end();
    return;
  }
  const { errno, code } = error as { errno?: unknown; code?: unknown };
  const status = typeof errno === 'number' && errno > 0 ? errno : code;
  if (status !== undefined) step?.set({ [Attr.dbStatusCode]: String(status) });
  step?.fail(error);
}

export class Session {
  #transaction: Transaction | undefined;
  /** MySQL is told the isolation level before the transaction begins. */
  #nextModes: ReturnType<typeof modesOf>;

  constructor(
    private readonly connection: object,
    readonly dialect: Exclude<Dialect, 'sqlite'>,
    readonly namespace: string | undefined,
  ) {}

  /** Call it when a text is sent, and what it gives when the answer has come. */
  send(text: string, values: unknown): Done {
    const params = Array.isArray(values) ? values : values === undefined || values === null ? [] : [values];
    const sql = readers[this.dialect].read(text, params.length > 0);
    const done = this.#dispatch(sql, params);
    const modes = modesOf(sql);
    if (modes && !this.#transaction) this.#nextModes = modes;
    else if (modes) this.#setModes(modes);
    let isDone = false;
    return (error, answer) => {
      if (isDone) return;
      isDone = true;
      if (isError(error)) hideQuotedValues(error);
      done(error, answer);
    };
  }

  /** A database rolls back what a connection leaves open. */
  closed(): void {
    if (this.#transaction)
      this.#conclude(this.#transaction, 'rolled-back', { [Attr.rollbackCause]: 'connection-closed' });
  }

  #dispatch(sql: SqlText, params: unknown[]): Done {
    const open = this.#transaction;
    const control = controlOf(sql, open !== undefined);
    // A second BEGIN commits the first on MySQL, and is ignored by PostgreSQL.
    if (control.does === 'begin' && (!open || this.dialect === 'mysql')) {
      if (open) this.#conclude(open, 'committed');
      return this.#begin();
    }
    if (open && 'savepoint' in control) return this.#savepoint(open, control.does, control.savepoint);
    if (!open || !('chains' in control)) return this.#statement(sql, params, open);
    this.#transaction = undefined;
    const done = control.does === 'commit' ? this.#commit(open) : this.#rollback(open);
    if (control.chains) this.#begin()(undefined);
    return done;
  }

  #name(name: string): void {
    const lease = leaseOf(this.connection);
    if (lease && !lease.isNamed) Object.assign(lease, { name, isNamed: true });
  }

  #setModes({ isolation, readOnly }: NonNullable<ReturnType<typeof modesOf>>): void {
    this.#transaction?.step?.set({ [Attr.txIsolation]: isolation, [Attr.txReadOnly]: readOnly });
  }

  #child({ step, id }: Transaction, event: SpanEvent, name: string, attributes?: Attributes): Step | undefined {
    return step?.child(event, name, attributes ?? Fixed.none(event))?.setOne(Attr.txId, id);
  }

  #begin(): Done {
    const context = activeContext();
    const call = callIn(context);
    const name = (call?.isMethod ? call.name : (appFunction() ?? call?.name)) ?? 'a transaction';
    const id = `${idPrefix}-${++lastId}`;
    const step = Step.start(ownerIn(context), 'tx.scope', `transaction ${name}`, {
      [Attr.txId]: id,
      [Attr.txName]: name,
      [Attr.txAction]: 'began',
      [Attr.txAtDriver]: true,
    });
    const transaction: Transaction = { id, name, step, failure: undefined };
    this.#transaction = transaction;
    this.#name(name);
    if (this.#nextModes && this.dialect === 'mysql') this.#setModes(this.#nextModes);
    this.#nextModes = undefined;
    const begin = this.#child(transaction, 'tx.begin', 'begin');
    return (error) => {
      finish(begin, error);
      if (!error) return;
      step?.markFailed(errorName(error));
      this.#conclude(transaction, 'rolled-back', this.#blame('statement-failed', name, error));
    };
  }

  #blame(cause: RollbackCause | DriverRollbackCause, decidedBy: string | undefined, error: unknown): Attributes {
    return {
      [Attr.rollbackCause]: cause,
      [Attr.rollbackDecidedBy]: decidedBy,
      [Attr.rollbackErrorType]: errorName(error),
      [Attr.rollbackErrorMessage]: safeText(error).slice(0, 2000),
    };
  }

  #conclude(transaction: Transaction, outcome: TxOutcome, why?: Attributes): void {
    if (this.#transaction === transaction) this.#transaction = undefined;
    transaction.step?.set({ [Attr.txOutcome]: outcome, ...why });
    transaction.step?.end();
  }

  #commit(transaction: Transaction): Done {
    const step = this.#child(transaction, 'tx.commit', 'commit');
    return (error, answer) => {
      finish(step, error);
      if (answer?.rolledBack) {
        const surprise = { [Attr.rollbackUnexpected]: true, [Attr.fix]: surpriseFix };
        this.#conclude(transaction, 'rolled-back', { ...transaction.failure, ...surprise });
      } else if (!error) this.#conclude(transaction, 'committed');
      else if (isRefusal(error))
        this.#conclude(transaction, 'rolled-back', this.#blame('commit-failed', transaction.name, error));
      else this.#conclude(transaction, 'unknown');
    };
  }

  /** The app's own reason never reaches the driver, so without a failed statement none is given. */
  #rollback(transaction: Transaction): Done {
    const step = this.#child(transaction, 'tx.rollback', 'rollback');
    return (error) => {
      const why = transaction.failure ?? { [Attr.rollbackCause]: 'requested' };
      step?.set(why);
      finish(step, error);
      this.#conclude(transaction, 'rolled-back', why);
    };
  }

  #savepoint(
    transaction: Transaction,
    does: 'savepoint' | 'rollback_to_savepoint' | 'release_savepoint',
    name: string,
  ): Done {
    const step = this.#child(transaction, `tx.${does}`, does.replaceAll('_', ' '), { [Attr.txSavepoint]: name });
    return (error) => {
      if (does === 'rollback_to_savepoint' && !error) {
        step?.set(transaction.failure ?? { [Attr.rollbackCause]: 'requested' });
        transaction.failure = undefined;
      }
      if (error && this.dialect === 'postgresql')
        transaction.failure ??= this.#blame('statement-failed', transaction.name, error);
      finish(step, error);
    };
  }

  #statement(sql: SqlText, params: unknown[], transaction: Transaction | undefined): Done {
    const { operation, redacted } = sql;
    const active = activeContext();
    const context = transaction?.step?.context.lasting ?? active;
    const attributes = statementAttributes(this, sql, sql.source, params);
    const step = Step.start(ownerIn(context), 'sql.statement', operation, attributes, context);
    step?.setOne(Attr.txId, transaction?.id);
    this.#name(redacted.slice(0, longestName));
    // The migrations and seeds of a start repeat themselves for good reason.
    const isStarting = (active.getValue(lifecycleKey) as Lifecycle | undefined)?.ended === false;
    const call = step && !isStarting ? callIn(context) : undefined;
    // Some ORMs write the values into the text.
    const count =
      call && watchRepeats(call, { text: redacted, operation, values: [sql.source, ...params], transaction });
    return (error, answer) => {
      const repeat = count?.(error ? undefined : (answer?.rows ?? 0));
      if (repeat) step?.set(repeat);
      finish(step, error);
      if (!transaction) return;
      // PostgreSQL refuses all that follows a failure. MySQL goes on, so there only the last statement can be the cause.
      if (this.dialect === 'mysql')
        transaction.failure = error ? this.#blame('requested', undefined, error) : undefined;
      else if (error) transaction.failure ??= this.#blame('statement-failed', transaction.name, error);
    };
  }
}

/** The server itself said no, and the connection still stands. */
function isRefusal(error: unknown): boolean {
  const { severity, sqlState, fatal } = error as { severity?: string; sqlState?: string; fatal?: boolean };
  return severity === 'ERROR' || (Boolean(sqlState) && !fatal);
}
