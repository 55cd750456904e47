import { setImmediate } from 'node:timers/promises';
import type { Stats, TraceSummary } from '@beanscope/shared/api';
import { groupBy } from '../../collections.js';
import { DiskFullError, InputError, UnavailableError } from '../../errors.js';
import { Lru } from '../../lru.js';
import type { SpanFilter } from '../../otlp/decode.js';
import { Gate, pacer } from '../../pace.js';
import type { SpanRecord } from '../../span.js';
import { beginsRun, changeOf, type Milestone, signOf } from '../facts.js';
import { GroupCommit } from '../group-commit.js';
import type { Life } from '../life-signs.js';
import { cutIntoEntries } from '../log-entry.js';
import type {
  Change,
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
import type { Tally } from '../tally.js';
import { Connection } from './connection.js';
import { Expirer } from './expiry.js';
import { CorruptError } from './failures.js';
import { type DatabaseFile, openCopy, openDatabase } from './file.js';
import { OutlineReader } from './outline-reader.js';
import { finishMigration, rebuildProjections } from './replay.js';
import { salvage } from './salvage.js';
import { lives } from './schema.js';
import { searchParts, searchStarts, searchTraces, searchTransactions, summaryOfRow } from './search.js';
import type { TraceRow } from './trace-index.js';

const ENTRIES_A_CHANGE = 8;
/** A commit holds the thread, for some tens of milliseconds at this cost. */
const COST_A_COMMIT = 4 * 1024 * 1024;

interface Batch {
  spans: SpanRecord[];
  receivedAt: number;
  delivery: Delivery;
}

export class SqliteStore implements Store {
  #file: DatabaseFile;
  #connection: Connection;
  #expirer: Expirer;
  #migrated: Promise<void> | undefined;
  #isBeingReplaced = false;
  readonly #rounds = new Gate(1);
  readonly #commits = new GroupCommit<Batch>(
    (batches) => this.#commit(batches),
    ({ spans }) => spans.reduce((sum, { cost }) => sum + cost, 0) / COST_A_COMMIT,
  );
  /** Lets several streams share the work of decoding an entry. */
  readonly #changes = new Lru<number, Change>(10_000);

  /** Also opens a file whose damage keeps its migration from beginning. */
  static async open(path: string, purpose: Purpose, onProgress: Progress): Promise<SqliteStore> {
    try {
      return new SqliteStore(path, purpose);
    } catch (error) {
      if (!(error instanceof CorruptError)) throw error;
      await salvage(path, onProgress);
      return new SqliteStore(path, purpose);
    }
  }

  constructor(
    private readonly path: string,
    private readonly purpose: Purpose = 'write',
  ) {
    this.#file = openDatabase(path, purpose);
    this.#connection = new Connection(this.#file.database);
    this.#expirer = new Expirer(this.#connection, this.#file.reserve);
  }

  migrate(onProgress: Progress = () => {}): Promise<void> {
    this.#migrated ??= this.#migrate(onProgress).catch((error) => {
      this.#migrated = undefined;
      throw error;
    });
    return this.#migrated;
  }

  async #migrate(onProgress: Progress): Promise<void> {
    // A rebuild makes the same projections by itself.
    if (this.purpose === 'rebuild') return;
    try {
      await finishMigration(this.#connection, onProgress);
    } catch (error) {
      if (error instanceof CorruptError) return this.#salvage(onProgress);
      if (!(error instanceof DiskFullError)) throw error;
      if (this.purpose === 'write' || this.#file.isCopy) {
        throw new InputError(
          `The disk filled up while ${this.path} was being brought to the new format. Nothing is lost: free some space and run this again, and it goes on from where it stopped.`,
        );
      }
      this.#file.close();
      this.#file = openCopy(this.path);
      this.#connection = new Connection(this.#file.database);
      this.#expirer = new Expirer(this.#connection, this.#file.reserve);
      await this.#migrate(onProgress);
    }
  }

  async #salvage(onProgress: Progress = () => {}): Promise<void> {
    try {
      await salvage(this.#file.database.name, onProgress, () => {
        this.#isBeingReplaced = true;
      });
      this.#connection.isCorrupt = false;
    } finally {
      this.#isBeingReplaced = false;
    }
  }

  async append(spans: SpanRecord[], receivedAt = Date.now(), delivery: Delivery = {}): Promise<void> {
    if (spans.length > 0) await this.#commits.add({ spans, receivedAt, delivery });
  }

  async #commit(batches: Batch[]): Promise<void> {
    await this.migrate();
    if (this.#isBeingReplaced) throw new UnavailableError('The database file is being mended.');
    const { log, projector, statements } = this.#connection;
    let bytes = 0;
    for (const { spans } of batches) for (const span of spans) bytes += span.size;
    try {
      // Compression leaves at most this much, with the projections, of all but the most random spans.
      if (this.#expirer.usesReserve || !this.#file.reserve.fill(bytes / 2)) throw new DiskFullError();
      await this.#connection.write(() => {
        for (const { spans, receivedAt, delivery } of batches) {
          if (spans.some(beginsRun))
            delivery.arrival ??= Math.max(receivedAt, Number(statements.lastArrival.get()?.arrival ?? 0) + 1);
          for (const some of cutIntoEntries(spans)) projector.apply(log.append(some, receivedAt, delivery.arrival));
        }
      });
      this.#expirer.full = false;
    } catch (error) {
      if (error instanceof DiskFullError) this.#expirer.full = true;
      throw error;
    }
  }

  stats(): Promise<Stats> {
    return this.#read(({ statements }) => statements.totals.get() ?? { spans: 0, traces: 0 });
  }

  summaries(traceIds: readonly string[]): Promise<StoredTrace[]> {
    return this.#read(() => this.#rowsOf(traceIds).map(summaryOfRow));
  }

  #rowsOf(traceIds: readonly string[]): TraceRow[] {
    return traceIds.flatMap((traceId) => this.#connection.projector.traces.find(traceId) ?? []);
  }

  async *traceCandidates(filter: TraceFilter, groupSize: number): AsyncGenerator<StoredTrace[]> {
    await this.migrate();
    try {
      yield* searchTraces(this.#connection.db, filter, groupSize);
    } catch (error) {
      throw this.#connection.explain(error);
    }
  }

  async *versions(traceIds: readonly string[]): AsyncGenerator<SpanRecord[]> {
    const seqs = await this.#read(({ statements }) =>
      this.#rowsOf(traceIds).flatMap(({ id }) => statements.partSeqs.all({ trace: id }).map(({ seq }) => seq)),
    );
    for await (const { spans } of this.#versionsIn(new Set(seqs), { traceIds: new Set(traceIds) })) yield spans;
  }

  entries(traceId: string, entries: readonly number[], spanIds?: ReadonlySet<string>): AsyncIterable<EntrySpans> {
    return this.#versionsIn(entries, { traceIds: new Set([traceId]), spanIds });
  }

  async *#versionsIn(seqs: Iterable<number>, filter: SpanFilter): AsyncGenerator<EntrySpans> {
    const pace = pacer();
    for (const entry of seqs) {
      yield { entry, spans: await this.#read(({ log }) => log.versions(entry, filter)) };
      await pace();
    }
  }

  outline(traceId: string): AsyncIterable<Buffer> {
    return this.#outlineReader(traceId).all();
  }

  async outlineFront({ traceId }: TraceSummary): Promise<OutlineReader> {
    return this.#outlineReader(traceId);
  }

  #outlineReader(traceId: string): OutlineReader {
    return new OutlineReader((work) =>
      this.#read(({ statements }) => this.#rowsOf([traceId]).flatMap(({ id }) => work(statements, id))),
    );
  }

  entriesWith({ traceId }: TraceSummary, term: number | undefined): Promise<number[]> {
    return this.#read(({ db }) => this.#rowsOf([traceId]).flatMap(({ id }) => searchParts(db, id, term)));
  }

  starts(after: RunPosition | undefined, limit: number): Promise<(Milestone & RunPosition)[]> {
    return this.#read(({ db }) => searchStarts(db, after, limit));
  }

  milestones(contextIds: readonly string[]): Promise<Milestone[]> {
    return this.#read(({ statements }) =>
      contextIds.flatMap((contextId) => statements.milestones.all({ contextId }).map(({ json }) => JSON.parse(json))),
    );
  }

  contextTraces(contextId: string): Promise<string[]> {
    return this.#read(({ statements }) => {
      const next = (key: string): { key: string; traceId: Buffer } | undefined =>
        statements.nextLandmark.get({ contextId, key });
      const traceIds = new Set<string>();
      for (let landmark = next(''); landmark; landmark = next(landmark.key))
        traceIds.add(landmark.traceId.toString('hex'));
      return [...traceIds];
    });
  }

  lives(processIds: readonly string[]): Promise<Life[]> {
    return this.#read(({ statements }) =>
      [...new Set(processIds)].flatMap((processId) =>
        statements.life.all({ processId }).map(({ json }) => JSON.parse(json)),
      ),
    );
  }

  async *lifeSpans(): AsyncGenerator<SpanRecord[]> {
    const rows = await this.#read(({ db }) =>
      db.select({ seq: lives.seq, processId: lives.processId }).from(lives).all(),
    );
    for (const [seq, held] of groupBy(rows, (row) => row.seq)) {
      const ids = new Set<string | undefined>(held.map(({ processId }) => processId));
      yield await this.#read(
        ({ log }) => log.read(seq)?.spans.filter((span) => ids.has(signOf(span)?.processId)) ?? [],
      );
      await setImmediate();
    }
  }

  transactionCandidates(filter: TransactionFilter, after: Position | undefined, limit: number): Promise<Position[]> {
    return this.#read(({ db }) => searchTransactions(db, filter, after, limit));
  }

  tallies(owner: string, ...kinds: string[]): Promise<Tally[]> {
    return this.#read(({ projector }) => projector.facts.tallies.read(owner, kinds));
  }

  async watch(cursor: string | undefined): Promise<Watcher> {
    const last = await this.#read((connection) => connection.lastSeq());
    let seq = cursor !== undefined && /^\d+$/.test(cursor) ? Math.min(Number(cursor), last) : last;
    return {
      get cursor() {
        return String(seq);
      },
      next: () =>
        this.#read(({ statements, log }) => {
          const entries = statements.entriesAfter.all({ seq, limit: ENTRIES_A_CHANGE });
          if (entries.length === 0) return null;
          const changes = entries.map((entry) => {
            const change = this.#changes.get(entry.seq) ?? changeOf(log.read(entry.seq)?.spans ?? []);
            this.#changes.set(entry.seq, change, 1 + change.traceIds.length);
            return change;
          });
          seq = entries.at(-1)?.seq ?? seq;
          return {
            traceIds: changes.flatMap((each) => each.traceIds),
            contextIds: changes.flatMap((each) => each.contextIds),
            more: entries.length === ENTRIES_A_CHANGE,
          };
        }),
    };
  }

  expire(limits: RetentionLimits, keep: () => Promise<Kept>): Promise<Expiry> {
    return this.#rounds.through(1, async () => {
      await this.migrate();
      if (!this.#connection.isCorrupt) {
        try {
          return await this.#expirer.expire(limits, keep);
        } catch (error) {
          if (!this.#connection.isCorrupt) throw error;
        }
      }
      await this.#salvage();
      return { ...(await this.#expirer.expire(limits, keep)), mended: true };
    });
  }

  async rebuild(onProgress: Progress): Promise<void> {
    try {
      await rebuildProjections(this.#connection, onProgress);
      await this.#expirer.shrink();
    } catch (error) {
      if (!(error instanceof CorruptError)) throw error;
      await this.#salvage(onProgress);
    }
  }

  condition(): Promise<Condition> {
    return this.#read(({ statements, log }) => {
      const entries = new Set([...log.damaged, ...statements.damaged.all().map(({ seq }) => seq)]);
      return { damaged: entries.size + log.damagedEnvelopes.size, metDamage: log.metDamage, full: this.#expirer.full };
    });
  }

  async close(): Promise<void> {
    await this.#commits.idle();
    this.#file.close();
  }

  async #read<Result>(work: (connection: Connection) => Result): Promise<Result> {
    await this.migrate();
    return this.#connection.read(() => work(this.#connection));
  }
}
