import type { Connection } from './connection.js';
import { RowWriter, uint32 } from './row-binary.js';
import { join, name, type Sql, sql } from './sql.js';
import { type Row, TABLES, type Table, type TableName } from './tables.js';

export interface Layout {
  database: string;
  /** A cluster that the servers' configuration defines. */
  cluster?: string;
  replicated?: boolean;
}

export const distributedName = (table: string): string => `${table}_all`;

/** Hides whether the tables lie on one server or on a cluster. */
export class Database {
  constructor(
    readonly connection: Connection,
    readonly layout: Layout,
  ) {}

  /** All of a table's rows. */
  table(table: TableName): Sql {
    return sql`${name(this.layout.database)}.${name(this.layout.cluster ? distributedName(table) : table)}`;
  }

  /** The rows on whichever shard runs the query. */
  local(table: TableName): Sql {
    return sql`${name(this.layout.database)}.${name(table)}`;
  }

  async insert<Name extends TableName>(table: Name, period: number, rows: readonly Row<Name>[]): Promise<void> {
    if (rows.length === 0) return;
    const columns = Object.entries((TABLES[table] as Table).columns);
    const out = new RowWriter();
    for (const row of rows as readonly Record<string, never>[]) {
      uint32.write(out, period);
      for (const [column, type] of columns) type.write(out, row[column] as never);
    }
    const names = join(
      columns.map(([column]) => name(column)),
      ', ',
    );
    await this.connection.insert(
      sql`insert into ${this.table(table)} (period, ${names}) format RowBinary`,
      out.finish(),
    );
  }

  /** ON CLUSTER needs a Keeper. A user who has none gives the URL of every server instead. */
  alter(statement: (onCluster: Sql) => Sql, unless?: Sql): Promise<void> {
    const { cluster } = this.layout;
    if (this.connection.serverCount > 1) return this.connection.runOnEach(statement(sql``), unless);
    return this.connection.run(statement(cluster ? sql`on cluster ${name(cluster)}` : sql``));
  }

  /** Drops one period of a table, or all of its rows. */
  drop(table: TableName, period?: number): Promise<void> {
    const local = this.local(table);
    // In ClickHouse 18 a follower hands this to its leader without the password.
    const isFollower = sql`select 1 from system.replicas where database = ${this.layout.database} and table = ${table} and not is_leader`;
    return this.alter(
      (onCluster) =>
        period === undefined
          ? sql`truncate table ${local} ${onCluster}`
          : sql`alter table ${local} ${onCluster} drop partition ${period}`,
      this.layout.replicated ? isFollower : undefined,
    );
  }
}
