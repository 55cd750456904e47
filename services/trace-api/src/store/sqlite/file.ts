import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'better-sqlite3';
import { readMigrationFiles } from 'drizzle-orm/migrator';
import { codeOf, InputError, messageOf } from '../../errors.js';
import type { Purpose } from '../store.js';

/** "Bean" in ASCII: marks the file as ours. */
const APPLICATION_ID = 0x4265616e;
const WAL_BYTES = 16 * 1024 * 1024;

/** The format's version is the number of migrations that the file has had. */
const migrations = (): string[] =>
  readMigrationFiles({ migrationsFolder: fileURLToPath(new URL('../../../migrations', import.meta.url)) }).map(
    (migration) => migration.sql.join(''),
  );

/** Opens a database, and creates or migrates it as needed. A file that is not ours to change stays untouched. */
export function openDatabase(path: string, purpose: Purpose): Database.Database {
  const steps = migrations();
  let database: Database.Database | undefined;
  try {
    checkHeader(path, steps.length);
    if (!existsSync(dirname(path))) throw new Error(`the folder ${dirname(path)} does not exist`);
    database = new Database(path, { timeout: 2000 });
    prepare(database, path, steps, purpose);
    checkProjections(database, path, purpose === 'rebuild');
    return database;
  } catch (error) {
    database?.close();
    if (error instanceof InputError) throw error;
    const fix = codeOf(error).startsWith('SQLITE_BUSY')
      ? 'Stop the program that holds it.'
      : 'Name a writable file with --db.';
    throw new InputError(`Cannot open the database ${path}: ${messageOf(error)}. ${fix}`);
  }
}

function prepare(database: Database.Database, path: string, steps: string[], purpose: Purpose): void {
  const pragma = (name: string): number => Number(database.pragma(name, { simple: true }));
  const version = (): number => {
    const found = pragma('user_version');
    const blank = database.prepare('select 1 from sqlite_master').get() === undefined;
    if (blank) return 0;
    checkIdentity(path, pragma('application_id'), found, steps.length);
    if (!database.prepare("select 1 from sqlite_master where name = 'log'").get()) {
      throw new InputError(`${path} has lost its log. Restore a backup, or name a new file with --db.`);
    }
    return found;
  };
  if (version() === 0) database.pragma('auto_vacuum = incremental');
  const migrate = database.transaction(() => {
    for (const step of steps.slice(version())) database.exec(step);
    // Written even if unchanged: SQLite opens a read-only file without a word, and this finds that out.
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${steps.length}`);
  });
  // An export must work while the disk is full or another program holds the lock.
  if (purpose !== 'read' || version() < steps.length) migrate.immediate();

  database.pragma('journal_mode = wal');
  // In WAL mode the default would lose acknowledged spans in a power cut.
  database.pragma('synchronous = full');
  database.pragma(`wal_autocheckpoint = ${WAL_BYTES / pragma('page_size')}`);
  database.pragma(`journal_size_limit = ${WAL_BYTES}`);
  database.pragma('cache_size = -32768');
  // Waiting for a lock inside SQLite would stop every other request. The store waits on a timer instead.
  database.pragma('busy_timeout = 0');
  database.defaultSafeIntegers(true);
}

/** Opening a file lets SQLite fold its WAL back in, so a newer file is turned away by its header first. */
function checkHeader(path: string, newest: number): void {
  if (!existsSync(path)) return;
  const header = Buffer.alloc(100);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, header);
  } finally {
    closeSync(descriptor);
  }
  if (header.readInt32BE(68) === APPLICATION_ID) checkIdentity(path, APPLICATION_ID, header.readInt32BE(60), newest);
}

function checkIdentity(path: string, applicationId: number, version: number, newest: number): void {
  if (applicationId !== APPLICATION_ID) {
    throw new InputError(`${path} is the database of another program. Name a new file with --db.`);
  }
  if (version > newest) {
    throw new InputError(
      `${path} is in format ${version}, which is newer than this Beanscope's format ${newest}. It was left untouched: upgrade Beanscope.`,
    );
  }
}

/** The SQL that makes each table but the log, with its indexes, as the migrations leave it. */
function projectionTables(): { name: string; sql: string }[] {
  const model = new Database(':memory:');
  for (const step of migrations()) model.exec(step);
  const tables = model
    .prepare<[], { name: string; sql: string }>(
      `select tbl_name as name, group_concat(sql, ';' order by rowid) as sql from sqlite_master
       where tbl_name not in ('log', 'sqlite_sequence') group by tbl_name`,
    )
    .all();
  model.close();
  return tables;
}

/** No statement can be prepared without its table. A rebuild gets an empty stand-in that only this connection sees. */
function checkProjections(database: Database.Database, path: string, forRebuild: boolean): void {
  for (const { name, sql } of projectionTables()) {
    if (database.prepare('select 1 from sqlite_master where name = ?').get(name)) continue;
    if (!forRebuild)
      throw new InputError(`${path} has lost its table "${name}". Make it again with "beanscope rebuild".`);
    database.exec(sql.replace('CREATE TABLE', 'CREATE TEMP TABLE'));
  }
}

export function resetProjections(database: Database.Database): void {
  for (const { name, sql } of projectionTables()) database.exec(`drop table if exists "${name}"; ${sql}`);
}
