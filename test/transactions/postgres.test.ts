import { UnexpectedRollbackError } from 'beanscope';
import { DuplicateKeyError } from 'beanscope/sql';
import { describe, expect, test } from 'vitest';
import { springTransactionSuite } from '../spring/transaction-suite.js';
import { hasPostgres, startPostgres } from '../support/databases.js';
import { failure } from '../support/files.js';
import { commonSuite } from './common-suite.js';
import { useDatabase } from './database.js';
import { drizzleSuite } from './drizzle-suite.js';
import { edgeSuite } from './edge-suite.js';
import { serverSuite } from './server-suite.js';
import { urlSuite } from './url-suite.js';
import { valuesSuite } from './values-suite.js';

describe.runIf(hasPostgres)('PostgreSQL', () => {
  const db = useDatabase(startPostgres);

  describe('as Spring', () => springTransactionSuite(db));
  describe('as every database', () => commonSuite(db));
  describe('at the edges', () => edgeSuite(db));
  describe('with lists, keys and types', () => valuesSuite(db));
  describe('with Drizzle', () => drizzleSuite(db));
  describe('from a URL', () => urlSuite(db));
  describe('as a server', () =>
    serverSuite(db, {
      waitOption: 'connectionTimeoutMillis',
      connectionId: 'select pg_backend_pid()',
      kill: (id) => `select pg_terminate_backend(${id})`,
      sleep: (seconds) => `select pg_sleep(${seconds})`,
    }));

  test('a swallowed statement error does not pass for a commit', async () => {
    const error = await failure(db.transact(() => db.add('lost').then(() => db.add(null).catch(() => {}))));
    expect(error).toBeInstanceOf(UnexpectedRollbackError);
    expect(error.cause.name).toBe('DataIntegrityViolationError');
    expect(await db.names()).toEqual([]);
  });

  test('a commit that a deferred constraint refuses reaches the caller, and frees the connection', async () => {
    const single = db.another(1);
    await single.sql.execute('create table later (id integer unique deferrable initially deferred)');
    await expect(
      single.transact(() => single.add('lost').then(() => single.sql.update('insert into later values (1), (1)'))),
    ).rejects.toThrow(DuplicateKeyError);
    expect(await single.names()).toEqual([]);
  });

  test("a dump's settings do not stay in the pool", async () => {
    const single = db.another(1, { statement_timeout: 5000 });
    const dump = `SET statement_timeout = 0; SELECT pg_catalog.set_config('search_path', '', false);
      INSERT INTO public.entry (name) VALUES ('a');`;
    await single.sql.execute(dump);
    await single.transact(() => single.sql.execute(dump));
    expect(await single.names()).toEqual(['a', 'a']);
    expect(await single.sql.queryForValue('show statement_timeout')).toBe('5s');
  });

  test("a timeout neither loosens the pool's limit nor takes the blame for a cancel", async () => {
    const strict = db.another(1, { statement_timeout: 50 });
    const nameOf = async (tools, sql) =>
      (await failure(tools.transact(() => tools.sql.query(sql), { timeout: 50 }))).name;
    expect(await nameOf(strict, 'select pg_sleep(40)')).toBe('QueryTimeoutError');
    expect(await nameOf(db, 'select pg_cancel_backend(pg_backend_pid()), pg_sleep(40)')).toBe('QueryTimeoutError');
  });

  test('several statements count together', async () => {
    expect(await db.sql.update('insert into account values (1, 0), (2, 0); delete from account where id = 1')).toBe(3);
  });

  test.each([
    ['select 2 = any(?)', [[1, 2]], true],
    ['select 2 <> all(?)', [new Set([1, 2])], false],
    ['select array[1] <> ?', [[2]], true],
    ['select array[1] in (select ?::int[])', [[1]], true],
    ['select ?::jsonb', [Object.assign(new Set(), { toJSON: () => ['a'] })], ['a']],
    ['select ?::int[]', [[1, 2]], [1, 2]],
    ['select array[1, 2] in (?)', [[[1, 2], [3]]], true],
    ['select array[1, 2] in (?::int[])', [[1, 2]], true],
    ['select 2 in (select unnest(?::int[]))', [[1, 2]], true],
    ['select 2 not in (?::int) or 1 = any(?)', [[1, 2], [3]], false],
    ["select 'b' not in ($2) or $1 <> $1", ['x', ['a', 'b']], false],
    [`select '{"a":1}'::jsonb ?? ?`, ['a'], true],
    [`select '{"a":1}'::jsonb ??| array[?]`, ['b'], false],
    [`select '{"a":1}'::jsonb ? 'a'`, [], true],
    [`select '{"a":1}'::jsonb ? $1`, ['a'], true],
    ["select $x$ ? $x$ || E'\\' ?' || /* a /* nested ? */ one? */ ?::text as \"why?\"", ['!'], " ? ' ?!"],
  ])('%s', async (sql, params, expected) => {
    expect(await db.sql.queryForValue(sql, params)).toEqual(expected);
  });
});
