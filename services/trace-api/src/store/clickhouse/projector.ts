import { Attr } from '@beanscope/shared/vocabulary';
import { compare, groupBy, max, min, slices } from '../../collections.js';
import { Lru } from '../../lru.js';
import { type SpanRecord, text } from '../../span.js';
import { arrivalOf, landmarkOf, milestoneOf, signOf, transactionOf } from '../facts.js';
import { weightOf } from '../log-entry.js';
import { envelopesOf, traitsOf } from '../outline.js';
import { countsAsChild, shorten } from '../summary.js';
import { bucketOf, OTHER_KEYS, type TallyItem, wholeValue } from '../tally.js';
import { maxKeysOf, tallyItemsOf } from '../tally-items.js';
import { termsOfSpans } from '../terms.js';
import { rankOf, winners } from '../versions.js';
import { TRACES } from './checkpoints.js';
import type { Database } from './database.js';
import type { PROJECTIONS, Row } from './tables.js';

type Rows = { [Name in Exclude<(typeof PROJECTIONS)[number], 'damaged' | 'checkpoints'>]: Row<Name>[] };

export interface Received {
  spans: SpanRecord[];
  receivedAt: number;
}

const NO_PARENT = '0'.repeat(16);
/** Lists size their windows of time in rows of `writes`. */
const PARTS_A_WRITE = 256;

export class Projector {
  /** The keys that this node has written, by kind and owner. A read bounds those of all nodes together. */
  readonly #keys = new Lru<string, { keys: Set<string>; bytes: number }>(32 * 1024 * 1024);
  /** Rows of `writes` whose batches may have landed in part. Without them a checkpoint would pass over those rows. */
  #owed = new Map<number, Row<'writes'>[]>();

  constructor(private readonly db: Database) {}

  /**
   * Writes what some batches add to the projections. Writing it twice changes nothing. The tables that only lead
   * to a span come first, so a write that is cut short never hides a trace that was there before.
   */
  async project(period: number, batches: readonly Received[], isReplay = false): Promise<Row<'writes'>[]> {
    const rows: Rows = {
      trace_parts: [],
      span_versions: [],
      arrivals: [],
      runs: [],
      lives: [],
      milestones: [],
      landmarks: [],
      transactions: [],
      open_transactions: [],
      tally_items: [],
      writes: [],
    };
    for (const batch of batches) this.#addBatch(rows, batch);
    keepFirstLandmarks(rows);
    rows.writes = writesOf(rows, isReplay);

    const insert = async (...tables: (keyof Rows)[]): Promise<void> => {
      const results = await Promise.allSettled(tables.map((table) => this.db.insert(table, period, rows[table])));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    };
    await insert('trace_parts', 'arrivals', 'landmarks', 'transactions', 'open_transactions');
    this.#owed.set(period, [...(this.#owed.get(period)?.slice(0, 10_000) ?? []), ...rows.writes]);
    await insert('span_versions', 'milestones', 'tally_items', 'lives');
    await insert('runs');
    for (const [owedFor, writes] of this.#owed) {
      await this.db.insert('writes', owedFor, writes);
      this.#owed.delete(owedFor);
    }
    return rows.writes;
  }

  #addBatch(rows: Rows, { spans: all, receivedAt }: Received): void {
    const received_at_ms = BigInt(receivedAt);
    const ofTraces = all.filter((span) => {
      const sign = signOf(span);
      if (!sign) return true;
      const { processId: process_id, ended, traceId: trace_id } = sign;
      const json = JSON.stringify({ ...sign, receivedAt });
      rows.lives.push({
        process_id,
        version: (BigInt(ended) << 63n) | span.end,
        received_at_ms,
        trace_id,
        ended,
        json,
      });
      return false;
    });
    for (const [trace_id, versions] of groupBy(ofTraces, (span) => span.traceId)) {
      const spans = winners(versions);
      rows.arrivals.push({ received_at_ms, trace_id });
      rows.trace_parts.push({
        trace_id,
        received_at_ms,
        start_ns: spans.map((span) => span.start).reduce(min),
        end_ns: spans.map((span) => span.end).reduce(max),
        finished_end_ns: spans.map((span) => (span.open ? 0n : span.end)).reduce(max),
        terms: termsOfSpans(spans),
      });
      let weight = Math.ceil(weightOf(versions) / 1024);
      for (const span of spans) {
        this.#addSpan(rows, span, received_at_ms, weight);
        weight = 0;
      }
    }
  }

  #addSpan(rows: Rows, span: SpanRecord, received_at_ms: bigint, weight: number): void {
    const { traceId: trace_id, spanId: span_id, start: start_ns } = span;
    const version = rankOf(span);
    const context_id = text(span, Attr.contextId) ?? '';
    const failed = span.status === 'error';
    rows.span_versions.push({
      trace_id,
      span_id,
      version,
      received_at_ms,
      parent_id: span.parentSpanId ?? NO_PARENT,
      start_ns,
      end_ns: span.end,
      traits: traitsOf(span),
      envelopes: envelopesOf(span),
      weight,
      has_parent: countsAsChild(span),
      failed,
      is_open: span.open,
      name: shorten(span.name),
      service: shorten(span.service),
      event: span.event ?? '',
      context_id,
    });
    if (!span.open) {
      for (const [item, each] of tallyItemsOf(span).entries()) {
        const [{ owner, kind }, value] = [each, wholeValue(each)];
        const tally = this.#boundedKey(each);
        rows.tally_items.push({
          start_ns,
          trace_id,
          span_id,
          version,
          item,
          received_at_ms,
          owner,
          kind,
          tally,
          value: BigInt(value),
          bucket: bucketOf(value),
          failed,
        });
      }
    }
    if (span.event === null) return;

    const key = { trace_id, span_id, version, context_id };
    const milestone = milestoneOf(span);
    if (milestone) {
      const { closes, contextId } = milestone;
      rows.milestones.push({ closes, start_ns, json: JSON.stringify(milestone), ...key, context_id: contextId });
      const arrival = BigInt(arrivalOf(span, Number(received_at_ms)));
      if (!closes) rows.runs.push({ arrival, start_ns, context_id: contextId, trace_id, span_id });
    }
    const landmark = landmarkOf(span);
    if (landmark)
      rows.landmarks.push({
        context_id: landmark.contextId,
        landmark: landmark.key,
        start_ns: landmark.start,
        trace_id,
      });
    const transaction = transactionOf(span);
    if (transaction) {
      const { outcome, unexpected, duration } = transaction;
      rows.transactions.push({ start_ns, name: transaction.name, outcome, unexpected, duration_ns: duration, ...key });
      if (span.open) rows.open_transactions.push({ start_ns, ...key });
    }
  }

  #boundedKey({ owner, kind, key }: TallyItem): string {
    const id = `${kind} ${owner}`;
    const known = this.#keys.get(id) ?? { keys: new Set<string>(), bytes: id.length + 200 };
    if (known.keys.has(key)) return key;
    if (known.keys.size >= maxKeysOf(kind)) return OTHER_KEYS;
    known.keys.add(key);
    known.bytes += key.length + 50;
    this.#keys.set(id, known, known.bytes);
    return key;
  }
}

/** Only the first trace under a landmark is ever read. */
function keepFirstLandmarks(rows: Rows): void {
  const isEarlier = (a: Row<'landmarks'>, b: Row<'landmarks'>): boolean =>
    a.start_ns === b.start_ns ? a.trace_id < b.trace_id : a.start_ns < b.start_ns;
  const landmarks = groupBy(rows.landmarks, (row) => JSON.stringify([row.context_id, row.landmark]));
  rows.landmarks = [...landmarks.values()].map((group) =>
    group.reduce((first, row) => (isEarlier(row, first) ? row : first)),
  );
}

/** A replay has the rows of many batches at once, and no checkpoint is made meanwhile: they count as the last of them. */
function writesOf({ trace_parts, span_versions, tally_items }: Rows, isReplay: boolean): Row<'writes'>[] {
  type Timed = { start_ns: bigint; received_at_ms: bigint };
  const batchesOf = <Each extends Timed>(rows: Each[]): Each[][] => [
    ...groupBy(rows, (row) => isReplay || Number(row.received_at_ms)).values(),
  ];
  const writeOf = (subject: string, rows: Timed[], items: number): Row<'writes'> => ({
    subject,
    received_at_ms: rows.map((row) => row.received_at_ms).reduce(max),
    first_start_ns: rows.map((row) => row.start_ns).reduce(min),
    last_start_ns: rows.map((row) => row.start_ns).reduce(max),
    items,
  });
  const spansAPart = span_versions.length / trace_parts.length;
  return [
    ...batchesOf(trace_parts)
      .flatMap((parts) => [
        ...slices(
          parts.sort((a, b) => compare(a.start_ns, b.start_ns)),
          PARTS_A_WRITE,
        ),
      ])
      .map((parts) => writeOf(TRACES, parts, Math.ceil(parts.length * spansAPart))),
    ...[...groupBy(tally_items, (row) => row.owner)].flatMap(([owner, items]) =>
      batchesOf(items).map((some) => writeOf(owner, some, some.length)),
    ),
  ];
}
