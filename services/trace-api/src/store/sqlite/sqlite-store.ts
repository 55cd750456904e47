import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Stats, TraceSummary } from '@beanscope/shared/api';
import type Database from 'better-sqlite3';
import { count, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { codeOf, messageOf, UnavailableError } from '../../errors.js';
import { Lru } from '../../lru.js';
import type { SpanRecord } from '../../span.js';
import { type AdviceTotals, changeOf, type Milestone } from '../facts.js';
import { GroupCommit } from '../group-commit.js';
import { cutIntoEntries, packEntry, unpackEntry, unpackTraces } from '../log-entry.js';
import type {
  Change,
  Position,
  Purpose,
  RetentionLimits,
  Store,
  TraceFilter,
  TransactionFilter,
  Watcher,
} from '../store.js';
import { openDatabase, resetProjections } from './file.js';
import { Projector, TRACES_A_BLOCK } from './projector.js';
import { blocks, log, traces } from './schema.js';
import { searchStarts, searchTraces, searchTransactions, summaryOfRow } from './search.js';
import { type Db, prepareStatements, type Statements } from './statements.js';

const LOCK_WAIT_MS = 1000;
const ENTRIES_A_CHANGE = 8;

export class SqliteStore implements Store {
  readonly #database: Database.Database;
  readonly #db: Db;
  readonly #statements: Statements;
  readonly #projector: Projector;
  readonly #commits = new GroupCommit<{ spans: SpanRecord[]; receivedAt: number }>((batches) =>
    this.#write(() => {
      for (const { spans, receivedAt } of batches) this.#appendEntries(spans, receivedAt);
    }),
  );
  /** Lets several streams share the work of decoding an entry. */
  readonly #changes = new Lru<number, Change>(10_000);
  readonly #transaction: Database.Transaction<(work: () => unknown) => unknown>;
  #expiredAtSeq = -1;

  constructor(path: string, purpose: Purpose = 'write') {
    this.#database = openDatabase(path, purpose);
    this.#db = drizzle(this.#database);
    this.#statements = prepareStatements(this.#db, this.#database);
    this.#projector = new Projector(this.#statements);
    let knownVersion: number;
    this.#transaction = this.#database.transaction((work) => {
      // Another process, such as `beanscope import`, may have written since we last looked.
      const version = this.#pragma('data_version');
      if (version !== knownVersion) this.#projector.discard();
      knownVersion = version;
      return work();
    });
  }

  async append(spans: SpanRecord[], receivedAt = Date.now()): Promise<void> {
    if (spans.length > 0) await this.#commits.add({ spans, receivedAt });
  }

  #appendEntries(batch: SpanRecord[], receivedAt: number): void {
    for (const spans of cutIntoEntries(batch)) {
      const { lastInsertRowid } = this.#statements.appendEntry.run({
        seq: null,
        receivedAt,
        payload: packEntry(spans),
      });
      this.#projector.apply(Number(lastInsertRowid), spans);
    }
  }

  stats(): Promise<Stats> {
    return this.#read(() => this.#statements.totals.get() ?? { spans: 0, traces: 0 });
  }

  async spans(traceIds: readonly string[]): Promise<Map<string, SpanRecord[]>> {
    const statements = this.#statements;
    const payloads = await this.#read(() => {
      const rows = traceIds.flatMap((traceId) => this.#projector.traces.find(traceId) ?? []);
      const seqs = new Set(rows.flatMap(({ id }) => statements.partSeqs.all({ trace: id }).map(({ seq }) => seq)));
      return [...seqs].flatMap((seq) => statements.entry.get({ seq })?.payload ?? []);
    });
    const wanted = new Set(traceIds);
    return unpackTraces(payloads, (payload) => unpackEntry(payload, wanted));
  }

  summaries(traceIds: readonly string[]): Promise<TraceSummary[]> {
    return this.#read(() =>
      traceIds.flatMap((traceId) => this.#projector.traces.find(traceId) ?? []).map(summaryOfRow),
    );
  }

  async *traceCandidates(filter: TraceFilter, groupSize: number): AsyncGenerator<TraceSummary[]> {
    try {
      yield* searchTraces(this.#db, filter, groupSize);
    } catch (error) {
      throw explain(error);
    }
  }

  starts(after: Position | undefined, limit: number): Promise<Milestone[]> {
    return this.#read(() => searchStarts(this.#db, after, limit));
  }

  milestones(contextIds: readonly string[]): Promise<Milestone[]> {
    return this.#read(() =>
      contextIds.flatMap((contextId) =>
        this.#statements.milestones.all({ contextId }).map(({ json }) => JSON.parse(json)),
      ),
    );
  }

  contextTraces(contextId: string): Promise<string[]> {
    return this.#read(() => {
      const next = (key: string): { key: string; traceId: Buffer } | undefined =>
        this.#statements.nextLandmark.get({ contextId, key });
      const traceIds = new Set<string>();
      for (let landmark = next(''); landmark; landmark = next(landmark.key))
        traceIds.add(landmark.traceId.toString('hex'));
      return [...traceIds];
    });
  }

  transactionCandidates(filter: TransactionFilter, after: Position | undefined, limit: number): Promise<Position[]> {
    return this.#read(() => searchTransactions(this.#db, filter, after, limit));
  }

  advice(contextId: string | undefined): Promise<AdviceTotals[]> {
    return this.#read(() => this.#projector.advice.read(contextId));
  }

  async watch(cursor: string | undefined): Promise<Watcher> {
    const last = await this.#read(() => this.#lastSeq());
    let seq = cursor !== undefined && /^\d+$/.test(cursor) ? Math.min(Number(cursor), last) : last;
    return {
      get cursor() {
        return String(seq);
      },
      next: async () => {
        const entries = await this.#read(() => this.#statements.entriesAfter.all({ seq, limit: ENTRIES_A_CHANGE }));
        if (entries.length === 0) return null;
        const changes = entries.map((entry) => {
          const change = this.#changes.get(entry.seq) ?? changeOf(unpackEntry(entry.payload));
          this.#changes.set(entry.seq, change, change.traceIds.length);
          seq = entry.seq;
          return change;
        });
        return {
          traceIds: changes.flatMap((each) => each.traceIds),
          contextIds: changes.flatMap((each) => each.contextIds),
          more: entries.length === ENTRIES_A_CHANGE,
        };
      },
    };
  }

  async expire({ receivedBefore, maxBytes, signal }: RetentionLimits, keep: () => Promise<Set<string>>): Promise<void> {
    const lastSeq = await this.#read(() => this.#lastSeq());
    // If nothing came in since the last round, what is over the size is what had to be kept.
    const tooLarge = lastSeq !== this.#expiredAtSeq && (await this.#read(() => this.#usedBytes())) > maxBytes;
    // Going a tenth below the limit leaves room, so that this runs now and then and not for every batch.
    const goal = tooLarge ? maxBytes * 0.9 : Infinity;
    let toKeep: Set<string> | undefined;

    while (!signal?.aborted) {
      const entries = await this.#read(() => this.#dueEntries(receivedBefore, goal, lastSeq));
      const last = entries.at(-1);
      if (!last) break;
      toKeep ??= await keep();
      const traceIds = new Set(entries.flatMap(({ payload }) => unpackEntry(payload).map((span) => span.traceId)));
      const kept = [...traceIds].filter((traceId) => toKeep?.delete(traceId));
      await this.append([...(await this.spans(kept)).values()].flat());
      await this.#write(() => {
        this.#projector.forget(traceIds, last.seq);
        this.#statements.dropEntries.run({ seq: last.seq });
      });
      await setImmediate();
    }
    if (!toKeep) return;
    await this.#shrink();
    this.#expiredAtSeq = tooLarge && this.#usedBytes() > maxBytes ? this.#lastSeq() : -1;
  }

  /** The oldest entries that have to go: few enough for one short transaction. */
  #dueEntries(receivedBefore: number, goalBytes: number, lastSeq: number): (typeof log.$inferSelect)[] {
    let excess = this.#usedBytes() - goalBytes;
    const due: (typeof log.$inferSelect)[] = [];
    for (let bytes = 0; bytes < 512 * 1024 && due.length < 256; ) {
      const entry = this.#statements.entriesAfter.get({ seq: due.at(-1)?.seq ?? 0, limit: 1 });
      if (!entry || entry.seq > lastSeq || (excess <= 0 && entry.receivedAt >= receivedBefore)) break;
      due.push(entry);
      bytes += entry.payload.length;
      // Its projections take up to a few times its own size.
      excess -= 4 * entry.payload.length;
    }
    return due;
  }

  /** Hands the free pages back to the file system. */
  async #shrink(): Promise<void> {
    await this.#write(() =>
      this.#db.run(sql`delete from ${blocks} where not exists (
        select 1 from ${traces} where ${traces.id} between ${blocks.id} * ${TRACES_A_BLOCK} and (${blocks.id} + 1) * ${TRACES_A_BLOCK} - 1)`),
    );
    for (let free = this.#pragma('freelist_count'); free > 0; free -= 1024) {
      await this.#write(() => this.#database.exec('pragma incremental_vacuum(1024)'));
      await setImmediate();
    }
    this.#database.pragma('wal_checkpoint(truncate)');
  }

  async rebuild(onProgress: (done: number, total: number) => void): Promise<void> {
    // One transaction: a rebuild that is interrupted leaves the old projections in place.
    await this.#write(() => {
      resetProjections(this.#database);
      this.#projector.discard();
      const total = this.#db.select({ entries: count() }).from(log).get()?.entries ?? 0;
      for (let seq = 0, done = 0; done < total; onProgress(done, total)) {
        for (const entry of this.#statements.entriesAfter.all({ seq, limit: 16 })) {
          this.#projector.apply(entry.seq, unpackEntry(entry.payload));
          seq = entry.seq;
          done++;
        }
        this.#projector.flush();
      }
    });
    await this.#shrink();
  }

  async ping(): Promise<void> {
    await this.stats();
  }

  async close(): Promise<void> {
    await this.#commits.idle();
    this.#database.close();
  }

  #lastSeq(): number {
    return Number(
      this.#db.get<{ seq: bigint } | undefined>(sql`select seq from sqlite_sequence where name = 'log'`)?.seq ?? 0,
    );
  }

  #pragma(name: string): number {
    return Number(this.#database.pragma(name, { simple: true }));
  }

  #usedBytes(): number {
    return (this.#pragma('page_count') - this.#pragma('freelist_count')) * this.#pragma('page_size');
  }

  #read<Result>(work: () => Result): Promise<Result> {
    return whenUnlocked(() => this.#transaction.deferred(work) as Result);
  }

  #write(work: () => unknown): Promise<void> {
    return whenUnlocked(() => {
      let began = false;
      try {
        this.#transaction.immediate(() => {
          began = true;
          work();
          this.#projector.flush();
        });
      } catch (error) {
        if (began) this.#projector.discard();
        throw error;
      }
    });
  }
}

const isLocked = (error: unknown): boolean => /^SQLITE_(BUSY|LOCKED)/.test(codeOf(error));

async function whenUnlocked<Result>(work: () => Result): Promise<Result> {
  for (const deadline = Date.now() + LOCK_WAIT_MS; ; await setTimeout(10)) {
    try {
      return work();
    } catch (error) {
      if (!isLocked(error) || Date.now() > deadline) throw explain(error);
    }
  }
}

function explain(error: unknown): unknown {
  if (isLocked(error)) return new UnavailableError('The database is locked by another program.');
  if (codeOf(error) === 'SQLITE_FULL')
    return new UnavailableError('The disk is full. Free some space, or lower --retain-size.');
  return codeOf(error).startsWith('SQLITE_')
    ? new UnavailableError(`The database failed: ${messageOf(error)}.`)
    : error;
}
