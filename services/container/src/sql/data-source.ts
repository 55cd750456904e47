import type { Readable } from 'node:stream';
import { AopInfrastructure } from '../aop/auto-proxy.js';
import { contextBound } from '../beans/definitions/hooks.js';
import type { Owner } from '../spans/step.js';
import type { MaybePromise, Untyped } from '../support/objects.js';
import type { TransactionDefinition } from '../transaction/definition.js';
import { type PhysicalTransaction, TransactionManager } from '../transaction/manager.js';
import type { Scope } from '../transaction/scope.js';
import type { Dialect } from './pieces.js';
import type { Reservation } from './reservation.js';
import type { SqlReader, SqlText } from './sql-text.js';

/** @internal */
export interface Statement {
  sql: SqlText;
  params: readonly unknown[];
  /** `script` may hold several statements; `arrays` gives each row as an array; `key` does too, for an insert. */
  form: 'objects' | 'arrays' | 'key' | 'script';
  /** Asks for the result's `columns`. */
  namesColumns?: boolean;
  /** A library's query, in the shape that the driver takes. */
  native?: object;
  /** On MySQL: the server binds the values of `native`. */
  isPrepared?: boolean;
  /** Outside a transaction: where its connection comes from, and stays. */
  reservation?: Reservation;
  /** On MySQL: takes the rows as they arrive, in place of the result. */
  sink?: RowSink;
}

/** @internal */
export interface RowSink {
  rows: Readable;
  /** Whether the connection may be kept waiting while `rows` is full. */
  mayPause: boolean;
}

/** @internal */
export interface Result {
  rows: Untyped[];
  /** In the query's order, with names that repeat. */
  columns?: string[];
  changes: number;
  /** The new row's key, where the database tells it without a RETURNING. */
  key?: unknown;
  /** The driver's own result. */
  raw?: unknown;
}

/** @internal */
export interface SqlTransaction extends PhysicalTransaction {
  /** Tells the scope what a failure did to the transaction. */
  run(statement: Statement, scope: Scope, remainingMs: number | undefined): MaybePromise<Result>;
}

/** A database and its connections: a SqliteDataSource, a PostgresDataSource or a MysqlDataSource. */
export abstract class DataSource {
  /** @internal */
  static readonly implements = [AopInfrastructure];
  abstract readonly dialect: Dialect;
  /** @internal */
  abstract readonly reader: SqlReader;
  /** The database's name, for spans. @internal */
  abstract readonly namespace: string | undefined;
  /** How long it waits for a transaction that does not end, if that was set. @internal */
  abstract readonly stallMs: number | undefined;
  /** @internal */
  owner: Owner | undefined;

  /** @internal */
  abstract begin(definition: TransactionDefinition, reservation?: Reservation): MaybePromise<SqlTransaction>;

  /** Runs a statement outside any transaction. @internal */
  abstract runAlone(statement: Statement): MaybePromise<Result>;

  /** Refuses new work, waits for open transactions, and closes the connections. A context calls it when it closes. */
  abstract close(): Promise<void>;

  /** @internal */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  [contextBound](owner: Owner): void {
    this.owner = owner;
  }
}

export function checkDataSource(dataSource: unknown, user: string): asserts dataSource is DataSource {
  if (!(dataSource instanceof DataSource)) {
    throw new TypeError(`${user} needs a dataSource: a SqliteDataSource, a PostgresDataSource or a MysqlDataSource.`);
  }
}

export class DataSourceTransactionManager extends TransactionManager {
  /** @internal */
  static readonly constructorTypes = { dataSource: DataSource };

  constructor(readonly dataSource: DataSource) {
    super();
  }

  afterPropertiesSet(): void {
    checkDataSource(this.dataSource, 'A DataSourceTransactionManager');
  }

  override get resource(): object {
    return this.dataSource;
  }

  begin(definition: TransactionDefinition): MaybePromise<PhysicalTransaction> {
    checkDataSource(this.dataSource, 'A DataSourceTransactionManager');
    return this.dataSource.begin(definition);
  }
}

/** The three savepoint operations, which every database spells alike. @internal */
export function savepointsBy(
  run: (sql: string) => MaybePromise<void>,
): Required<Omit<PhysicalTransaction, 'commit' | 'rollback'>> {
  return {
    savepoint: (name) => run(`savepoint ${name}`),
    rollbackToSavepoint: (name) => run(`rollback to savepoint ${name}`),
    releaseSavepoint: (name) => run(`release savepoint ${name}`),
  };
}
