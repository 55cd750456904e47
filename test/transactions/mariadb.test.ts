import { readFileSync } from 'node:fs';
import { createDrizzle } from 'beanscope/drizzle';
import { transactionAwarePool } from 'beanscope/mysql';
import { sql as fragment } from 'drizzle-orm';
import { int, mysqlTable } from 'drizzle-orm/mysql-core';
import mysql from 'mysql2/promise';
import { describe, expect, test } from 'vitest';
import { springTransactionSuite } from '../spring/transaction-suite.js';
import { hasMariadb, startMariadb } from '../support/databases.js';
import { failure } from '../support/files.js';
import { watchWarnings } from '../support/warnings.js';
import { commonSuite, fail } from './common-suite.js';
import { useDatabase } from './database.js';
import { drizzleSuite } from './drizzle-suite.js';
import { edgeSuite } from './edge-suite.js';
import { serverSuite } from './server-suite.js';
import { urlSuite } from './url-suite.js';
import { valuesSuite } from './values-suite.js';

describe.runIf(hasMariadb)('MariaDB', () => {
  const db = useDatabase(startMariadb);

  describe('as Spring', () => springTransactionSuite(db));
  describe('as every database', () => commonSuite(db));
  describe('at the edges', () => edgeSuite(db));
  describe('with lists, keys and types', () => valuesSuite(db));
  describe('with Drizzle', () => drizzleSuite(db));
  describe('from a URL', () => urlSuite(db));
  describe('as a server', () =>
    serverSuite(db, {
      waitOption: 'acquireTimeout',
      connectionId: 'select connection_id()',
      kill: (id) => `kill ${id}`,
      sleep: (seconds) => `select sleep(${seconds})`,
    }));

  test('a swallowed statement error leaves the rest of the work, as in Spring', async () => {
    await db.transact(() => db.add('kept').then(() => db.add(null).catch(() => {})));
    expect(await db.names()).toEqual(['kept']);
  });

  test('a statement that would commit by itself is refused', async () => {
    const error = await failure(
      db.transact(() => db.add('undone').then(() => db.sql.update('create table other (id integer)'))),
    );
    expect(error.message).toContain('would commit the work before it');
    expect(await db.names()).toEqual([]);
  });

  test.each(['check table account', 'analyze local table account'])(
    'so is %s, which answers with rows',
    async (sql) => {
      await expect(db.transact(() => db.add('undone').then(() => db.sql.query(sql)))).rejects.toThrow('would commit');
      expect(await db.names()).toEqual([]);
    },
  );

  test('a procedure that commits does not let the rest run outside the transaction', async () => {
    await db.sql.execute('create procedure sneak() begin do 0; commit; end');
    await failure(db.transact(() => db.sql.update('call sneak()').catch(() => db.add('outside'))));
    expect(await db.names()).toEqual([]);
  });

  test('a dump runs whole, with its views, triggers and routines', async () => {
    const single = db.another(1);
    await single.sql.execute(readFileSync(new URL('shop-dump.sql', import.meta.url), 'utf8'));
    await single.sql.update("insert into item (title) values ('tea')");
    expect(await db.sql.query('select title from titles', [], String)).toEqual(["it's; */", 'TEA;']);
    expect(await db.sql.query('call count_items()')).toEqual([{ n: 2 }]);
  });

  test('a delimiter may touch the word before it', async () => {
    await db.sql.execute(
      '\uFEFFDELIMITER $$\r\ncreate function two() returns int begin return 2; end$$\ndelimiter ;\ndo 0; do 1',
    );
    expect(await db.sql.queryForValue('select two()')).toBe(2);
  });

  test('half of a dump leaves no lock and no setting behind', async () => {
    const single = db.another(1);
    await failure(single.sql.execute('/*!40014 SET FOREIGN_KEY_CHECKS=0 */; lock tables entry write; nonsense'));
    expect(await single.sql.queryForValue('select @@foreign_key_checks')).toBe(1);
    await expect(single.sql.execute('set autocommit=0; commit; insert into account values (1, 0)')).rejects.toThrow(
      'left a transaction open',
    );
    await single.add('kept');
    expect(await db.names()).toEqual(['kept']);
  });

  test('an array is not taken to differ from every key, and is still JSON', async () => {
    const warnings = watchWarnings();
    await db.sql.update('insert into entry (name) values (?)', [['a']]);
    for (const where of ['name <> ?', '(name!=?)'])
      await expect(db.sql.update(`delete from entry where ${where}`, [['b']])).rejects.toThrow('is an array');
    await expect(db.sql.update('delete from entry where name not in (?)', [[[['b']]]])).rejects.toThrow('Flatten');
    expect(await db.sql.update('update entry set name = ? where name <> ?', [['b'], ['b']])).toBe(1);
    expect(await db.sql.update("delete from entry where json_extract(name, '$') <> ?", [['b']])).toBe(0);
    expect(warnings).toEqual([]);
    expect(await db.sql.query('select name from entry where name <> ?', [['b']])).toEqual([]);
    expect(warnings).toEqual([expect.stringContaining('is an array')]);
  });

  test("mysql2's own kinds of value work where mysql2 takes them", async () => {
    const pool = transactionAwarePool(db.dataSource).promise();
    await pool.query('insert into entry (name) values ?', [[['a'], [mysql.raw("lower('B')")]]]);
    const list = [mysql.raw("lower('B')")];
    expect((await pool.query('select name from entry where name in (?)', [list]))[0]).toEqual([{ name: 'b' }]);
    const drizzle = await createDrizzle(db.dataSource);
    expect((await drizzle.execute(fragment`select ${fragment.param(list)} as v`))[0]).toEqual([{ v: 'b' }]);
    const items = [mysql.TypedParameter.BIGINT(1), Uint8Array.of(97).buffer];
    expect(await db.sql.queryForValue("select '1' in (?) and 'a' in (?)", [[items[0]], [items[1]]])).toBe(1);
    await expect(pool.execute('select ?', [new Date(Number.NaN)])).rejects.toThrow('invalid Date');
  });

  test("a script's or a transaction's settings end with it", async () => {
    const { sql, transact, add } = db.another(1);
    const settings = () =>
      sql.queryForObject('select @@foreign_key_checks f, @@unique_checks, @@sql_mode, @@time_zone');
    await sql.execute("set time_zone = '+02:00'");
    const before = await settings();
    await sql.execute("SET FOREIGN_KEY_CHECKS=0, @@session.unique_checks=0; set sql_mode='', time_zone='+00:00'; do 0");
    expect(await settings()).toEqual(before);
    const work = async () => {
      await sql.update('set session foreign_key_checks = 0');
      expect((await settings()).f).toBe(0);
      await fail();
    };
    await expect(transact(work)).rejects.toThrow('on purpose');
    expect(await settings()).toEqual(before);
    await transact(() => sql.update('set @a=1, autocommit=0'));
    await add('kept');
    expect(await db.names()).toEqual(['kept']);
    const warnings = watchWarnings();
    await sql.execute('set foreign_key_checks = 0');
    expect([(await settings()).f, warnings]).toEqual([0, [expect.stringContaining('stays on one connection')]]);
  });

  test('a versioned comment hides no commit', async () => {
    await expect(db.transact(() => db.sql.execute('/*!40000 ALTER TABLE entry DISABLE KEYS */'))).rejects.toThrow(
      'would commit',
    );
    await expect(db.transact(() => db.sql.execute('/*! commit */'))).rejects.toThrow("behind the manager's back");
  });

  test('insert() gives no key that it is not sure of', async () => {
    await db.sql.execute(`create table up (id bigint unsigned primary key auto_increment, v int unique);
      insert into up values (7, 1)`);
    const upsert = (set) => db.sql.insert(`insert into up (v) values (1) on duplicate key update ${set}`);
    await expect(upsert('v = 1')).rejects.toThrow('no sure key');
    expect(await upsert('id = last_insert_id(id)')).toBe(7);
    await expect(db.sql.insert('insert into account values (5, 0)')).rejects.toThrow('no sure key');
    await expect(db.sql.insert('insert into up values (18446744073709551610, 2)')).rejects.toThrow('no sure key');
  });

  test('with multipleStatements, counts add up and rows are rows', async () => {
    const { sql } = db.another(1, { multipleStatements: true });
    expect(
      await sql.update('insert into account values (1, 0), (2, 0); delete from account where id = 1 returning id'),
    ).toBe(3);
    expect(
      await sql.update('insert into account values (?, 0); delete from account where id in (?)', [3, [2, 9]]),
    ).toBe(2);
    expect(await sql.query('set @n = 4; select id + @n as n from account; do 0')).toEqual([{ n: 7 }]);
    expect(await sql.query('do 0; select 1 as n; select 2', { mapRow: (row) => row.getInt('n') })).toEqual([1]);
    expect(await sql.query('do 0; do 1')).toEqual([]);
  });

  test("Drizzle's iterator streams, can be left early, and joins a transaction", async () => {
    const single = db.another(1);
    const drizzle = await createDrizzle(single.dataSource);
    const numbers = (table) =>
      drizzle
        .select()
        .from(mysqlTable(table, { seq: int() }))
        .iterator();
    const sumOf = async (rows, each = () => {}) => {
      let sum = 0;
      for await (const { seq } of rows) {
        sum += seq;
        await each(seq);
      }
      return sum;
    };
    expect(await sumOf(numbers('seq_1_to_5000'))).toBe(12_502_500);
    for await (const { seq } of numbers('seq_1_to_9000000000')) if (seq === 3) break;
    await expect(sumOf(numbers('nowhere'))).rejects.toMatchObject({ name: 'BadSqlGrammarError' });
    const work = () => sumOf(numbers('seq_1_to_2000'), (seq) => seq === 1 && single.add('undone')).then(fail);
    await expect(single.transact(work)).rejects.toThrow('on purpose');
    expect(await single.names()).toEqual([]);
  });

  test("a ? in MySQL's own kinds of literal and comment is no parameter", async () => {
    expect(await db.sql.queryForValue("select concat('\\'?', \"?\", ?) as `why?` # really?", ['!'])).toBe("'??!");
  });
});
