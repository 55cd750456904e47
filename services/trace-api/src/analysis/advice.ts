import type { Advice } from '@beanscope/shared/api';
import { compare } from '../collections.js';
import { type AdviceKey, type AdviceTotals, middleOf } from '../store/facts.js';

/** Costliest first. */
export function adviceOf(totals: readonly AdviceTotals[]): Advice[] {
  return totals
    .toSorted((a, b) => b.ownNanos - a.ownNanos || compare(a.key, b.key))
    .map(({ key, errors, ownNanos, buckets }) => {
      const [aspect, method, target, kind, pointcut] = JSON.parse(key) as AdviceKey;
      const ascending = [...buckets].sort(([a], [b]) => a - b);
      const calls = ascending.reduce((sum, [, count]) => sum + count, 0);
      const percentile = (percent: number): number => {
        let rank = Math.ceil((calls * percent) / 100);
        for (const [bucket, count] of ascending) {
          rank -= count;
          if (rank <= 0) return middleOf(bucket);
        }
        return 0;
      };
      return {
        aspect,
        method,
        target,
        kind,
        pointcut,
        calls,
        errors,
        totalOwnNanos: ownNanos,
        p50OwnNanos: percentile(50),
        p95OwnNanos: percentile(95),
        p99OwnNanos: percentile(99),
      };
    });
}
