import { describe, expect, test } from 'vitest';
import { springTransactionSuite } from '../spring/transaction-suite.js';
import { hasMariadb, startMariadb } from '../support/databases.js';
import { failure } from '../support/files.js';
import { commonSuite } from './common-suite.js';
import { useDatabase } from './database.js';
import { drizzleSuite } from './drizzle-suite.js';
import { edgeSuite } from './edge-suite.js';
import { serverSuite } from './server-suite.js';

if (!hasMariadb) {
  const missing = 'mariadbd was not found. On Debian, install mariadb-server-core and mariadb-client-core.';
  if (process.env.BEANSCOPE_REQUIRE_SERVERS) throw new Error(missing);
  process.stderr.write(`\nSKIPPED: the MariaDB suite. ${missing}\n`);
}

describe.runIf(hasMariadb)('MariaDB', () => {
  const db = useDatabase(startMariadb);

  describe('as Spring', () => springTransactionSuite(db));
  describe('as every database', () => commonSuite(db));
  describe('at the edges', () => edgeSuite(db));
  describe('with Drizzle', () => drizzleSuite(db));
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

  test('a procedure that commits does not let the rest run outside the transaction', async () => {
    await db.sql.execute('create procedure sneak() begin do 0; commit; end');
    await failure(db.transact(() => db.sql.update('call sneak()').catch(() => db.add('outside'))));
    expect(await db.names()).toEqual([]);
  });

  test("a ? in MySQL's own kinds of literal and comment is no parameter", async () => {
    expect(await db.sql.queryForValue("select concat('\\'?', \"?\", ?) as `why?` # really?", ['!'])).toBe("'??!");
  });
});
