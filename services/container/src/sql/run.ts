import { Attr } from '@beanscope/shared/vocabulary';
import { callIn } from '../spans/calls.js';
import { watchRepeats } from '../spans/repeats.js';
import { Level } from '../spans/settings.js';
import { activeContext, isSampled, isTracing, Step } from '../spans/step.js';
import { isObject, isPromise, type MaybePromise } from '../support/objects.js';
import { type Frame, lateAttributes } from '../transaction/frame.js';
import { currentScope, type Scope, scopeOn } from '../transaction/scope.js';
import type { DataSource, Result, SqlTransaction, Statement } from './data-source.js';
import { InvalidDataAccessApiUsageError } from './errors.js';
import { expandLists } from './lists.js';
import type { SqlText } from './sql-text.js';
import { statementAttributes } from './statement-attributes.js';
import { checkStrayLists } from './stray-lists.js';
import { asArray, isInvalidDate, isIterable, isList, whyUnsendable } from './values.js';

// The one way from SqlTemplate, Drizzle and a transaction-aware pool to a connection.

const control =
  /^(begin(?!\s+not\s+atomic)|start\s+transaction|commit|end\b|rollback|abort|savepoint|release|prepare\s+transaction|set\s+(session\s+|@@)?autocommit)/i;
const longestName = 120;

/** A dump may turn autocommit off and commit each table. On a connection of its own, that harms no one. */
function commitsAsDump({ sql, form }: Statement): boolean {
  const has = (pattern: RegExp): boolean => sql.statements.some(({ redacted }) => pattern.test(redacted));
  return form === 'script' && has(/^set\b.*\bautocommit\s*=/is) && has(/^commit$/i);
}

function check(statement: Statement, dataSource: DataSource, inTransaction: boolean): void {
  const { sql, params, form, native } = statement;
  let offenders = sql.statements.filter(({ redacted }) => control.test(redacted));
  if (offenders.length > 0 && !inTransaction && dataSource.dialect === 'mysql' && commitsAsDump(statement))
    offenders = offenders.filter(({ redacted }) => !/^(set|commit)\b/i.test(redacted));
  const [offender] = offenders;
  if (offender) {
    throw new InvalidDataAccessApiUsageError(
      `'${offender.redacted.slice(0, 40)}' would control a transaction behind the manager's back. Use @Transactional or a TransactionTemplate.`,
    );
  }
  if (native || form === 'script') return;
  if (sql.parameters !== undefined && sql.parameters !== params.length) {
    const hint = dataSource.dialect === 'postgresql' ? ' Write the JSON operator as ??.' : '';
    throw new InvalidDataAccessApiUsageError(
      `The statement has ${sql.parameters} parameters and is given ${params.length} values.${hint}\n  ${sql.redacted.slice(0, 200)}`,
    );
  }
  const missing = [...params].indexOf(undefined);
  if (missing >= 0)
    throw new InvalidDataAccessApiUsageError(
      `Value ${missing} is undefined. Give null for SQL's NULL.\n  ${sql.redacted.slice(0, 200)}`,
    );
}

/** The statement as the database gets it. */
function prepare(statement: Statement, dataSource: DataSource, inTransaction: boolean): Statement {
  check(statement, dataSource, inTransaction);
  // A library's values are the driver's to judge, but a prepared statement would store this one as 0000-00-00.
  const isJudged = statement.native
    ? statement.isPrepared && statement.params.some(isInvalidDate)
    : statement.params.some(isObject);
  if (!isJudged) return statement;
  const params = statement.params.map(asArray);
  for (const [index, value] of params.entries()) {
    const why = whyUnsendable(value);
    if (why)
      throw new InvalidDataAccessApiUsageError(
        `Value ${index} holds ${why}.\n  ${statement.sql.redacted.slice(0, 200)}`,
      );
  }
  if (params.some(isList)) checkStrayLists(statement.sql, dataSource.dialect, params);
  const expanded = params.some(isIterable) && expandLists(statement.sql.source, dataSource.dialect, params);
  if (!expanded) return { ...statement, params };
  return { ...statement, sql: dataSource.reader.read(expanded.sql, true), params: expanded.params };
}

function startStep(
  dataSource: DataSource,
  scope: Scope | undefined,
  sql: SqlText,
  values: readonly unknown[],
): Step | undefined {
  const attributes = statementAttributes(dataSource, sql, sql.text, values);
  const step = Step.start(scope?.owner ?? dataSource.owner, 'sql.statement', sql.operation, attributes);
  return step?.setOne(Attr.txId, scope?.frame?.transaction.id);
}

function send(dataSource: DataSource, scope: Scope | undefined, given: Statement): MaybePromise<Result> {
  const statement = prepare(given, dataSource, scope?.frame !== undefined);
  if (!scope?.frame) return dataSource.runAlone(statement);
  return scope.use((physical, remainingMs) => (physical as SqlTransaction).run(statement, scope, remainingMs));
}

/** `over` gets the result, or nothing after a failure. */
function traced<T>(step: Step | undefined, work: () => MaybePromise<T>, over?: (result?: T) => void): MaybePromise<T> {
  if (!step) return work();
  const succeed = (result: T): T => {
    over?.(result);
    step.end();
    return result;
  };
  const fail = (error: unknown): never => {
    over?.();
    step.set({ [Attr.dbStatusCode]: (error as { code?: string } | undefined)?.code, ...lateAttributes(error) });
    step.fail(error);
    throw error;
  };
  let result: MaybePromise<T>;
  try {
    result = step.run(work);
  } catch (error) {
    return fail(error);
  }
  return isPromise(result) ? result.then(succeed, fail) : succeed(result);
}

export function run(dataSource: DataSource, statement: Statement): MaybePromise<Result> {
  const scope = scopeOn(dataSource, currentScope());
  if (!isTracing(Level.transactions)) return send(dataSource, scope, statement);
  const step = isSampled(Level.transactions)
    ? startStep(dataSource, scope, statement.sql, statement.params)
    : undefined;
  const { redacted: text, operation } = statement.sql;
  const call = step && callIn(activeContext());
  const transaction = scope?.frame?.transaction;
  if (!transaction) {
    const name = call?.isMethod ? call.name : text.slice(0, longestName);
    Object.assign(statement, { holder: { name, owner: scope?.owner ?? dataSource.owner } });
  }
  if (!step) return send(dataSource, scope, statement);
  if (!call || statement.form === 'script') return traced(step, () => send(dataSource, scope, statement));
  const count = watchRepeats(call, { text, operation, values: statement.params, transaction });
  const over = (result?: Result): void => {
    const repeat = count(result && Math.max(result.rows.length, result.changes));
    if (repeat) step.set(repeat);
  };
  return traced(step, () => send(dataSource, scope, statement), over);
}

/** Runs one statement for each list of values, under one span. It needs a current transaction. */
export function runBatch(
  dataSource: DataSource,
  sql: SqlText,
  batch: readonly (readonly unknown[])[],
): MaybePromise<number[]> {
  const scope = scopeOn(dataSource, currentScope()) as Scope;
  const step = isTracing(Level.transactions)
    ? startStep(dataSource, scope, sql, [])?.setOne(Attr.dbBatchSize, batch.length)
    : undefined;
  return traced(step, async () => {
    const statements = batch.map((params) => prepare({ sql, params, form: 'objects' }, dataSource, true));
    // One turn for all, so that neither a commit nor a savepoint comes between them.
    return scope.use(async (physical) => {
      const counts: number[] = [];
      for (const statement of statements) {
        (scope.frame as Frame).check();
        counts.push((await (physical as SqlTransaction).run(statement, scope, scope.remainingMs())).changes);
      }
      return counts;
    });
  });
}
