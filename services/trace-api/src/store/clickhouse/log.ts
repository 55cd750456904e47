import { crc32 } from 'node:zlib';
import { groupBy, slices } from '../../collections.js';
import type { SpanFilter } from '../../otlp/decode.js';
import { fromHex } from '../../otlp/ids.js';
import { pacer } from '../../pace.js';
import { signOf } from '../facts.js';
import { cutIntoEntries, EntryDecoder, encodeEntry } from '../log-entry.js';
import { DamagedError } from './connection.js';
import type { Database } from './database.js';
import type { Received } from './projector.js';
import { stringsIn } from './row-binary.js';
import { join, type Sql, sql } from './sql.js';
import { NO_TRACE, type Row } from './tables.js';

const BYTES_AN_INSERT = 16 * 1024 * 1024;
const KEYS_A_QUERY = 64;

interface Key {
  period: number;
  id: string;
  received_at_ms: string;
}

export interface Entry extends Received {
  period: number;
}

export class Log {
  metDamage = false;
  readonly #decoder = new EntryDecoder();

  constructor(private readonly db: Database) {}

  async append(period: number, batches: readonly Received[]): Promise<void> {
    const shared = new Map<string, Buffer>();
    let rows: Row<'log'>[] = [];
    let bytes = 0;
    const flush = async (): Promise<void> => {
      await this.#share(period, shared);
      await this.db.insert('log', period, rows);
      [rows, bytes] = [[], 0];
    };
    for (const { spans, receivedAt } of batches) {
      for (const [trace_id, ofTrace] of groupBy(spans, (span) => (signOf(span) ? NO_TRACE : span.traceId))) {
        for (const some of cutIntoEntries(ofTrace)) {
          const payload = encodeEntry(some, some[0]?.arrival, shared);
          rows.push({ trace_id, received_at_ms: BigInt(receivedAt), payload });
          bytes += payload.length;
          if (bytes > BYTES_AN_INSERT) await flush();
        }
      }
    }
    await flush();
  }

  async #share(period: number, shared: Map<string, Buffer>): Promise<void> {
    for (const hashes of slices([...shared.keys()], 1000)) {
      const stored = await this.db.connection.rows<{ id: string }>(sql`
        select lower(hex(hash)) as id from ${this.db.table('envelopes')} where period = ${period} and hash in ${hashes.map(fromHex)}`);
      for (const { id } of stored) shared.delete(id);
    }
    await this.db.insert(
      'envelopes',
      period,
      [...shared].map(([hash, bytes]) => ({ hash, version: 0n, bytes })),
    );
    shared.clear();
  }

  /** The entries that meet a condition on the trace and the time of arrival. They are fetched all at once. */
  read(condition: Sql, filter: SpanFilter = {}): AsyncGenerator<Entry> {
    return this.#pastDamage(this.#fetch(condition, filter), condition, filter);
  }

  /** The same, for any number of them. Where there is damage, an entry may come twice. */
  stream(condition: Sql): AsyncGenerator<Entry> {
    return this.#pastDamage(this.#stream(condition), condition, {});
  }

  async *#fetch(condition: Sql, filter: SpanFilter): AsyncGenerator<Entry> {
    const columns = stringsIn(
      await this.db.connection.bytes(sql`
        select toString(period), toString(received_at_ms), payload from ${this.db.table('log')} prewhere ${condition}`),
    );
    const pace = pacer();
    for (let at = 0; at < columns.length; at += 3) {
      const [period, receivedAt, payload] = columns.slice(at, at + 3) as [Buffer, Buffer, Buffer];
      // A copy, so that a span that is kept does not hold the whole reply.
      yield await this.#decode(Number(String(period)), Number(String(receivedAt)), Buffer.from(payload), filter);
      await pace();
    }
  }

  async *#stream(condition: Sql): AsyncGenerator<Entry> {
    const rows = this.db.connection.stream<{ period: number; received_at_ms: string; entry: string }>(
      sql`select period, received_at_ms, hex(payload) as entry from ${this.db.table('log')} prewhere ${condition}`,
    );
    for await (const row of rows) yield await this.#decode(row.period, Number(row.received_at_ms), fromHex(row.entry));
  }

  /** The server fails a whole query for one damaged block of a file. Then the entries are asked for by their keys. */
  async *#pastDamage(entries: AsyncIterable<Entry>, condition: Sql, filter: SpanFilter): AsyncGenerator<Entry> {
    try {
      return yield* entries;
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
    }
    const keys = await this.db.connection.rows<Key>(sql`
      select distinct period, lower(hex(trace_id)) as id, received_at_ms from ${this.db.table('log')}
      where ${condition} order by period, id`);
    for (const some of slices(keys, KEYS_A_QUERY)) yield* this.#readableOf(some, filter);
  }

  async *#readableOf(keys: readonly Key[], filter: SpanFilter): AsyncGenerator<Entry> {
    const each = keys.map(
      ({ period, id, received_at_ms }) =>
        sql`(period = ${period} and trace_id = ${fromHex(id)} and received_at_ms = ${BigInt(received_at_ms)})`,
    );
    try {
      return yield* this.#fetch(join(each, ' or '), filter);
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
    }
    const [first] = keys as [Key];
    if (keys.length === 1) return await this.#noteDamage(first.period, first.id + first.received_at_ms);
    for (const some of slices(keys, Math.ceil(keys.length / 8))) yield* this.#readableOf(some, filter);
  }

  async #noteDamage(period: number, what: string | Buffer): Promise<void> {
    this.metDamage = true;
    // A user who may only read still gets the rest.
    await this.db.insert('damaged', period, [{ checksum: crc32(what) }]).catch(() => {});
  }

  async #decode(period: number, receivedAt: number, payload: Buffer, filter: SpanFilter = {}): Promise<Entry> {
    const missing = new Set<string>();
    let spans = this.#decoder.decode(payload, filter, () => undefined, missing);
    if (missing.size > 0) {
      const found = stringsIn(
        await this.db.connection.bytes(sql`
          select lower(hex(hash)), bytes from ${this.db.table('envelopes')}
          where period = ${period} and hash in ${[...missing].map(fromHex)}`),
      );
      const envelopes = new Map([...slices(found, 2)].map(([hash, bytes]) => [String(hash), bytes]));
      missing.clear();
      spans = this.#decoder.decode(payload, filter, (hash) => envelopes.get(hash), missing);
    }
    if (!spans || missing.size > 0) await this.#noteDamage(period, spans ? [...missing].join() : payload);
    return { period, receivedAt, spans: spans ?? [] };
  }

  async damaged(): Promise<number> {
    const [row] = await this.db.connection.rows<{ entries: string }>(
      sql`select uniqExact(checksum) as entries from ${this.db.table('damaged')}`,
      { isProbe: true },
    );
    return Number(row?.entries ?? 0);
  }
}
