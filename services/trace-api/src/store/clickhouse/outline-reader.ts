import { ByteQueue } from '../../byte-queue.js';
import { slices } from '../../collections.js';
import { fromHex } from '../../otlp/ids.js';
import { IdTable } from '../id-table.js';
import { isLost, type OutlineFront, ROW, ROW_BYTES, TRAITS, viewOf } from '../outline.js';
import type { Database } from './database.js';
import { join, name, type Sql, sql } from './sql.js';

/** In the order of a row's fields. */
const NAMES = ['span_id', 'parent_id', 'start_ns', 'end_ns', 'traits', 'envelopes', 'version', 'received_at_ms'].map(
  name,
);
const COLUMNS = join(NAMES, ', ');
const ROWS_A_CHUNK = 4096;
/** Keeps a query under the server's max_query_size. */
const ROWS_A_QUERY = 2500;
/** With more spans in several versions, or more resources and scopes, the whole outline is read. */
const MAX_CONTESTED = 100_000;
const MAX_ENVELOPES = 256;

/** Reads the outline of one trace, for one reader. Rows are never changed here, so losers are marked as they are read. */
export class OutlineReader implements OutlineFront {
  readonly #source: Sql;
  /** For each span of several rows, its id and its highest version. */
  #winners = viewOf(Buffer.alloc(0));
  readonly #winnerAt = new IdTable(0);
  #firstUses: Buffer = Buffer.alloc(0);

  constructor(
    private readonly db: Database,
    traceId: string,
  ) {
    this.#source = sql`${db.table('span_versions')} prewhere trace_id = ${fromHex(traceId)}`;
  }

  all(): AsyncIterable<Buffer> {
    return this.#chunks(sql`select ${COLUMNS} from ${this.#source} order by start_ns`);
  }

  async front(spanCount: number): Promise<OutlineFront | undefined> {
    const { connection } = this.db;
    const [all] = await connection.rows<{ rows: string }>(sql`select count() as rows from ${this.#source}`);
    if (Number(all?.rows) !== spanCount) {
      const winners = viewOf(
        await connection.bytes(sql`
          select span_id, max(version) from ${this.#source} group by span_id having count() > 1 limit ${MAX_CONTESTED}`),
      );
      if (winners.byteLength === 16 * MAX_CONTESTED) return undefined;
      for (let at = 0; at < winners.byteLength; at += 16)
        this.#winnerAt.set(winners.getInt32(at, true), winners.getInt32(at + 4, true), at + 8);
      this.#winners = winners;
    }
    const firsts = await connection.rows<{ envelopes: number; first: string }>(sql`
      select envelopes, min(start_ns) as first from ${this.#source} group by envelopes limit ${MAX_ENVELOPES}`);
    if (firsts.length === 0 || firsts.length === MAX_ENVELOPES) return undefined;
    const pairs = firsts.map(({ envelopes, first }) => sql`envelopes = ${envelopes} and start_ns = ${BigInt(first)}`);
    this.#firstUses = await this.#rows(sql`
      select ${COLUMNS} from ${this.#source} where ${join(pairs, ' or ')} order by version desc limit 1 by envelopes`);
    // Where a loser comes first, the first winner is not known.
    return rowsOf(this.#firstUses).some((row) => isLost(viewOf(row), 0)) ? undefined : this;
  }

  async *earliest(most: number): AsyncGenerator<Buffer> {
    const rows = rowsOf(await this.#rows(sql`select ${COLUMNS} from ${this.#source} order by start_ns limit ${most}`));
    const startOf = (row: Buffer): bigint => row.readBigUInt64LE(ROW.start);
    const cut = rows.length === most && startOf(rows[most - 1] as Buffer);
    const winners = rows.filter((row) => startOf(row) !== cut && !isLost(viewOf(row), 0));
    // A batch that was written twice has left copies.
    yield Buffer.concat([...new Map(winners.map((row) => [row.readBigUInt64LE(ROW.spanId), row])).values()]);
  }

  async *around(early: readonly Buffer[]): AsyncGenerator<Buffer> {
    yield this.#firstUses;
    for (const some of slices(early, ROWS_A_QUERY)) {
      const idsAt = (field: number): bigint[] => some.map((row) => row.readBigUInt64LE(field));
      const ids = idsAt(ROW.spanId);
      const query = sql`
        select ${COLUMNS} from ${this.#source}
        where reinterpretAsUInt64(parent_id) in ${ids}
          or reinterpretAsUInt64(span_id) in ${[...new Set([...ids, ...idsAt(ROW.parentId)])]}`;
      for await (const rows of this.#chunks(query)) yield this.#marked(rows);
    }
  }

  /** The parents were all around. */
  async *rest(): AsyncGenerator<Buffer> {}

  #chunks(query: Sql): AsyncIterable<Buffer> {
    return new ByteQueue(this.db.connection.chunks(query)).rest(ROWS_A_CHUNK * ROW_BYTES);
  }

  async #rows(query: Sql): Promise<Buffer> {
    return this.#marked(await this.db.connection.bytes(query));
  }

  #marked(rows: Buffer): Buffer {
    const view = viewOf(rows);
    for (let at = 0; this.#winnerAt.size > 0 && at < rows.length; at += ROW_BYTES) {
      const winner = this.#winnerAt.get(view.getInt32(at + ROW.spanId, true), view.getInt32(at + ROW.spanId + 4, true));
      if (winner >= 0 && view.getBigUint64(at + ROW.version, true) < this.#winners.getBigUint64(winner, true))
        view.setInt32(at + ROW.traits, view.getInt32(at + ROW.traits, true) | TRAITS.lost, true);
    }
    return rows;
  }
}

const rowsOf = (rows: Buffer): Buffer[] =>
  Array.from({ length: rows.length / ROW_BYTES }, (_, row) => rows.subarray(row * ROW_BYTES, (row + 1) * ROW_BYTES));
