import { Attr } from '@beanscope/shared/vocabulary';
import { type SpanRecord, text } from '../../span.js';
import { type AdviceKey, type AdviceTotals, adviceKeyOf, adviceOwnNanos, bucketOf } from '../facts.js';
import type { advice } from './schema.js';
import type { Statements } from './statements.js';

const ALL_CONTEXTS = '';
const COUNT_BYTES = 6;

interface Pending extends Omit<AdviceTotals, 'key'> {
  contextId: string | null;
  key: AdviceKey;
}

/** The advice projection. Calls gather in memory, and each row is written once a transaction. */
export class AdviceFigures {
  /** By advised method: a method has few advices, and comparing their keys is cheaper than joining them. */
  readonly #pending = new Map<string, Pending[]>();

  constructor(private readonly statements: Statements) {}

  count(span: SpanRecord, sign: 1 | -1): void {
    const pending = this.#pendingFor(text(span, Attr.contextId), adviceKeyOf(span));
    const own = adviceOwnNanos(span);
    const bucket = bucketOf(own);
    pending.buckets.set(bucket, (pending.buckets.get(bucket) ?? 0) + sign);
    pending.ownNanos += sign * own;
    if (span.status === 'error') pending.errors += sign;
  }

  #pendingFor(contextId: string | null, key: AdviceKey): Pending {
    const [aspect, method, target, kind, pointcut] = key;
    const known = this.#pending.get(target) ?? [];
    for (const each of known) {
      const other = each.key;
      const same = other[0] === aspect && other[1] === method && other[3] === kind && other[4] === pointcut;
      if (same && each.contextId === contextId) return each;
    }
    // A batch with very many keys for one method would make that search slow.
    if (known.length >= 64) this.flush();
    const pending = { contextId, key, errors: 0, ownNanos: 0, buckets: new Map() };
    this.#pending.set(target, [...(this.#pending.get(target) ?? []), pending]);
    return pending;
  }

  flush(): void {
    for (const pending of [...this.#pending.values()].flat()) {
      this.#write(ALL_CONTEXTS, pending);
      if (pending.contextId) this.#write(pending.contextId, pending);
    }
    this.discard();
  }

  discard(): void {
    this.#pending.clear();
  }

  #write(contextId: string, pending: Pending): void {
    const key = JSON.stringify(pending.key);
    const row = this.statements.advice.get({ contextId, key });
    const firstBucket = Math.min(row?.firstBucket ?? Infinity, ...pending.buckets.keys());
    const end = Math.max(
      row ? row.firstBucket + row.counts.length / COUNT_BYTES : 0,
      Math.max(...pending.buckets.keys()) + 1,
    );
    const counts = Buffer.alloc((end - firstBucket) * COUNT_BYTES);
    row?.counts.copy(counts, (row.firstBucket - firstBucket) * COUNT_BYTES);
    for (const [bucket, calls] of pending.buckets) {
      const at = (bucket - firstBucket) * COUNT_BYTES;
      counts.writeIntLE(counts.readIntLE(at, COUNT_BYTES) + calls, at, COUNT_BYTES);
    }
    const errors = (row?.errors ?? 0) + pending.errors;
    const ownNanos = (row?.ownNanos ?? 0) + pending.ownNanos;
    if (counts.some(Boolean)) this.statements.putAdvice.run({ contextId, key, errors, ownNanos, firstBucket, counts });
    else this.statements.dropAdvice.run({ contextId, key });
  }

  read(contextId: string | undefined): AdviceTotals[] {
    return this.statements.adviceOfContext.all({ contextId: contextId ?? ALL_CONTEXTS }).map(totalsOfRow);
  }
}

function totalsOfRow({ key, errors, ownNanos, firstBucket, counts }: typeof advice.$inferSelect): AdviceTotals {
  const buckets = new Map<number, number>();
  for (let at = 0; at < counts.length; at += COUNT_BYTES) {
    const calls = counts.readIntLE(at, COUNT_BYTES);
    if (calls) buckets.set(firstBucket + at / COUNT_BYTES, calls);
  }
  return { key, errors, ownNanos, buckets };
}
