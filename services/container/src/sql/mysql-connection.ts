import type mysql from 'mysql2/promise';
import { errorName } from '../support/errors.js';
import type { Untyped } from '../support/objects.js';
import type { TransactionDefinition } from '../transaction/definition.js';
import type { Result, RowSink, Statement } from './data-source.js';
import * as errors from './errors.js';
import { SavedSettings } from './mysql-settings.js';
import { type Connection, isolationSql } from './pool.js';
import type { SqlText } from './sql-text.js';

/** By error number. */
const table: errors.ErrorTable = [
  [/^(1022|1062|1586)$/, errors.DuplicateKeyError],
  [/^(1048|1216|1217|1264|1265|1292|1364|1366|1406|1451|1452|3819|4025)$/, errors.DataIntegrityViolationError],
  [/^1213$/, errors.DeadlockLoserDataAccessError],
  [/^(1205|3572)$/, errors.CannotAcquireLockError],
  [/^1020$/, errors.CannotSerializeTransactionError],
  [/^(1969|3024|PROTOCOL_SEQUENCE_TIMEOUT)$/, errors.QueryTimeoutError],
  [/^(1050|1051|1052|1054|1064|1136|1146|1305)$/, errors.BadSqlGrammarError],
];

const connectionEnded = /^(1053|1152|1927|4031|PROTOCOL_.*)$/;
const commitsByItself =
  /^((create|drop)\s+(?!\s*(or\s+replace\s+)?temporary)|alter|rename|truncate|lock|grant|revoke|(analyze|check)\s+((local|no_write_to_binlog)\s+)?(table|view)|set\s+password|optimize|repair|flush)/i;
const inTransactionFlag = 1;
const autocommitFlag = 2;
const writes = /^(insert|replace|update|delete)\b/i;

/** The statement of a text with which MySQL would commit the work before it. */
export function implicitCommitIn({ statements }: SqlText): string | undefined {
  return statements.find(({ redacted }) => commitsByItself.test(redacted))?.redacted;
}

/** mysql2's makers of typed values, which its older versions lack. */
type Typed = Record<'BIGINT' | 'NEWDECIMAL', (value: unknown) => unknown> | undefined;

/** mysql2 sends a number as a DOUBLE and a bigint as text, and with either `balance - ?` would lose digits. */
function exactly(typed: Typed, value: unknown): unknown {
  if (!typed || (typeof value !== 'number' && typeof value !== 'bigint')) return value;
  if (Number.isSafeInteger(value) || (typeof value === 'bigint' && BigInt.asIntN(64, value) === value))
    return typed.BIGINT(value);
  const text = String(value);
  return /^-?[\d.]{1,65}$/.test(text) ? typed.NEWDECIMAL(text) : value;
}

/** Several statements, or a procedure, answer with a list. Each answer is a set of rows, or a header with a count. */
function answersOf([reply, fields]: Untyped): Untyped[] {
  const isList = Array.isArray(fields) && (fields[0] === undefined || Array.isArray(fields[0]));
  return isList ? reply : [reply];
}

/** Those of the first set of rows. */
function columnsOf([, fields]: Untyped): string[] | undefined {
  const first = fields?.[0]?.name === undefined ? fields?.find(Array.isArray) : fields;
  return first?.map(({ name }: { name: string }) => name);
}

function resultOf(answers: readonly Untyped[], { statements }: SqlText, raw?: unknown): Result {
  const count = (answer: Untyped, at: number): number => {
    if (!Array.isArray(answer)) return Number(answer.affectedRows ?? 0);
    // With RETURNING there is no header.
    return answers.length === statements.length && writes.test(statements[at]?.redacted ?? '') ? answer.length : 0;
  };
  const key = answers.findLast(({ insertId }) => insertId)?.insertId;
  return {
    rows: answers.find(Array.isArray) ?? [],
    changes: answers.reduce((sum, answer, at) => sum + count(answer, at), 0),
    // The protocol has no sign, so what reads as negative may as well be an unsigned key above 2^63.
    key: key > 0 && !answers.some(Array.isArray) ? key : undefined,
    raw,
  };
}

export class MysqlConnection implements Connection {
  broken = false;
  /** From the latest reply that carried the server's status. */
  #status = autocommitFlag;
  #cancelled = false;
  readonly #settings = new SavedSettings((sql) => this.#send('query', { sql }));
  readonly #onError = (): void => {
    this.broken = true;
  };

  constructor(
    private readonly client: mysql.PoolConnection,
    private readonly typed: Typed,
    private readonly connectBeside: () => Promise<mysql.Connection>,
  ) {
    client.connection.on('error', this.#onError);
  }

  #translate(cause: unknown): Error {
    const { errno, code, fatal, sqlState } = cause as {
      errno?: number;
      code?: string;
      fatal?: boolean;
      sqlState?: string;
    };
    const number = sqlState === undefined ? code : String(errno);
    if (fatal || connectionEnded.test(number ?? '') || (sqlState === undefined && errorName(cause) !== 'TypeError'))
      this.broken = true;
    return errors.translate(cause, number, table, this.broken ? errors.DataAccessResourceFailureError : undefined);
  }

  async #send(method: 'query' | 'execute', options: object, values?: readonly unknown[]): Promise<unknown> {
    try {
      const raw = await this.client[method as 'query'](options as mysql.QueryOptions, values as Untyped);
      for (const { serverStatus } of answersOf(raw)) if (typeof serverStatus === 'number') this.#status = serverStatus;
      return raw;
    } catch (cause) {
      throw this.#translate(cause);
    }
  }

  run(statement: Statement): Promise<Result> {
    this.#cancelled = false;
    const inTransaction = (this.#status & inTransactionFlag) !== 0;
    const saved = this.#settings.saveFor(statement, inTransaction);
    if (!saved) return this.#run(statement);
    const result = saved.then(() => this.#run(statement));
    return inTransaction ? result : result.finally(() => this.#settings.restore().catch(this.#onError));
  }

  async #run({ sql, params, form, native, sink, isPrepared, namesColumns }: Statement): Promise<Result> {
    if (native) {
      // Named placeholders take an object, which only the query itself can hold.
      const { values = params } = native as Untyped;
      if (sink) return this.#stream(native, values, sink);
      const raw = await this.#send(isPrepared ? 'execute' : 'query', native, values);
      return resultOf(answersOf(raw), sql, raw);
    }
    // The server cannot prepare several statements as one.
    const inTurn = form === 'script' || (params.length > 0 && this.client.connection.config.multipleStatements);
    const values = params.map((value) => exactly(this.typed, value));
    const answers: unknown[] = [];
    let columns: Result['columns'];
    for (const { text, parameters } of inTurn ? sql.statements : [{ text: sql.text, parameters: values.length }]) {
      // An interrupted statement may end without an error, as sleep() does.
      if (this.#cancelled) break;
      const options = { sql: text, rowsAsArray: form !== 'objects' };
      const own = values.splice(0, parameters);
      // `execute` binds on the server; `query` would paste the values into the text.
      const raw = await (own.length > 0 ? this.#send('execute', options, own) : this.#send('query', options));
      if (form !== 'script') answers.push(...answersOf(raw));
      if (namesColumns) columns ??= columnsOf(raw);
    }
    return { ...resultOf(answers, sql), columns };
  }

  #stream(options: object, values: readonly unknown[], { rows, mayPause }: RowSink): Promise<Result> {
    const connection: Untyped = this.client.connection;
    let cancelled: Promise<void> | undefined;
    const abandon = (): void => {
      connection.resume();
      if (mayPause) cancelled = this.cancel().catch(() => {});
    };
    rows._read = () => connection.resume();
    rows.once('close', abandon);
    return new Promise<Result>((resolve, reject) => {
      const fail = (cause: unknown): void => reject(this.#translate(cause));
      connection.once('error', fail);
      connection
        .query(options, values)
        .on('result', (row: unknown) => rows.destroyed || rows.push(row) || !mayPause || connection.pause())
        .on('error', (cause: unknown) => cancelled ?? fail(cause))
        .on('end', () => {
          connection.off('error', fail);
          resolve({ rows: [], changes: 0 });
        });
    }).finally(() => {
      rows.off('close', abandon);
      rows._read = () => {};
      connection.resume();
      return cancelled;
    });
  }

  async cancel(): Promise<void> {
    this.#cancelled = true;
    const beside = await this.connectBeside();
    beside.on('error', () => {});
    await beside.query(`kill query ${Number(this.client.threadId)}`).finally(() => beside.end());
  }

  tidy({ sql: { statements } }: Statement, failed: boolean): void {
    // Half of a dump leaves tables locked and keys unchecked, and a whole one may have changed the database.
    const movedAway = (): boolean =>
      Boolean(this.client.connection.config.database) && statements.some(({ redacted }) => /^use\b/i.test(redacted));
    const isOpen = (this.#status & inTransactionFlag) !== 0;
    if (isOpen || !(this.#status & autocommitFlag) || (statements.length > 1 && (failed || movedAway())))
      this.broken = true;
    if (isOpen && !failed)
      throw new errors.InvalidDataAccessApiUsageError(
        'The statement left a transaction open, so its work is rolled back. Leave autocommit on, and use @Transactional or a TransactionTemplate.',
      );
  }

  async control(sql: string): Promise<void> {
    await this.#send('query', { sql });
    if (sql !== 'commit' && sql !== 'rollback') return;
    // The transaction has ended well, so a failure from here on only costs the connection.
    if (!this.#settings.isEmpty) await this.#settings.restore().catch(this.#onError);
    if (!(this.#status & autocommitFlag)) await this.#send('query', { sql: 'set autocommit = 1' }).catch(this.#onError);
  }

  async begin(definition: TransactionDefinition): Promise<void> {
    const isolation = isolationSql(definition);
    // Without SESSION, the level holds for the next transaction only.
    if (isolation) await this.control(`set transaction ${isolation}`);
    await this.control(definition.readOnly ? 'start transaction read only' : 'start transaction');
  }

  commit(): Promise<void> {
    return this.control('commit');
  }

  admit({ sql }: Statement): void {
    const offender = implicitCommitIn(sql);
    if (!offender) return;
    throw new errors.InvalidDataAccessApiUsageError(
      `On MySQL, '${offender.slice(0, 40)}' would commit the work before it. Run it outside a transaction.`,
    );
  }

  async effect(failed: boolean): Promise<'lost' | 'none'> {
    // An error does not say whether the transaction survived it. A deadlock's does not.
    if (failed) await this.control('do 0').catch(this.#onError);
    return this.#status & inTransactionFlag && !this.broken ? 'none' : 'lost';
  }

  release(): void {
    if (this.broken) this.client.destroy();
    else {
      this.client.connection.off('error', this.#onError);
      this.client.release();
    }
  }
}
