// node transaction.mjs FULL|NORMAL CONTENDER
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { perCall, report } from './measure.mjs';

const [synchronous, contender] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'beanscope-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const filename = join(folder, 'bench.db');
const insert = 'insert into entry (name) values (?)';

const database = new Database(filename);
database.exec(
  `pragma journal_mode = WAL; pragma synchronous = ${synchronous}; create table entry (id integer primary key, name text)`,
);

const contenders = {
  'better-sqlite3'() {
    const statement = database.prepare(insert);
    return database.transaction((name) => statement.run(name)).immediate;
  },

  async beanscope() {
    const { ApplicationContext, ref, Transactional } = await import('@beanscope/container');
    const { DataSourceTransactionManager, SqlTemplate } = await import('@beanscope/container/sql');
    const { SqliteDataSource } = await import('@beanscope/container/sqlite');
    class Entries {
      sql;
      async add(name) {
        await this.sql.update(insert, [name]);
      }
    }
    Transactional()(Entries);
    const context = new ApplicationContext().register(SqlTemplate, DataSourceTransactionManager);
    context.define('dataSource', { class: SqliteDataSource, args: [{ filename, pragmas: { synchronous } }] });
    await context.define('entries', { class: Entries, properties: { sql: ref(SqlTemplate) } }).refresh();
    return context.getBean(Entries).add;
  },

  /** It has no adapter for this driver. This one is the least that works, and is unsafe for calls that overlap. */
  async '@nestjs-cls/transactional'() {
    await import('reflect-metadata');
    const { TransactionHost } = await import('@nestjs-cls/transactional');
    const { ClsServiceManager } = await import('nestjs-cls');
    const [begin, commit, statement] = ['begin immediate', 'commit', insert].map((sql) => database.prepare(sql));
    const host = new TransactionHost({
      getFallbackInstance: () => statement,
      defaultTxOptions: {},
      async wrapWithTransaction(_, work, setClient) {
        begin.run();
        setClient(statement);
        const result = await work();
        commit.run();
        return result;
      },
    });
    return (name) => ClsServiceManager.getClsService().run(() => host.withTransaction(async () => host.tx.run(name)));
  },
};

const add = await contenders[contender]();
let added = 0;
const batch = async (count) => {
  for (let n = 0; n < count; n++, added++) await add('name');
};
// Waiting for the disk is part of the cost.
const value = await perCall(batch, () => performance.now());
report(value / 1000, database.prepare('select count(*) from entry').pluck().get() === added);
