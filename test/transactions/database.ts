import { TransactionTemplate } from 'beanscope';
import { DataSourceTransactionManager, SqlTemplate } from 'beanscope/sql';
import { afterAll, beforeAll, beforeEach, onTestFinished } from 'vitest';

const keys = {
  sqlite: 'integer primary key',
  postgresql: 'serial primary key',
  mysql: 'integer primary key auto_increment',
};

/** A data source with what tests do to it. */
export function toolsFor(dataSource) {
  const sql = new SqlTemplate(dataSource);
  const manager = new DataSourceTransactionManager(dataSource);
  return {
    dataSource,
    sql,
    manager,
    transact: (work, definition) =>
      new TransactionTemplate(
        manager,
        typeof definition === 'string' ? { propagation: definition } : definition,
      ).execute(work),
    add: (name) => sql.update('insert into entry (name) values (?)', [name]),
    names: () => sql.query('select name from entry order by id', [], ({ name }) => name),
    createTables: () =>
      sql.execute(`create table entry (id ${keys[dataSource.dialect]}, name varchar(100) not null);
        create table account (id integer primary key, balance integer not null)`),
  };
}

/** Starts a server for this file. The result is filled in by the time its tests run, and the tables are empty for each. */
export function useDatabase(start) {
  const db = {
    /** A second data source on the same database, for one test. */
    another(...args) {
      const dataSource = db.server.open(...args);
      onTestFinished(() => dataSource.close());
      return toolsFor(dataSource);
    },
  };
  beforeAll(async () => {
    db.server = await start();
    Object.assign(db, toolsFor(db.server.open()));
    await db.createTables();
  });
  beforeEach(() => db.sql.execute('delete from entry; delete from account'));
  afterAll(async () => {
    await db.dataSource?.close();
    await db.server?.stop();
  });
  return db;
}
