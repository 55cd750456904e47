import { AopInfrastructure } from '../aop/auto-proxy.js';
import { warnOnce } from '../support/errors.js';
import type { MaybePromise, Untyped } from '../support/objects.js';
import { currentScope, scopeOn } from '../transaction/scope.js';
import { TransactionTemplate } from '../transaction/template.js';
import { type ColumnType, type ColumnValue, isColumnType, readColumn } from './columns.js';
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
import { isMapper, type Mapper, mapperOf, type Row, readsResultSet, resultSetOf } from './row-mappers.js';
import { run, runBatch } from './run.js';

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

  #run(sql: string, params: readonly unknown[], form: Statement['form'], namesColumns = false): MaybePromise<Result> {
    const { dataSource } = this;
    checkDataSource(dataSource, 'A SqlTemplate');
    if (!Array.isArray(params))
      throw new InvalidDataAccessApiUsageError('Give the values as one array: query(sql, [a, b]).');
    return run(dataSource, { sql: dataSource.reader.read(sql, params.length > 0), params, form, namesColumns });
  }

  /** Gives the number of rows that were changed. */
  async update(sql: string, params: readonly unknown[] = []): Promise<number> {
    return (await this.#run(sql, params, 'objects')).changes;
  }

  /**
   * Gives the new row's key. On PostgreSQL, end the statement with `returning id`. Where a key may be no
   * safe integer, give its type: the key then has that type, or the call fails.
   */
  insert<Type extends ColumnType>(sql: string, params: readonly unknown[], type: Type): Promise<ColumnValue<Type>>;
  insert<Key = number>(sql: string, params?: readonly unknown[]): Promise<Key>;
  async insert(sql: string, params: readonly unknown[] = [], type?: ColumnType): Promise<unknown> {
    if (this.dataSource.dialect === 'postgresql' && !/\breturning\b/i.test(sql)) {
      throw new InvalidDataAccessApiUsageError(
        "On PostgreSQL, insert() needs a statement that ends with 'returning id'.",
      );
    }
    const { rows, changes, key = rows[0]?.[0] } = await this.#run(sql, params, 'key');
    if (rows.length === 0 && changes === 0)
      throw new EmptyResultDataAccessError(
        'No row was inserted, so there is no key. Use update() where that may happen.',
      );
    if (key === undefined || key === null)
      throw new EmptyResultDataAccessError(
        'The statement ran, and the database told no sure key: the table generates none, or an upsert changed nothing. ' +
          "Use update() where no key is wanted. Else end with 'returning id', or let a MySQL upsert set id = last_insert_id(id).",
      );
    // MySQL counts a row that it updates or replaces twice.
    if (rows.length > 1 || changes > (this.dataSource.dialect === 'mysql' && /\b(update|replace)\b/i.test(sql) ? 2 : 1))
      warnOnce("insert() wrote several rows, and gives the key of one. For all, use query() with 'returning id'.");
    return type ? readColumn(key, type) : key;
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

  /** The rows. With String, Number, BigInt, Boolean or Date in place of a mapper, the values of their one column. */
  query<Type extends ColumnType>(
    sql: string,
    params: readonly unknown[],
    type: Type,
  ): Promise<(ColumnValue<Type> | null)[]>;
  query<T = Row>(sql: string, params?: readonly unknown[], mapper?: Mapper<T>): Promise<T[]>;
  /** Spring's order: the mapper, and then the values, each by itself or in one array. */
  query<T>(sql: string, mapper: Mapper<T>, ...params: unknown[]): Promise<T[]>;
  async query(sql: string, ...rest: Untyped[]): Promise<unknown[]> {
    // As with Java's varargs, one array stands for all the values.
    const loose = rest.length === 2 && Array.isArray(rest[1]) ? rest[1] : rest.slice(1);
    const [params = [], mapper] = isMapper(rest[0]) ? [loose, rest[0]] : rest;
    const map = isColumnType(mapper) ? undefined : mapper && mapperOf(mapper);
    if (readsResultSet(mapper)) {
      const { rows, columns = [] } = await this.#run(sql, params, 'arrays', true);
      return rows.map((values, index) => map(resultSetOf(columns, values), index));
    }
    const { rows } = await this.#run(sql, params, isColumnType(mapper) ? 'arrays' : 'objects');
    if (isColumnType(mapper)) return rows.map((row) => readColumn(only(row, 'column'), mapper));
    return map ? rows.map((row, index) => map(row, index)) : rows;
  }

  /** Exactly one row. With String, Number, BigInt, Boolean or Date in place of a mapper, the value of its one column. */
  queryForObject<Type extends ColumnType>(
    sql: string,
    type: Type,
    ...params: unknown[]
  ): Promise<ColumnValue<Type> | null>;
  queryForObject<Type extends ColumnType>(
    sql: string,
    params: readonly unknown[],
    type: Type,
  ): Promise<ColumnValue<Type> | null>;
  queryForObject<T = Row>(sql: string, params?: readonly unknown[], mapper?: Mapper<T>): Promise<T>;
  queryForObject<T>(sql: string, mapper: Mapper<T>, ...params: unknown[]): Promise<T>;
  async queryForObject(sql: string, ...rest: Untyped[]): Promise<unknown> {
    return only(await this.query(sql, ...(rest as [Untyped])), 'row');
  }

  /** Exactly one row of one column. */
  async queryForValue<T = Untyped>(sql: string, params: readonly unknown[] = []): Promise<T> {
    return only<T>(only((await this.#run(sql, params, 'arrays')).rows, 'row'), 'column');
  }

  /** Runs a script of statements without values, such as a schema. */
  async execute(script: string): Promise<void> {
    // A file from Windows may begin with a byte order mark.
    await this.#run(script.replace(/^\uFEFF/, ''), [], 'script');
  }
}

/** A base for DAOs, as Spring's JdbcDaoSupport. Give it a data source or a template, as an argument or a property. */
export abstract class SqlDaoSupport {
  #sql: SqlTemplate | undefined;

  // The default value shows at run time that it is optional, so a DAO that XML gives properties is not doubted.
  constructor(source: DataSource | SqlTemplate | undefined = undefined) {
    if (source) this.#sql = source instanceof SqlTemplate ? source : new SqlTemplate(source);
  }

  get sql(): SqlTemplate {
    if (this.#sql) return this.#sql;
    throw new TypeError(
      `${this.constructor.name} has no data source. Pass one to super(...), or set its property dataSource.`,
    );
  }

  /** The same as `sql`, under Spring's name. */
  getJdbcTemplate(): SqlTemplate {
    return this.sql;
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
