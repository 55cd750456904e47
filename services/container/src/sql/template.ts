import { AopInfrastructure } from '../aop/auto-proxy.js';
import type { MaybePromise, Untyped } from '../support/objects.js';
import { currentScope, scopeOn } from '../transaction/scope.js';
import { TransactionTemplate } from '../transaction/template.js';
import {
  checkDataSource,
  DataSource,
  DataSourceTransactionManager,
  type Result,
  type Statement,
} from './data-source.js';
import {
  EmptyResultDataAccessError,
  IncorrectResultSizeDataAccessError,
  InvalidDataAccessApiUsageError,
} from './errors.js';
import { run, runBatch } from './run.js';

export type Row = Record<string, Untyped>;
export type RowMapper<T> = (row: Row, index: number) => T;

function only<T>(items: readonly T[], what: string): T {
  if (items.length === 0)
    throw new EmptyResultDataAccessError(
      `The query gave no ${what}, and one is expected. Use query() where there may be none.`,
    );
  if (items.length > 1)
    throw new IncorrectResultSizeDataAccessError(`The query gave ${items.length} ${what}s, and one is expected.`);
  return items[0] as T;
}

/** Runs SQL in the current transaction, or by itself where there is none. `?` stands for a value on every database. */
export class SqlTemplate {
  /** @internal */
  static readonly implements = [AopInfrastructure];
  /** @internal */
  static readonly constructorTypes = { dataSource: DataSource };

  constructor(readonly dataSource: DataSource) {}

  afterPropertiesSet(): void {
    checkDataSource(this.dataSource, 'A SqlTemplate');
  }

  #run(sql: string, params: readonly unknown[], form: Statement['form']): MaybePromise<Result> {
    const { dataSource } = this;
    checkDataSource(dataSource, 'A SqlTemplate');
    if (!Array.isArray(params))
      throw new InvalidDataAccessApiUsageError('Give the values as one array: query(sql, [a, b]).');
    return run(dataSource, { sql: dataSource.reader.read(sql, params.length > 0), params, form });
  }

  /** Gives the number of rows that were changed. */
  async update(sql: string, params: readonly unknown[] = []): Promise<number> {
    return (await this.#run(sql, params, 'objects')).changes;
  }

  /** Gives the new row's key. On PostgreSQL, end the statement with `returning id`. */
  async insert<Key = number>(sql: string, params: readonly unknown[] = []): Promise<Key> {
    if (this.dataSource.dialect === 'postgresql' && !/\breturning\b/i.test(sql)) {
      throw new InvalidDataAccessApiUsageError(
        "On PostgreSQL, insert() needs a statement that ends with 'returning id'.",
      );
    }
    // After an upsert that updated, SQLite still reports the key of an earlier insert.
    if (this.dataSource.dialect === 'sqlite' && /\bdo\s+update\s+set\b(?!.*\breturning\b)/is.test(sql))
      throw new InvalidDataAccessApiUsageError("On SQLite, insert() needs an upsert to end with 'returning id'.");
    const { rows, changes, insertId } = await this.#run(sql, params, 'arrays');
    if (rows.length === 0 && changes === 0)
      throw new EmptyResultDataAccessError(
        'No row was inserted, so there is no key. Use update() where that may happen.',
      );
    return rows.length > 0 ? rows[0][0] : (insertId as Key);
  }

  /** Runs one statement for each list of values. Outside a transaction it makes one, so that all are kept or none. */
  async batchUpdate(sql: string, batch: readonly (readonly unknown[])[]): Promise<number[]> {
    const { dataSource } = this;
    const work = (): MaybePromise<number[]> => runBatch(dataSource, dataSource.reader.read(sql, true), batch);
    checkDataSource(dataSource, 'A SqlTemplate');
    if (!Array.isArray(batch) || !batch.every(Array.isArray))
      throw new InvalidDataAccessApiUsageError('Give the values as an array of arrays: batchUpdate(sql, [[a], [b]]).');
    if (batch.length === 0) return [];
    if (scopeOn(dataSource, currentScope())?.frame) return work();
    return new TransactionTemplate(new DataSourceTransactionManager(dataSource), {
      name: 'SqlTemplate.batchUpdate',
    }).execute(work);
  }

  async query<T = Row>(sql: string, params: readonly unknown[] = [], mapper?: RowMapper<T>): Promise<T[]> {
    const { rows } = await this.#run(sql, params, 'objects');
    return mapper ? rows.map((row, index) => mapper(row, index)) : rows;
  }

  /** Exactly one row. */
  async queryForObject<T = Row>(sql: string, params: readonly unknown[] = [], mapper?: RowMapper<T>): Promise<T> {
    return only(await this.query(sql, params, mapper), 'row');
  }

  /** Exactly one row of one column. */
  async queryForValue<T = Untyped>(sql: string, params: readonly unknown[] = []): Promise<T> {
    return only<T>(only((await this.#run(sql, params, 'arrays')).rows, 'row'), 'column');
  }

  /** Runs a script of statements without values, such as a schema. */
  async execute(script: string): Promise<void> {
    await this.#run(script, [], 'script');
  }
}

/** A base for DAOs, as Spring's JdbcDaoSupport. Give it a data source or a template, as an argument or a property. */
export abstract class SqlDaoSupport {
  #sql: SqlTemplate | undefined;

  constructor(source?: DataSource | SqlTemplate) {
    if (source) this.#sql = source instanceof SqlTemplate ? source : new SqlTemplate(source);
  }

  get sql(): SqlTemplate {
    if (this.#sql) return this.#sql;
    throw new TypeError(
      `${this.constructor.name} has no data source. Pass one to super(...), or set its property dataSource.`,
    );
  }

  setDataSource(dataSource: DataSource): void {
    this.#sql = new SqlTemplate(dataSource);
  }

  /** Named as in Spring, so that `<property name="jdbcTemplate">` finds it. */
  setJdbcTemplate(template: SqlTemplate): void {
    this.#sql = template;
  }

  afterPropertiesSet(): MaybePromise<void> {
    checkDataSource(this.sql.dataSource, this.constructor.name);
  }
}
