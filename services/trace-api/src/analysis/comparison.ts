import type { Bean, Comparison, Rewiring, TimeChange } from '@beanscope/shared/api';
import { compare, groupBy } from '../collections.js';

// Below these, two runs of the same program differ by chance.
const LEAST_RATIO = 1.5;
const LEAST_NANOS = 5_000_000;

const FIELDS = {
  type: (bean: Bean) => bean.type ?? '',
  scope: (bean: Bean) => bean.scope,
  advisors: (bean: Bean) => bean.advisors.map(({ name }) => name).join(', '),
};

export function compareBeans(base: readonly Bean[], target: readonly Bean[]): Omit<Comparison, 'base' | 'target'> {
  const before = new Map(base.map((bean) => [bean.name, bean]));
  const after = new Set(target.map((bean) => bean.name));
  const pairs = target.flatMap((now) => {
    const then = before.get(now.name);
    return then ? [{ then, now }] : [];
  });

  const times = pairs
    .map(({ then, now }): TimeChange => ({ bean: now.name, baseOwnNanos: then.ownNanos, targetOwnNanos: now.ownNanos }))
    .sort((a, b) => Math.abs(b.targetOwnNanos - b.baseOwnNanos) - Math.abs(a.targetOwnNanos - a.baseOwnNanos));
  const grew = (from: number, to: number): boolean => to >= from * LEAST_RATIO && to - from >= LEAST_NANOS;

  return {
    added: [...after].filter((name) => !before.has(name)).sort(compare),
    removed: [...before.keys()].filter((name) => !after.has(name)).sort(compare),
    rewired: pairs.flatMap(({ then, now }) => rewiringsOf(then, now)),
    changed: pairs.flatMap(({ then, now }) =>
      (Object.keys(FIELDS) as (keyof typeof FIELDS)[])
        .map((field) => ({ bean: now.name, field, base: FIELDS[field](then), target: FIELDS[field](now) }))
        .filter((change) => change.base !== change.target && finished(then, now)),
    ),
    slower: times.filter((change) => grew(change.baseOwnNanos, change.targetOwnNanos)),
    faster: times.filter((change) => grew(change.targetOwnNanos, change.baseOwnNanos)),
  };
}

/** A bean that failed halfway lacks injections and advisors that nobody took away. */
const finished = (...beans: Bean[]): boolean => beans.every((bean) => bean.readyTimeUnixNano !== null);

function rewiringsOf(then: Bean, now: Bean): Rewiring[] {
  const before = groupBy(then.dependencies, ({ point }) => point);
  const after = groupBy(now.dependencies, ({ point }) => point);
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((point) => {
    const base = before.get(point)?.flatMap(({ beans }) => beans) ?? [];
    const target = after.get(point)?.flatMap(({ beans }) => beans) ?? [];
    const known = finished(then, now) || (base.length > 0 && target.length > 0);
    return known && JSON.stringify(base) !== JSON.stringify(target) ? [{ bean: now.name, point, base, target }] : [];
  });
}
