import { setTimeout } from 'node:timers/promises';
import type { Stats, TraceSummary } from '@beanscope/shared/api';
import { groupBy, slices } from '../../collections.js';
import { DiskFullError, InputError, messageOf, UnavailableError } from '../../errors.js';
import { Lru } from '../../lru.js';
import { fromHex } from '../../otlp/ids.js';
import type { SpanRecord } from '../../span.js';
import { beginsRun, changeOf, type Milestone } from '../facts.js';
import { GroupCommit } from '../group-commit.js';
import type { Life } from '../life-signs.js';
import { detach } from '../log-entry.js';
import type { OutlineFront } from '../outline.js';
import type {
  Condition,
  Delivery,
  EntrySpans,
  Expiry,
  Kept,
  Position,
  Progress,
  Purpose,
  RetentionLimits,
  RunPosition,
  Store,
  TraceFilter,
  TransactionFilter,
  Watcher,
} from '../store.js';
import type { StoredTrace } from '../summary.js';
import { EVERYONE, type Tally } from '../tally.js';
import { parseAddresses } from './address.js';
import { announce, watchChanges } from './changes.js';
import { type Fold, readTotal, TRACES } from './checkpoints.js';
import { Connection, RefusedError } from './connection.js';
import { Database } from './database.js';
import { expirePeriods } from './expiry.js';
import { Log } from './log.js';
import { OutlineReader } from './outline-reader.js';
import { Periods } from './periods.js';
import { Projector, type Received } from './projector.js';
import { replay } from './replay.js';
import { failMigration, prepareSchema, readState, WORK, writeState } from './schema.js';
import { searchParts, searchStarts, searchTraces, searchTransactions } from './search.js';
import { NAME_PATTERN, type Sql, sql } from './sql.js';
import { IDS_A_QUERY, Summaries } from './summaries.js';
import { NO_TRACE, PROJECTIONS } from './tables.js';
import { statsFold, talliesFold, talliesOf } from './totals.js';

export interface ClickHouseOptions {
  /** One URL, or that of every server with commas between. */
  url: string;
  cluster?: string;
  replicated?: boolean;
  /** Decides how long a period is: retention drops whole periods. */
  maxAgeMs?: number;
  purpose?: Purpose;
}

/** A node trusts what it has read of the state for this long. */
const STATE_MS = 500;
const ENTRIES_A_QUERY = 16;
/** After this many rows for a subject, a node makes its next checkpoint without being asked. */
const ROWS_A_CHECKPOINT = 200_000;

type Batch = Received & { delivery: Delivery | undefined };

export class ClickHouseStore implements Store {
  readonly #db: Database;
  readonly #log: Log;
  readonly #projector: Projector;
  readonly #summaries: Summaries;
  readonly #purpose: Purpose;
  readonly #periods: Periods;
  readonly #commits = new GroupCommit<Batch>((batches) => this.#write(batches));
  /** By subject, the rows that this node has written since it last read the total. */
  readonly #unread = new Lru<string, number>(10_000);
  readonly #dueForCheckpoint = new Set<string>();
  #prepared: Promise<void> | undefined;
  #migrating: Promise<void> | undefined;
  #state: { askedAt: number; work: Promise<number> } | undefined;
  #lastReceivedAt = 0;
  #full = false;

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
    this.#log = new Log(this.#db);
    this.#projector = new Projector(this.#db);
    this.#summaries = new Summaries(this.#db);
    this.#purpose = purpose;
    this.#periods = new Periods(maxAgeMs);
  }

  /** Any number of nodes may do this at once. Meanwhile they take spans, and answer queries with a 503. */
  migrate(onProgress: Progress): Promise<void> {
    this.#migrating ??= (async () => {
      // A server that is down is asked again at each round of retention.
      if ((await this.#work().catch(() => WORK.none)) !== WORK.migration || this.#purpose === 'rebuild') return;
      await replay(this.#db, this.#log, this.#projector, onProgress);
      await this.#endWork();
    })()
      .catch(failMigration)
      .finally(() => {
        this.#migrating = undefined;
      });
    return this.#migrating;
  }

  async append(spans: SpanRecord[], receivedAt = this.#now(), delivery: Delivery = {}): Promise<void> {
    if (spans.length === 0) return;
    await this.#work();
    await this.#commits.add({ spans, receivedAt, delivery });
  }

  /** An entry is found by its trace and its time of arrival, so batches get different times where that is near the truth. */
  #now(): number {
    const now = Date.now();
    const lead = this.#lastReceivedAt + 1 - now;
    this.#lastReceivedAt = lead > 0 && lead < 100 ? now + lead : now;
    return this.#lastReceivedAt;
  }

  async #write(batches: Batch[]): Promise<void> {
    await this.#settleArrivals(batches);
    try {
      for (const [period, ofPeriod] of groupBy(batches, ({ receivedAt }) => this.#periods.of(receivedAt))) {
        await this.#log.append(period, ofPeriod);
        for (const { subject, items } of await this.#projector.project(period, ofPeriod)) {
          const unread = (this.#unread.get(subject) ?? 0) + items;
          this.#unread.set(subject, unread, 1);
          if (unread >= ROWS_A_CHECKPOINT) this.#dueForCheckpoint.add(subject);
        }
        await announce(this.#db, period, changeOf(ofPeriod.flatMap(({ spans }) => spans)));
      }
      this.#full = false;
    } catch (error) {
      this.#full = error instanceof DiskFullError;
      throw error;
    }
  }

  async #settleArrivals(batches: Batch[]): Promise<void> {
    let last: number | undefined;
    for (const { spans, receivedAt, delivery } of batches) {
      if (!delivery || !spans.some(beginsRun)) continue;
      const query = sql`select max(arrival) as last from ${this.#db.table('runs')}`;
      last ??= Number((await this.#db.connection.rows<{ last: string }>(query, { isProbe: true }))[0]?.last ?? 0);
      delivery.arrival ??= Math.max(receivedAt, last + 1);
      last = Math.max(last, delivery.arrival);
      for (const span of spans) span.arrival = delivery.arrival;
    }
  }

  stats(): Promise<Stats> {
    return this.#total(TRACES, statsFold(this.#db));
  }

  async tallies(owner: string, ...kinds: string[]): Promise<Tally[]> {
    return talliesOf(await this.#total(owner, talliesFold(this.#db, owner)), kinds);
  }

  async #total<Total>(subject: string, fold: Fold<Total>): Promise<Total> {
    await this.#readable();
    this.#unread.delete(subject);
    this.#dueForCheckpoint.delete(subject);
    return readTotal(this.#db, subject, fold, this.#periods.of(Date.now()));
  }

  async summaries(traceIds: readonly string[]): Promise<StoredTrace[]> {
    await this.#readable();
    return this.#summaries.read(traceIds);
  }

  async *traceCandidates(filter: TraceFilter, groupSize: number): AsyncGenerator<StoredTrace[]> {
    await this.#readable();
    for await (const group of searchTraces(this.#db, this.#summaries, filter, groupSize)) {
      await this.#readable();
      yield group;
    }
  }

  async *versions(traceIds: readonly string[]): AsyncGenerator<SpanRecord[]> {
    await this.#readable();
    for (const some of slices(traceIds, IDS_A_QUERY))
      for await (const { spans } of this.#log.read(sql`trace_id in ${some.map(fromHex)}`)) yield spans;
  }

  async *entries(
    traceId: string,
    entries: readonly number[],
    spanIds?: ReadonlySet<string>,
  ): AsyncGenerator<EntrySpans> {
    await this.#readable();
    for (const some of slices(entries, ENTRIES_A_QUERY)) {
      const condition = sql`trace_id = ${fromHex(traceId)} and received_at_ms in ${some}`;
      for await (const { receivedAt, spans } of this.#log.read(condition, { spanIds }))
        yield { entry: receivedAt, spans: detach(spans) };
    }
  }

  async *outline(traceId: string): AsyncGenerator<Buffer> {
    await this.#readable();
    yield* new OutlineReader(this.#db, traceId).all();
  }

  async outlineFront({ traceId, spanCount }: TraceSummary): Promise<OutlineFront | undefined> {
    await this.#readable();
    return new OutlineReader(this.#db, traceId).front(spanCount);
  }

  async entriesWith(trace: TraceSummary, term: number | undefined): Promise<number[]> {
    await this.#readable();
    return searchParts(this.#db, trace, term);
  }

  async starts(after: RunPosition | undefined, limit: number): Promise<(Milestone & RunPosition)[]> {
    await this.#readable();
    return searchStarts(this.#db, after, limit, (contextIds) => this.milestones(contextIds));
  }

  milestones(contextIds: readonly string[]): Promise<Milestone[]> {
    return this.#parsed(
      contextIds,
      (some) => sql`select json from ${this.#db.table('milestones')} final where context_id in ${some}`,
    );
  }

  lives(processIds: readonly string[]): Promise<Life[]> {
    return this.#parsed(
      processIds,
      (some) => sql`
      select argMax(json, (version, received_at_ms)) as latest from ${this.#db.table('lives')} where process_id in ${some} group by process_id`,
    );
  }

  /** For a query whose one column is JSON. */
  async #parsed<Item>(ids: readonly string[], query: (some: string[]) => Sql): Promise<Item[]> {
    const found: Record<string, string>[][] = [];
    for (const some of slices([...new Set(ids)], 200)) found.push(await this.#rows(query(some)));
    return found.flat().map((row) => JSON.parse(Object.values(row)[0] as string));
  }

  async *lifeSpans(): AsyncGenerator<SpanRecord[]> {
    const rows = await this.#rows<{ at: string }>(
      sql`select argMax(received_at_ms, version) as at from ${this.#db.table('lives')} group by process_id`,
    );
    for await (const { spans } of this.entries(NO_TRACE, [...new Set(rows.map(({ at }) => Number(at)))])) yield spans;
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

  async watch(cursor: string | undefined): Promise<Watcher> {
    await this.#readable();
    return watchChanges(this.#db, cursor);
  }

  async expire(limits: RetentionLimits, keep: () => Promise<Kept>): Promise<Expiry> {
    await this.migrate(() => {});
    if ((await this.#work()) !== WORK.none) return { byAge: 0, bySize: 0, fromTheFuture: false };
    const append = async (spans: SpanRecord[]): Promise<void> => {
      if (spans.length > 0) await this.#commits.add({ spans, receivedAt: this.#now(), delivery: undefined });
    };
    const expiry = await expirePeriods({ db: this.#db, log: this.#log, periods: this.#periods, append }, limits, keep);
    if (expiry.byAge + expiry.bySize > 0) this.#dueForCheckpoint.add(TRACES).add(EVERYONE);
    for (const subject of [...this.#dueForCheckpoint])
      if (!limits.signal?.aborted) await (subject === TRACES ? this.stats() : this.tallies(subject));
    return expiry;
  }

  /** Other nodes go on taking spans meanwhile, and answer queries with a 503. */
  async rebuild(onProgress: Progress): Promise<void> {
    await this.#prepare();
    await writeState(this.#db, WORK.rebuild);
    await setTimeout(2 * STATE_MS);
    for (const table of ['replayed', ...PROJECTIONS] as const) await this.#db.drop(table);
    await replay(this.#db, this.#log, this.#projector, onProgress);
    await this.#endWork();
  }

  async #endWork(): Promise<void> {
    await writeState(this.#db, WORK.none);
    this.#state = undefined;
  }

  async condition(): Promise<Condition> {
    await this.#work();
    const { metDamage } = this.#log;
    return {
      damaged: Math.max(await this.#log.damaged(), Number(metDamage && this.#purpose === 'read')),
      metDamage,
      full: this.#full,
    };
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

  /** One of WORK. */
  #work(): Promise<number> {
    if (!this.#state || performance.now() - this.#state.askedAt > STATE_MS) {
      this.#state = { askedAt: performance.now(), work: this.#askForWork() };
    }
    return this.#state.work;
  }

  async #askForWork(): Promise<number> {
    try {
      await this.#prepare();
      return (await readState(this.#db))?.rebuilding ?? WORK.none;
    } catch (error) {
      this.#state = undefined;
      // By now a wrong set-up is no fault of the caller, who should keep its spans and try again.
      throw error instanceof InputError ? new UnavailableError(messageOf(error)) : error;
    }
  }

  async #readable(): Promise<void> {
    const work = await this.#work();
    if (work === WORK.migration) throw new UnavailableError('The database is being brought to the new format.');
    if (work === WORK.rebuild) {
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
