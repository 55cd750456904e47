import { Lru } from '../../lru.js';
import type { SpanRecord } from '../../span.js';
import {
  bucketOf,
  inKeyOrder,
  middleOf,
  OTHER_KEYS,
  outranks,
  type Tally,
  type TallyExample,
  wholeValue,
} from '../tally.js';
import { maxKeysOf, tallyItemsOf } from '../tally-items.js';
import type { tallies } from './schema.js';
import type { Statements } from './statements.js';

const COUNT_BYTES = 6;
const MAX_EXAMPLES = 12;

type Row = typeof tallies.$inferSelect;
type Example = TallyExample & { seq: number };

/** A row, and what the transaction has changed in it. */
interface Pending extends Omit<Row, 'examples'> {
  buckets: Map<number, number>;
  examples: Example[];
}

/** The tallies of one owner and kind. Null stands for a key that has no row. */
interface Group {
  owner: string;
  kind: string;
  keys: Map<string, Pending | null>;
}

/** The tallies projection. Items gather in memory, and each row is written once a transaction. */
export class TallyRows {
  readonly #groups = new Map<string, Map<string, Group>>();
  /** How many keys each owner and kind has. */
  readonly #keyCounts = new Lru<string, number>(1024 * 1024);
  #lastSeq = 0;

  constructor(private readonly statements: Statements) {}

  /** The entry that is being added. A span of an earlier one is only counted when it takes over from another. */
  set lastSeq(seq: number) {
    this.#lastSeq = seq;
  }

  count(span: SpanRecord, seq: number, sign: 1 | -1): void {
    if (span.open) return;
    for (const item of tallyItemsOf(span)) {
      const group = this.#groupOf(item.owner, item.kind);
      const own = this.#find(group, item.key) ?? (sign > 0 ? this.#admit(group, item.key) : null);
      const pending =
        own && seq >= own.firstSeq
          ? own
          : (this.#find(group, OTHER_KEYS) ?? (sign > 0 ? this.#create(group, OTHER_KEYS, 0) : null));
      if (!pending) continue;
      const value = wholeValue(item);
      const bucket = bucketOf(value);
      pending.buckets.set(bucket, (pending.buckets.get(bucket) ?? 0) + sign);
      pending.sum += sign * value;
      if (span.status === 'error') pending.errors += sign;
      const { traceId, spanId, start } = span;
      if (sign > 0) {
        pending.lastSeq = Math.max(pending.lastSeq, seq);
        addExample(pending.examples, { traceId, spanId, start, value, seq });
      } else {
        const at = pending.examples.findIndex((each) => each.spanId === spanId && each.traceId === traceId);
        if (at >= 0) pending.examples.splice(at, 1);
      }
    }
  }

  #groupOf(owner: string, kind: string): Group {
    let kinds = this.#groups.get(owner);
    if (!kinds) {
      kinds = new Map();
      this.#groups.set(owner, kinds);
    }
    let group = kinds.get(kind);
    if (!group) {
      group = { owner, kind, keys: new Map() };
      kinds.set(kind, group);
    }
    return group;
  }

  #find({ owner, kind, keys }: Group, key: string): Pending | null {
    let pending = keys.get(key);
    if (pending === undefined) {
      const row = this.statements.tally.get({ owner, kind, key });
      pending = row ? { ...row, buckets: new Map(), examples: examplesOf(row) } : null;
      keys.set(key, pending);
    }
    return pending;
  }

  #admit(group: Group, key: string): Pending | null {
    const { owner, kind } = group;
    const id = `${kind} ${owner}`;
    const keys = this.#keyCounts.get(id) ?? Number(this.statements.tallyKeys.get({ owner, kind })?.keys);
    const hasRoom = keys < maxKeysOf(kind);
    this.#keyCounts.set(id, keys + Number(hasRoom), id.length + 100);
    if (!hasRoom) return null;
    return this.#create(group, key, this.#find(group, OTHER_KEYS) ? this.#lastSeq : 0);
  }

  #create({ owner, kind, keys }: Group, key: string, firstSeq: number): Pending {
    const blank = { lastSeq: 0, errors: 0, sum: 0, firstBucket: Infinity, counts: Buffer.alloc(0) };
    const pending = { owner, kind, key, firstSeq, ...blank, buckets: new Map(), examples: [] };
    keys.set(key, pending);
    return pending;
  }

  flush(): void {
    for (const [owner, kinds] of this.#groups) {
      for (const [kind, { keys }] of kinds) {
        // A row that has changed is likely to change again, so it stays for the next transaction.
        for (const [key, pending] of keys) if (!pending || !this.#write(pending)) keys.delete(key);
        if (keys.size === 0) kinds.delete(kind);
      }
      if (kinds.size === 0) this.#groups.delete(owner);
    }
  }

  discard(): void {
    this.#groups.clear();
    this.#keyCounts.clear();
  }

  /** Returns whether it had changed and is still there. */
  #write(row: Pending): boolean {
    const { buckets, examples } = row;
    if (buckets.size === 0 && row.counts.length > 0) return false;
    const firstBucket = Math.min(row.firstBucket, ...buckets.keys());
    const held = row.counts.length > 0 ? row.firstBucket + row.counts.length / COUNT_BYTES : 0;
    const counts = Buffer.alloc(Math.max(0, Math.max(held - 1, ...buckets.keys()) + 1 - firstBucket) * COUNT_BYTES);
    if (held) row.counts.copy(counts, (row.firstBucket - firstBucket) * COUNT_BYTES);
    for (const [bucket, added] of buckets) {
      const at = (bucket - firstBucket) * COUNT_BYTES;
      counts.writeUIntLE(Math.max(0, counts.readUIntLE(at, COUNT_BYTES) + added), at, COUNT_BYTES);
    }
    if (!counts.some(Boolean)) {
      this.statements.dropTally.run({ owner: row.owner, kind: row.kind, key: row.key });
      this.#keyCounts.delete(`${row.kind} ${row.owner}`);
      return false;
    }
    buckets.clear();
    row.firstBucket = firstBucket;
    row.counts = counts;
    const json = examples.map(({ seq, value, start, traceId, spanId }) => [seq, value, `${start}`, traceId, spanId]);
    this.statements.putTally({ ...row, examples: JSON.stringify(json) });
    return true;
  }

  read(owner: string, kinds: readonly string[]): Tally[] {
    const { talliesOfOwner, talliesOfKind } = this.statements;
    const rows =
      kinds.length > 0
        ? [...new Set(kinds)].flatMap((kind) => talliesOfKind.all({ owner, kind }))
        : talliesOfOwner.all({ owner });
    return rows.map(tallyOf).sort(inKeyOrder);
  }
}

/**
 * Entries expire in order, so an example is worth keeping only if it outranks all that came in its entry or later.
 * That leaves a short staircase, whose first step is always the best of what is stored.
 */
function addExample(steps: Example[], example: Example): void {
  const last = steps.at(-1);
  if (last && last.seq >= example.seq && !outranks(example, last)) return;
  if (steps.some((step) => step.seq >= example.seq && !outranks(example, step))) return;
  const kept = steps.filter((step) => step.seq > example.seq || outranks(step, example));
  kept.splice(kept.findLastIndex((step) => step.seq < example.seq) + 1, 0, example);
  if (kept.length > MAX_EXAMPLES) {
    // The step that is least above the next is missed least.
    const rises = kept.slice(1, -1).map((step, index) => (step.value + 1) / ((kept[index + 2] as Example).value + 1));
    kept.splice(1 + rises.indexOf(Math.min(...rises)), 1);
  }
  steps.splice(0, steps.length, ...kept);
}

function examplesOf(row: Row): Example[] {
  const stored: [number, number, string, string, string][] = JSON.parse(row.examples);
  return stored.map(([seq, value, start, traceId, spanId]) => ({ traceId, spanId, start: BigInt(start), value, seq }));
}

function tallyOf(row: Row): Tally {
  const { kind, key, errors, sum, firstBucket, counts } = row;
  const buckets = new Map<number, number>();
  let [count, top] = [0, 0];
  for (let at = 0; at < counts.length; at += COUNT_BYTES) {
    const held = counts.readUIntLE(at, COUNT_BYTES);
    if (!held) continue;
    top = firstBucket + at / COUNT_BYTES;
    buckets.set(top, held);
    count += held;
  }
  const [best] = examplesOf(row);
  const example = best ? { traceId: best.traceId, spanId: best.spanId, start: best.start, value: best.value } : null;
  const max = best && bucketOf(best.value) === top ? best.value : middleOf(top);
  return { kind, key, count, errors, sum, max, buckets, example };
}
