import { setTimeout } from 'node:timers/promises';
import type { Stats, TraceSummary } from '@beanscope/shared/api';
import { groupBy, slices } from '../../collections.js';
import { InputError, messageOf, UnavailableError } from '../../errors.js';
import { decodeProtobuf } from '../../otlp/decode.js';
import { encodeProtobuf } from '../../otlp/encode.js';
import type { SpanRecord } from '../../span.js';
import { type AdviceTotals, changeOf, type Milestone } from '../facts.js';
import { GroupCommit } from '../group-commit.js';
import { cutIntoEntries, unpackTraces } from '../log-entry.js';
import type { Position, Purpose, RetentionLimits, Store, TraceFilter, TransactionFilter, Watcher } from '../store.js';
import { parseAddresses } from './address.js';
import { announce, watchChanges } from './changes.js';
import { Connection, RefusedError } from './connection.js';
import { Database } from './database.js';
import { project } from './projector.js';
import { prepareSchema, readState, writeState } from './schema.js';
import { IDS_A_QUERY, readSummaries, searchTraces, searchTransactions } from './search.js';
import { bytesOf, NAME_PATTERN, type Sql, sql } from './sql.js';
import { dropPeriod, duePeriods, refillProjections } from './upkeep.js';

export interface ClickHouseOptions {
  /** One URL, or that of every server with commas between. */
  url: string;
  cluster?: string;
  replicated?: boolean;
  /** Decides how long a period is: retention drops whole periods. */
  maxAgeMs?: number;
  purpose?: Purpose;
}

const DAY_MS = 86_400_000;
const PERIODS_RETAINED = 7;
/** A node trusts what it has read of the state for this long. */
const STATE_MS = 500;

export class ClickHouseStore implements Store {
  readonly #db: Database;
  readonly #purpose: Purpose;
  readonly #periodSeconds: number;
  readonly #commits = new GroupCommit<{ spans: SpanRecord[]; receivedAt: number }>((batches) => this.#write(batches));
  #prepared: Promise<void> | undefined;
  #state: { askedAt: number; rebuilding: Promise<boolean> } | undefined;

  /** It opens while ClickHouse is down, too, and prepares the schema when it is back. */
  static async open(options: ClickHouseOptions): Promise<ClickHouseStore> {
    const store = new ClickHouseStore(options);
    try {
      await store.#prepare();
    } catch (error) {
      if (error instanceof UnavailableError && !(error instanceof RefusedError)) return store;
      await store.close();
      throw error;
    }
    return store;
  }

  private constructor({ url, cluster, replicated, maxAgeMs = Infinity, purpose = 'write' }: ClickHouseOptions) {
    const addresses = parseAddresses(url);
    if (cluster !== undefined && !NAME_PATTERN.test(cluster)) {
      throw new InputError('The value of --clickhouse-cluster must be a name of letters, digits, - and _.');
    }
    if (addresses.length > 1 && !cluster)
      throw new InputError('Several servers make a cluster. Name it with --clickhouse-cluster.');
    this.#db = new Database(new Connection(addresses), { database: addresses[0].database, cluster, replicated });
    this.#purpose = purpose;
    this.#periodSeconds = Math.ceil(Math.min(DAY_MS, maxAgeMs / PERIODS_RETAINED) / 1000);
  }

  async append(spans: SpanRecord[], receivedAt = Date.now()): Promise<void> {
    if (spans.length === 0) return;
    await this.#isRebuilding();
    await this.#commits.add({ spans, receivedAt });
  }

  async #write(batches: { spans: SpanRecord[]; receivedAt: number }[]): Promise<void> {
    const periodOf = ({ receivedAt }: { receivedAt: number }): number =>
      (Math.floor(receivedAt / 1000 / this.#periodSeconds) + 1) * this.#periodSeconds;
    for (const [period, ofPeriod] of groupBy(batches, periodOf)) {
      const entries = ofPeriod.flatMap(({ spans, receivedAt }) =>
        [...groupBy(spans, (span) => span.traceId)].flatMap(([trace_id, ofTrace]) =>
          cutIntoEntries(ofTrace).map((some) => ({
            trace_id,
            received_at_ms: BigInt(receivedAt),
            payload: encodeProtobuf(some),
          })),
        ),
      );
      const spans = ofPeriod.flatMap((batch) => batch.spans);
      await this.#db.insert('log', period, entries);
      await project(this.#db, period, spans);
      await announce(this.#db, period, changeOf(spans));
    }
  }

  async stats(): Promise<Stats> {
    await this.#readable();
    // No trace lies on two shards, so each counts its own and sends no set of ids.
    const shards = await this.#db.connection.rows<{ span_count: string; trace_count: string }>(
      sql`select count() as span_count, uniqExact(trace_id) as trace_count from ${this.#db.table('spans')} final`,
      { settings: { distributed_group_by_no_merge: '1' } },
    );
    const total = (column: 'span_count' | 'trace_count'): number =>
      shards.reduce((sum, shard) => sum + Number(shard[column]), 0);
    return { spans: total('span_count'), traces: total('trace_count') };
  }

  async spans(traceIds: readonly string[]): Promise<Map<string, SpanRecord[]>> {
    const payloads: Buffer[] = [];
    for (const some of slices(traceIds, IDS_A_QUERY)) {
      const rows = await this.#rows<{ entry: string }>(
        sql`select hex(payload) as entry from ${this.#db.table('log')} prewhere trace_id in ${some.map(bytesOf)}`,
      );
      for (const { entry } of rows) payloads.push(bytesOf(entry));
    }
    return unpackTraces(payloads, (payload) => decodeProtobuf(payload).spans);
  }

  async summaries(traceIds: readonly string[]): Promise<TraceSummary[]> {
    await this.#readable();
    return readSummaries(this.#db, traceIds);
  }

  async *traceCandidates(filter: TraceFilter, groupSize: number): AsyncGenerator<TraceSummary[]> {
    await this.#readable();
    for await (const group of searchTraces(this.#db, filter, groupSize)) {
      await this.#readable();
      yield group;
    }
  }

  starts(after: Position | undefined, limit: number): Promise<Milestone[]> {
    const rest = after
      ? sql`and (start_ns < ${after.start} or (start_ns = ${after.start} and context_id < ${after.id}))`
      : sql``;
    return this.#milestones(sql`closes = 0 ${rest} order by start_ns desc, context_id desc limit ${limit}`);
  }

  async milestones(contextIds: readonly string[]): Promise<Milestone[]> {
    const found: Milestone[][] = [];
    for (const some of slices(contextIds, 200)) found.push(await this.#milestones(sql`context_id in ${some}`));
    return found.flat();
  }

  async #milestones(where: Sql): Promise<Milestone[]> {
    const rows = await this.#rows<{ json: string }>(
      sql`select json from ${this.#db.table('milestones')} final where ${where}`,
    );
    return rows.map(({ json }) => JSON.parse(json));
  }

  async contextTraces(contextId: string): Promise<string[]> {
    const rows = await this.#rows<{ id: string }>(sql`
      select lower(hex(argMin(trace_id, (start_ns, trace_id)))) as id from ${this.#db.table('landmarks')}
      where context_id = ${contextId} group by landmark`);
    return [...new Set(rows.map(({ id }) => id))];
  }

  async transactionCandidates(
    filter: TransactionFilter,
    after: Position | undefined,
    limit: number,
  ): Promise<Position[]> {
    await this.#readable();
    return searchTransactions(this.#db, filter, after, limit);
  }

  async advice(contextId: string | undefined): Promise<AdviceTotals[]> {
    const where = contextId === undefined ? sql`` : sql`where context_id = ${contextId}`;
    // A sum of integers would wrap around at 64 bits.
    const rows = await this.#rows<{ advice: string; bucket: number; calls: string; errors: string; own: number }>(sql`
      select advice, bucket, count() as calls, sum(failed) as errors, sum(toFloat64(own_ns)) as own
      from ${this.#db.table('advice_calls')} final ${where} group by advice, bucket`);
    return [...groupBy(rows, (row) => row.advice)].map(([key, buckets]) => ({
      key,
      errors: buckets.reduce((sum, { errors }) => sum + Number(errors), 0),
      ownNanos: buckets.reduce((sum, { own }) => sum + own, 0),
      buckets: new Map(buckets.map(({ bucket, calls }) => [bucket, Number(calls)])),
    }));
  }

  async watch(cursor: string | undefined): Promise<Watcher> {
    await this.#readable();
    return watchChanges(this.#db, cursor);
  }

  async expire(limits: RetentionLimits, keep: () => Promise<Set<string>>): Promise<void> {
    if (await this.#isRebuilding()) return;
    const due = await duePeriods(this.#db, limits);
    if (due.length === 0) return;
    for (const some of slices([...(await keep())], 100)) {
      const threatened = await this.#rows<{ id: string }>(sql`
        select distinct lower(hex(trace_id)) as id from ${this.#db.table('log')}
        where period in ${due} and trace_id in ${some.map(bytesOf)}`);
      await this.append([...(await this.spans(threatened.map(({ id }) => id))).values()].flat());
    }
    for (const period of due) if (!limits.signal?.aborted) await dropPeriod(this.#db, period);
  }

  /** Other nodes go on taking spans meanwhile, and answer queries with a 503. */
  async rebuild(onProgress: (done: number, total: number) => void): Promise<void> {
    await this.#prepare();
    await writeState(this.#db, true);
    await setTimeout(2 * STATE_MS);
    await refillProjections(this.#db, onProgress);
    await writeState(this.#db, false);
    this.#state = undefined;
  }

  async ping(): Promise<void> {
    await this.#isRebuilding();
  }

  async close(): Promise<void> {
    await this.#commits.idle();
    await this.#db.connection.close();
  }

  #prepare(): Promise<void> {
    this.#prepared ??= prepareSchema(this.#db, this.#purpose).catch((error) => {
      this.#prepared = undefined;
      throw error;
    });
    return this.#prepared;
  }

  #isRebuilding(): Promise<boolean> {
    if (!this.#state || performance.now() - this.#state.askedAt > STATE_MS) {
      this.#state = { askedAt: performance.now(), rebuilding: this.#askIfRebuilding() };
    }
    return this.#state.rebuilding;
  }

  async #askIfRebuilding(): Promise<boolean> {
    try {
      await this.#prepare();
      return (await readState(this.#db))?.rebuilding === 1;
    } catch (error) {
      this.#state = undefined;
      // By now a wrong set-up is no fault of the caller, who should keep its spans and try again.
      throw error instanceof InputError ? new UnavailableError(messageOf(error)) : error;
    }
  }

  async #readable(): Promise<void> {
    if (await this.#isRebuilding()) {
      throw new UnavailableError(
        'The projections are being rebuilt. If that was interrupted, run "beanscope rebuild" again.',
      );
    }
  }

  async #rows<Row>(query: Sql): Promise<Row[]> {
    await this.#readable();
    return this.#db.connection.rows(query);
  }
}
