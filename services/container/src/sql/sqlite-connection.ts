import { setTimeout as sleep } from 'node:timers/promises';
import { types } from 'node:util';
import type Database from 'better-sqlite3';
import { messageOf } from '../support/errors.js';
import type { MaybePromise, Untyped } from '../support/objects.js';
import { requirePeer } from '../support/optional-package.js';
import { TransactionError } from '../transaction/errors.js';
import type { Result, Statement } from './data-source.js';
import * as errors from './errors.js';
import { ForeignKeyGuard, keyQuery } from './sqlite-schema.js';

const table: errors.ErrorTable = [
  [/^SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY|ROWID)/, errors.DuplicateKeyError],
  [/^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/, errors.DataIntegrityViolationError],
  [/^SQLITE_(BUSY|LOCKED)/, errors.CannotAcquireLockError],
  [/^SQLITE_ERROR/, errors.BadSqlGrammarError],
  [/^SQLITE_(FULL|IOERR|CORRUPT|CANTOPEN|NOTADB|NOMEM)/, errors.DataAccessResourceFailureError],
];

const mostPrepared = 200;

function translate(cause: unknown): Error {
  if (cause instanceof TransactionError) return cause;
  const { code } = cause as { code?: string };
  return errors.translate(cause, code, table, code ? errors.DataAccessError : errors.InvalidDataAccessApiUsageError);
}

/** The other drivers take booleans and dates, and better-sqlite3 does not. A whole number must not be stored as 1.0. */
function bindable(value: unknown): unknown {
  if (typeof value === 'boolean') return value ? 1n : 0n;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  return types.isDate(value) ? value.toISOString() : value;
}

/** Integers are read as bigints, and stay so only where a number would round them. */
function exact(value: unknown): unknown {
  if (typeof value !== 'bigint') return value;
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

function exactRow(row: Untyped): unknown {
  if (Array.isArray(row)) return row.map(exact);
  for (const column in row) if (typeof row[column] === 'bigint') row[column] = exact(row[column]);
  return row;
}

/** Throws once the transaction's timeout has passed. SQLite cannot be interrupted, so it is asked between steps. */
export type TimeCheck = () => unknown;

export interface ConnectionOptions {
  filename: string;
  readonly: boolean;
  pragmas: Readonly<Record<string, string | number | boolean>>;
  busyTimeoutMs: number;
}

/** One connection. It never waits for a lock inside the driver, where waiting would stop the event loop. */
export class SqliteConnection {
  readonly #database: Database.Database;
  readonly #prepared = new Map<string, Database.Statement>();
  readonly #busyTimeoutMs: number;
  /** Made for a transaction that sends a pragma. */
  #guard: ForeignKeyGuard | undefined;

  constructor({ filename, readonly, pragmas, busyTimeoutMs }: ConnectionOptions) {
    const Driver = requirePeer<typeof Database>('better-sqlite3', 'SqliteDataSource', 'better-sqlite3@12');
    this.#busyTimeoutMs = busyTimeoutMs;
    let database: Database.Database | undefined;
    try {
      database = new Driver(filename, { readonly, timeout: 0 });
      for (const [name, value] of Object.entries(pragmas)) database.pragma(`${name} = ${value}`);
    } catch (cause) {
      database?.close();
      if (String((cause as { code?: string }).code).startsWith('SQLITE_BUSY')) throw translate(cause);
      throw new errors.CannotGetConnectionError(
        `The SQLite database '${filename}' cannot be opened: ${messageOf(cause)}. Check its path and permissions.`,
        { cause },
      );
    }
    this.#database = database.defaultSafeIntegers();
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  #prepare(sql: string): Database.Statement {
    let prepared = this.#prepared.get(sql);
    if (!prepared) {
      prepared = this.#database.prepare(sql);
      if (this.#prepared.size >= mostPrepared) this.#prepared.delete(this.#prepared.keys().next().value as string);
      // A pragma acts when it is prepared.
      if (!/^\s*pragma/i.test(sql)) this.#prepared.set(sql, prepared);
    }
    return prepared;
  }

  /** Whether a statement is sure to change nothing. */
  onlyReads({ sql, form }: Statement): boolean {
    if (form === 'script' || !['SELECT', 'WITH', 'VALUES', 'EXPLAIN'].includes(sql.operation)) return false;
    try {
      return this.#prepare(sql.text).readonly;
    } catch {
      return sql.operation === 'SELECT';
    }
  }

  /** Our own look-ups are kept apart by a comment, since a prepared statement remembers how it gives rows. */
  readonly #prepareOwn = (sql: string): Database.Statement => this.#prepare(`${sql} -- schema`);

  #guardFor({ sql }: Statement): ForeignKeyGuard | undefined {
    if (!this.inTransaction) return undefined;
    if (this.#guard?.isWatching) return this.#guard;
    if (!sql.statements.some(({ redacted }) => /^pragma\b/i.test(redacted))) return undefined;
    this.#guard = new ForeignKeyGuard(this.#prepareOwn);
    return this.#guard;
  }

  #runNow(statement: Statement, checkTime: TimeCheck | undefined): Result {
    const { sql, params, form } = statement;
    const guard = this.#guardFor(statement);
    if (form === 'script') {
      for (const one of guard || checkTime ? sql.statements : [sql]) {
        checkTime?.();
        guard?.admit(one);
        this.#database.exec(one.text);
      }
      return { rows: [], changes: 0 };
    }
    checkTime?.();
    guard?.admit(sql);
    const prepared = this.#prepare(sql.text);
    const values = params.map(bindable);
    if (prepared.reader) {
      const rows = prepared
        .raw(form !== 'objects')
        .all(...values)
        .map(exactRow);
      const columns = statement.namesColumns ? prepared.columns().map(({ name }) => name) : undefined;
      return { rows, columns, changes: prepared.readonly ? 0 : rows.length };
    }
    const findKey = form === 'key' ? keyQuery(sql.redacted, this.#prepareOwn) : undefined;
    const { changes, lastInsertRowid } = prepared.run(...values);
    return { rows: [], changes, key: exact(findKey ? findKey.get(lastInsertRowid) : lastInsertRowid) };
  }

  run(statement: Statement, checkTime?: TimeCheck): MaybePromise<Result> {
    const work = (): Result => {
      const result = this.#runNow(statement, checkTime);
      checkTime?.();
      return result;
    };
    // Half of a script may have run, so it cannot be tried again.
    return whenUnlocked(work, statement.sql.statements.length > 1 ? 0 : this.#busyTimeoutMs);
  }

  begin(readOnly: boolean, checkTime: TimeCheck): MaybePromise<void> {
    this.#guard = undefined;
    return whenUnlocked(() => {
      checkTime();
      this.#prepare(readOnly ? 'begin' : 'begin immediate').run();
    }, this.#busyTimeoutMs);
  }

  control(sql: string): MaybePromise<void> {
    return whenUnlocked(() => void this.#prepare(sql).run(), this.#busyTimeoutMs);
  }

  close(): void {
    this.#database.close();
  }
}

/** Tries again while another process, or another data source on the file, holds the lock. */
export function whenUnlocked<T>(work: () => T, timeoutMs: number, waited = 0): MaybePromise<T> {
  try {
    return work();
  } catch (cause) {
    const error = translate(cause);
    if (!String((error as errors.DataAccessError).code).startsWith('SQLITE_BUSY') || waited >= timeoutMs) throw error;
    const pause = Math.min(1 + waited / 2, 25);
    return sleep(pause).then(() => whenUnlocked(work, timeoutMs, waited + pause));
  }
}
