import { addAbortSignal, Readable } from 'node:stream';
import { type ClickHouseClient, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client';
import { codeOf, DiskFullError, messageOf, UnavailableError } from '../../errors.js';
import type { Address } from './address.js';
import type { Sql } from './sql.js';

/** Each exists in ClickHouse 18 and today. They overrule whatever the user's profile says. */
const SETTINGS = {
  // An insert returns when every shard has its rows, and a query fails when a shard does not answer.
  insert_distributed_sync: 1,
  skip_unavailable_shards: 0,
  // Writes and reads go to the same replica while it is up, and no replica that lags answers for it.
  load_balancing: 'in_order',
  max_replica_delay_for_distributed_queries: '1',
  fallback_to_stale_replicas_for_distributed_queries: 0,
  connect_timeout_with_failover_ms: 1000,
  // A rebuild inserts the very blocks that a replicated table has seen before. See also adaptToServer().
  insert_deduplicate: 0,
  output_format_json_quote_64bit_integers: 1,
  // Otherwise the status 200 goes out before a failure can.
  wait_end_of_query: 1,
  // Up to this size the reply then waits in the server's memory. In a file, a full disk would fail every query.
  buffer_size: String(64 * 1024 * 1024),
} satisfies ClickHouseSettings;

export interface RequestOptions {
  timeoutMs?: number;
  /** A trivial query. If even that hangs, every other request is given up with it. */
  isProbe?: boolean;
  settings?: ClickHouseSettings;
}

const QUERY_TIMEOUT_MS = 60_000;
const INSERT_TIMEOUT_MS = 20_000;
const PROBE_TIMEOUT_MS = 5000;
/** Near the server's default max_query_size. A query may hold values from spans, which can be of any length. */
const LONG_QUERY = 128 * 1024;

/** The server has turned down the user or the password. Waiting does not mend that. */
export class RefusedError extends UnavailableError {}

/** A block in one of the server's files cannot be read. */
export class DamagedError extends UnavailableError {}

/** The last is what ClickHouse 18 says instead when its own log lies on that disk. */
const FULL =
  /NOT_ENOUGH_SPACE|Cannot reserve \d|No space left on device|Not enough (?:free )?(?:disk )?space|Cannot write file/i;
const DAMAGE =
  /Checksum doesn't match|corrupted data|Too large size_compressed|Unknown (?:compression method|codec family)|Cannot decompress/i;

/** Talks to the first server that answers. Every failure leaves as an UnavailableError without the password. */
export class Connection {
  readonly #servers: { address: Address; client: ClickHouseClient }[];
  readonly #pending = new Set<AbortController>();
  #current = 0;
  /** Those that depend on the server's version. */
  settings: ClickHouseSettings = {};

  constructor(addresses: readonly Address[]) {
    this.#servers = addresses.map((address) => ({
      address,
      client: createClient({
        url: address.origin,
        username: address.username,
        password: address.password,
        application: 'beanscope',
        request_timeout: QUERY_TIMEOUT_MS,
        max_open_connections: 32,
        clickhouse_settings: SETTINGS,
        log: { level: ClickHouseLogLevel.OFF },
      }),
    }));
  }

  get serverCount(): number {
    return this.#servers.length;
  }

  /** A 64-bit integer comes as a string. */
  async rows<Row>(query: Sql, options?: RequestOptions): Promise<Row[]> {
    const server = this.#current;
    const lines = String(await this.#send(server, `${query.text} format JSONEachRow`, options));
    try {
      return JSON.parse(`[${lines.trimEnd().replaceAll('\n', ',')}]`);
    } catch {
      throw this.#explain(new Error('the reply is not from ClickHouse'), server);
    }
  }

  /** In the RowBinary format, outside the heap. */
  bytes(query: Sql): Promise<Buffer> {
    return this.#send(this.#current, `${query.text} format RowBinary`);
  }

  /** The same, as it arrives. */
  chunks(query: Sql): AsyncIterable<Buffer> {
    return this.#reply(this.#current, `${query.text} format RowBinary`);
  }

  /** For a result that is too large to hold. */
  async *stream<Row>(query: Sql): AsyncGenerator<Row> {
    const server = this.#current;
    try {
      const settings = { ...this.settings, wait_end_of_query: 0, buffer_size: '0', max_block_size: '32' } as const;
      const result = await this.#client(server).query({
        query: query.text,
        format: 'JSONEachRow',
        clickhouse_settings: settings,
      });
      for await (const rows of result.stream()) {
        for (const row of rows) {
          // A failure after the first rows comes as text in their place.
          if (!row.text.startsWith('{')) throw new Error(row.text);
          yield row.json<Row>();
        }
      }
    } catch (error) {
      throw this.#explain(error, server);
    }
  }

  async insert(query: Sql, rowBinary?: Buffer): Promise<void> {
    await this.#send(this.#current, query.text, { timeoutMs: INSERT_TIMEOUT_MS }, rowBinary);
  }

  async run(query: Sql): Promise<void> {
    await this.#send(this.#current, query.text);
  }

  /** Passes over a server on which the query `unless` finds a row. */
  async runOnEach(query: Sql, unless?: Sql): Promise<void> {
    for (const server of this.#servers.keys()) {
      if (!unless || (await this.#send(server, unless.text)).length === 0) await this.#send(server, query.text);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#servers.map(({ client }) => client.close()));
  }

  #client(server: number): ClickHouseClient {
    return this.#servers[server]?.client as ClickHouseClient;
  }

  async #send(server: number, query: string, options?: RequestOptions, body?: Buffer): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.#reply(server, query, options, body)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  async *#reply(server: number, query: string, options: RequestOptions = {}, body?: Buffer): AsyncGenerator<Buffer> {
    const pending = new AbortController();
    const timer = setTimeout(
      () => {
        for (const each of options.isProbe ? this.#pending : [pending]) each.abort();
      },
      options.isProbe ? PROBE_TIMEOUT_MS : (options.timeoutMs ?? QUERY_TIMEOUT_MS),
    );
    const request = {
      query,
      abort_signal: pending.signal,
      clickhouse_settings: {
        ...this.settings,
        ...(query.length > LONG_QUERY && { max_query_size: String(2 * query.length) }),
        ...options.settings,
      },
    };
    this.#pending.add(pending);
    try {
      const { stream } = await this.#client(server).exec(
        body ? { ...request, values: Readable.from([body]) } : request,
      );
      yield* addAbortSignal(pending.signal, stream);
    } catch (error) {
      throw this.#explain(
        pending.signal.aborted ? new Error('it or one of its shards did not answer in time') : error,
        server,
      );
    } finally {
      clearTimeout(timer);
      this.#pending.delete(pending);
    }
  }

  #explain(error: unknown, server: number): UnavailableError {
    // The cause is told from the whole text: a password may be one of its very words.
    const cause = messageOf(error) || codeOf(error);
    const at = `ClickHouse at ${this.#servers[server]?.address.origin}`;
    const isRelayed = /There was an error on|Received from/.test(cause);
    if (!isRelayed && /wrong password|password required|unknown user|authentication failed/i.test(cause)) {
      return new RefusedError(`${at} refused the user or the password. Mend them in --clickhouse.`);
    }
    if (FULL.test(cause))
      return new DiskFullError(
        `The disk of ${at}, or of one of its shards, is full. Free some space, or lower --retain-size.`,
      );
    if (DAMAGE.test(cause))
      return new DamagedError(
        `A file of ${at}, or of one of its shards, is damaged. Check the disk, and run "beanscope rebuild".`,
      );
    const shard = /All connection tries failed.*?\((\S+:\d+)/s.exec(cause)?.[1];
    if (shard) return new UnavailableError(`${at} cannot reach its shard at ${shard}.`);
    const answered = /^\d+$/.test(codeOf(error)) || cause.includes('Exception');
    if (!answered) this.#current = (server + 1) % this.#servers.length;
    let shown = cause;
    for (const { address } of this.#servers) if (address.password) shown = shown.replaceAll(address.password, '***');
    shown = shown
      .replace(/\s+/g, ' ')
      .slice(0, 400)
      .replace(/[. ]+$/, '');
    return new UnavailableError(`${at} ${answered ? 'failed' : 'is unreachable'}: ${shown}.`);
  }
}
