import type Database from 'better-sqlite3';
import { and, eq, getTableColumns, type Placeholder, type SQL, sql, type Table } from 'drizzle-orm';
import type { SQLiteColumn } from 'drizzle-orm/sqlite-core';

type Insert<T extends Table> = (row: Record<keyof T['_']['columns'], unknown>) => void;

const { placeholder } = sql;

/** A placeholder for each column, under the column's own name. */
export function placeholders<T extends Table>(table: T): Record<keyof T['_']['columns'], Placeholder> {
  return Object.fromEntries(Object.keys(getTableColumns(table)).map((name) => [name, placeholder(name)])) as never;
}

/** For an upsert that overwrites the row. */
export function overwrite(table: Table, ...key: SQLiteColumn[]): { target: SQLiteColumn[]; set: Record<string, SQL> } {
  const rest = Object.entries(getTableColumns(table)).filter(([, column]) => !key.includes(column as SQLiteColumn));
  return {
    target: key,
    set: Object.fromEntries(rest.map(([name, column]) => [name, sql.raw(`excluded."${column.name}"`)])),
  };
}

/** Each column equals the placeholder of its name. */
export function matching(columns: Record<string, SQLiteColumn>): SQL | undefined {
  return and(...Object.entries(columns).map(([name, column]) => eq(column, placeholder(name))));
}

/** For what runs often. Drizzle writes the SQL, but its filling of placeholders costs as much as the insert. */
export function direct<T extends Table>(
  database: Database.Database,
  table: T,
  query: { toSQL(): { sql: string } },
): Insert<T> {
  const statement = database.prepare(query.toSQL().sql);
  const columns = Object.entries(getTableColumns(table));
  return (row) => void statement.run(columns.map(([name, column]) => column.mapToDriverValue(row[name])));
}
