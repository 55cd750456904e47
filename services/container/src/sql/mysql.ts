import type mysql from 'mysql2/promise';
import type { Untyped } from '../support/objects.js';
import { requirePeer } from '../support/optional-package.js';
import type { TransactionDefinition } from '../transaction/definition.js';
import { DataSource, type Result, type SqlTransaction, type Statement } from './data-source.js';
import * as errors from './errors.js';
import { type Connection, isolationSql, Pool } from './pool.js';
import { SqlReader } from './sql-text.js';

/** The options of mysql2's createPool. */
export interface MysqlOptions {
  uri?: string;
  host?: string;
  port?: number;
  user?: string;
  password?: string;
  database?: string;
  /** The size of the pool. Default 10. */
  connectionLimit?: number;
  /** How long to wait while no connection comes free. Default 30,000. */
  acquireTimeout?: number;
  [option: string]: Untyped;
}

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
  /^((create|drop)\s+(?!\s*(or\s+replace\s+)?temporary)|alter|rename|truncate|lock|grant|revoke|analyze\s+table|optimize|repair|flush)/i;
const inTransactionFlag = 1;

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

class MysqlConnection implements Connection {
  broken = false;
  /** From the latest reply that carried the server's status. */
  #inTransaction = false;
  readonly #onError = (): void => {
    this.broken = true;
  };

  constructor(
    private readonly client: mysql.PoolConnection,
    private readonly typed: Typed,
  ) {
    client.connection.on('error', this.#onError);
  }

  async #send(method: 'query' | 'execute', options: object, values?: readonly unknown[]): Promise<Result> {
    try {
      const raw: Untyped = await this.client[method as 'query'](options as mysql.QueryOptions, values as Untyped);
      const [reply, fields] = raw;
      // A procedure answers with its result sets, and then a header.
      const isCall = Array.isArray(fields?.[0]);
      const header = isCall ? reply.at(-1) : fields ? undefined : reply;
      if (typeof header?.serverStatus === 'number')
        this.#inTransaction = (header.serverStatus & inTransactionFlag) !== 0;
      return {
        rows: isCall ? reply[0] : fields ? reply : [],
        changes: header?.affectedRows ?? 0,
        insertId: header?.insertId,
        raw,
      };
    } catch (cause) {
      const { errno, code, fatal, sqlState } = cause as {
        errno?: number;
        code?: string;
        fatal?: boolean;
        sqlState?: string;
      };
      const number = sqlState === undefined ? code : String(errno);
      if (fatal || connectionEnded.test(number ?? '') || (sqlState === undefined && !(cause instanceof TypeError)))
        this.broken = true;
      throw errors.translate(cause, number, table, this.broken ? errors.DataAccessResourceFailureError : undefined);
    }
  }

  async run({ sql, params, form, native }: Statement, timeoutMs?: number): Promise<Result> {
    const timeout = timeoutMs === undefined ? undefined : Math.min(Math.ceil(timeoutMs), 2 ** 31 - 1);
    if (native) return this.#send('query', { ...native, timeout }, params);
    if (form !== 'script') {
      // `execute` binds on the server; `query` would paste the values into the text.
      return this.#send(
        params.length > 0 ? 'execute' : 'query',
        { sql: sql.text, rowsAsArray: form === 'arrays', timeout },
        params.length > 0 ? params.map((value) => exactly(this.typed, value)) : undefined,
      );
    }
    for (const { text } of sql.statements) await this.#send('query', { sql: text, timeout });
    return { rows: [], changes: 0 };
  }

  async control(sql: string): Promise<void> {
    await this.#send('query', { sql });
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
    const offender = sql.statements.find(({ redacted }) => commitsByItself.test(redacted));
    if (!offender) return;
    throw new errors.InvalidDataAccessApiUsageError(
      `On MySQL, '${offender.redacted.slice(0, 40)}' would commit the work before it. Run it outside a transaction.`,
    );
  }

  async effect(failed: boolean): Promise<'lost' | 'none'> {
    // An error does not say whether the transaction survived it. A deadlock's does not.
    if (failed) await this.control('do 0').catch(this.#onError);
    return this.#inTransaction && !this.broken ? 'none' : 'lost';
  }

  release(): void {
    if (this.broken) this.client.destroy();
    else {
      this.client.connection.off('error', this.#onError);
      this.client.release();
    }
  }
}

/** MySQL or MariaDB through the package mysql2. */
export class MysqlDataSource extends DataSource {
  readonly dialect = 'mysql';
  /** @internal */
  readonly reader = new SqlReader('mysql');
  /** @internal */
  readonly namespace: string | undefined;
  readonly #pool: Pool;

  constructor({ acquireTimeout, ...options }: MysqlOptions = {}) {
    super();
    const driver = requirePeer<typeof mysql>('mysql2/promise', 'MysqlDataSource', 'mysql2');
    // The server's limit of 16,382 prepared statements is shared by all connections.
    const pool = driver.createPool({
      maxPreparedStatements: 200,
      ...options,
    });
    const { config } = pool.pool as Untyped;
    this.namespace = config.connectionConfig.database;
    this.#pool = new Pool({
      size: config.connectionLimit || Infinity,
      stallMs: acquireTimeout,
      connect: async () => new MysqlConnection(await pool.getConnection(), (driver as Untyped).TypedParameter),
      end: () => pool.end(),
    });
  }

  /** @internal */
  begin(definition: TransactionDefinition): Promise<SqlTransaction> {
    return this.#pool.begin(definition);
  }

  /** @internal */
  runAlone(statement: Statement): Promise<Result> {
    return this.#pool.runAlone(statement);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
