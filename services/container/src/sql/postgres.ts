import type pg from 'pg';
import { ownDriverObjects } from '../spans/own-drivers.js';
import { errorName, messageOf } from '../support/errors.js';
import type { Untyped } from '../support/objects.js';
import { requirePeer } from '../support/optional-package.js';
import type { TransactionDefinition } from '../transaction/definition.js';
import { UnexpectedRollbackError } from '../transaction/errors.js';
import { DataSource, type Result, type SqlTransaction, type Statement } from './data-source.js';
import * as errors from './errors.js';
import { type Connection, isolationSql, Pool } from './pool.js';
import type { Reservation } from './reservation.js';
import { SqlReader } from './sql-text.js';

/** The options of pg's Pool. */
export interface PostgresOptions {
  connectionString?: string;
  host?: string;
  port?: number;
  user?: string;
  database?: string;
  /** The size of the pool. Default 10. */
  max?: number;
  /** Also how long to wait while no connection comes free. Default 30,000 for that. */
  connectionTimeoutMillis?: number;
  [option: string]: Untyped;
}

/** By SQLSTATE. */
const table: errors.ErrorTable = [
  [/^23505/, errors.DuplicateKeyError],
  [/^2[23]/, errors.DataIntegrityViolationError],
  [/^40P01/, errors.DeadlockLoserDataAccessError],
  [/^40001/, errors.CannotSerializeTransactionError],
  [/^55P03/, errors.CannotAcquireLockError],
  [/^57014/, errors.QueryTimeoutError],
  [/^42(?!501)/, errors.BadSqlGrammarError],
  [/^(08|53|57P|58|25P03)/, errors.DataAccessResourceFailureError],
];

const int8 = 20;
/** How pg_dump begins. It also lifts the session's time limits, and puts nothing back. */
const dumpHeader = /set_config\('search_path', '', false\)/;
const writes = /^(INSERT|UPDATE|DELETE|MERGE)$/;

/** @internal */
export const isSubmittable = (query: Untyped): boolean => typeof query?.submit === 'function';

class PostgresConnection implements Connection {
  broken = false;
  /** It still works, and must not serve the next caller. */
  #ranDump = false;
  /** Without a listener, a connection that dies between statements would crash the process. */
  readonly #onError = (): void => {
    this.broken = true;
  };

  constructor(
    private readonly client: pg.PoolClient,
    private readonly driver: typeof pg,
  ) {
    client.on('error', this.#onError);
  }

  async #query(config: object, values?: readonly unknown[]): Promise<pg.QueryResult> {
    try {
      if (isSubmittable(config)) return await this.#submit(config);
      return await this.client.query(config as pg.QueryConfig, values as unknown[]);
    } catch (cause) {
      const { severity, code } = cause as { severity?: string; code?: string };
      // An error without a severity is not the server's, and leaves the connection in an unknown state.
      if (severity === undefined || /^(08|57P|25P03)/.test(code ?? '') || severity === 'FATAL') this.broken = true;
      // The driver's own query_timeout only stops waiting.
      if (messageOf(cause) === 'Query read timeout') this.cancel().catch(() => {});
      const isOfValue = errorName(cause) === 'TypeError';
      throw errors.translate(
        cause,
        severity && code,
        table,
        this.broken && !isOfValue ? errors.DataAccessResourceFailureError : undefined,
      );
    }
  }

  /** A cursor, a stream or a COPY has the connection until the client tells it of its end. Its rows go to it alone. */
  #submit(query: Untyped): Promise<pg.QueryResult> {
    return new Promise((resolve, reject) => {
      const ends = { handleError: reject, handleReadyForQuery: () => resolve({ rows: [] } as Untyped) };
      for (const [name, settle] of Object.entries(ends)) {
        const original = query[name];
        query[name] = (...args: [unknown]): unknown => {
          settle(args[0]);
          return original.apply(query, args);
        };
      }
      this.client.query(query);
    });
  }

  async run({ sql, params, form, native, namesColumns }: Statement): Promise<Result> {
    if (form === 'script' && dumpHeader.test(sql.text)) this.#ranDump = true;
    const rowMode = form === 'arrays' || form === 'key' ? 'array' : undefined;
    const raw = await this.#query(native ?? { text: sql.text, rowMode }, params);
    const columnsOf = (result?: pg.QueryResult): Result['columns'] =>
      namesColumns ? result?.fields.map(({ name }) => name) : undefined;
    if (Array.isArray(raw)) {
      const results: pg.QueryResult[] = raw;
      const last = results.findLast(({ fields }) => fields.length > 0);
      return {
        rows: last?.rows ?? [],
        columns: columnsOf(last),
        changes: results.reduce((sum, { command, rowCount }) => sum + (writes.test(command) ? (rowCount ?? 0) : 0), 0),
        raw,
      };
    }
    // pg gives every bigint as text, and insert() promises a number where one can hold the key.
    const key = form === 'key' && raw.fields[0]?.dataTypeID === int8 ? raw.rows[0]?.[0] : undefined;
    const isSafe = typeof key === 'string' && Number.isSafeInteger(Number(key));
    return {
      rows: raw.rows,
      columns: columnsOf(raw),
      changes: raw.rowCount ?? 0,
      key: isSafe ? Number(key) : undefined,
      raw,
    };
  }

  /** The protocol's own request, which needs no login and no free slot, and passes through a pooler. */
  cancel(): Promise<void> {
    const { host, port, processID, secretKey } = this.client as Untyped;
    const line = new (this.driver as Untyped).Connection();
    return new Promise((resolve, reject) => {
      line.on('error', reject).on('end', resolve);
      line.on('connect', () => line.cancel(processID, secretKey));
      line.stream.setTimeout(5000, () => line.stream.destroy());
      if (host.startsWith('/')) line.connect(`${host}/.s.PGSQL.${port}`);
      else line.connect(port, host);
    });
  }

  async control(text: string): Promise<void> {
    await this.#query({ text });
  }

  begin(definition: TransactionDefinition): Promise<void> {
    return this.control(`begin ${isolationSql(definition) ?? ''} ${definition.readOnly ? 'read only' : ''}`);
  }

  async commit(): Promise<void> {
    const { command } = await this.#query({ text: 'commit' });
    if (command !== 'COMMIT')
      throw new UnexpectedRollbackError(
        'PostgreSQL rolled the transaction back in place of committing it, because a statement had failed.',
      );
  }

  effect(failed: boolean): 'aborted' | 'none' {
    return failed ? 'aborted' : 'none';
  }

  release(): void {
    this.broken ||= this.#ranDump;
    if (!this.broken) this.client.off('error', this.#onError);
    this.client.release(this.broken);
  }
}

/** PostgreSQL through the package pg. */
export class PostgresDataSource extends DataSource {
  readonly dialect = 'postgresql';
  /** @internal */
  readonly reader = new SqlReader('postgresql');
  /** @internal */
  readonly namespace: string | undefined;
  /** @internal */
  readonly stallMs: number | undefined;
  readonly #pool: Pool;

  constructor(options: PostgresOptions = {}) {
    super();
    const driver = requirePeer<typeof pg>('pg', 'PostgresDataSource');
    const pool = new driver.Pool(options);
    ownDriverObjects.add(pool);
    // The pool drops an idle connection that fails, and the next statement gets a new one.
    pool.on('error', () => {});
    this.namespace = options.database ?? /\/\/[^/]*\/([^/?@]+)(\?|$)/.exec(options.connectionString ?? '')?.[1];
    this.stallMs = options.connectionTimeoutMillis || undefined;
    this.#pool = new Pool({
      size: pool.options.max,
      stallMs: this.stallMs,
      connect: async () => new PostgresConnection(await pool.connect(), driver),
      end: () => pool.end(),
    });
  }

  /** @internal */
  begin(definition: TransactionDefinition, reservation?: Reservation): Promise<SqlTransaction> {
    return this.#pool.begin(definition, reservation);
  }

  /** @internal */
  runAlone(statement: Statement): Promise<Result> {
    return this.#pool.runAlone(statement);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
