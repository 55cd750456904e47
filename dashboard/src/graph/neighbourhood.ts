import type { Bean } from '@beanscope/shared/api';

/** From a bean to one that it needs. */
export interface Edge {
  from: string;
  to: string;
  /** `indirect` is a provider or a proxy, which holds a handle and so closes no cycle. */
  kind: 'direct' | 'indirect' | 'cycle';
}

export interface Neighbourhood {
  /** `hidden` counts the bean's neighbours that are left out. */
  nodes: { bean: Bean; hidden: number }[];
  edges: Edge[];
}

/** What can be read on one screen, and laid out with no noticeable pause. */
export const MOST_NODES = 36;
const MOST_A_SIDE = 12;

const needsOf = (bean: Bean): string[] => bean.dependencies.flatMap(({ beans }) => beans);
const usersOf = (bean: Bean): string[] => bean.dependents.map((dependent) => dependent.bean);

/** Where to begin in a graph that is too large to draw whole. */
export function mostConnected(beans: Bean[]): Bean | undefined {
  const degree = (bean: Bean): number => bean.dependencies.length + bean.dependents.length;
  return beans.reduce(
    (best: Bean | undefined, bean) => (best && degree(best) >= degree(bean) ? best : bean),
    undefined,
  );
}

/**
 * What a bean needs and who needs it, out to `depth` steps each way. Nearer beans come first, and of a crowd those
 * on a cycle and then the slowest.
 */
export function around(centre: Bean, byName: ReadonlyMap<string, Bean>, depth: number): Bean[] {
  const chosen = new Set([centre]);
  const sides = [needsOf, usersOf].map((next) => ({ next, frontier: [centre] }));
  for (let step = 0; step < depth; step++) {
    for (const side of sides) {
      const reached = new Set(side.frontier.flatMap(side.next).flatMap((name) => byName.get(name) ?? []));
      side.frontier = [...reached]
        .filter((bean) => !chosen.has(bean))
        .sort((a, b) => Number(b.inCycle) - Number(a.inCycle) || b.totalNanos - a.totalNanos)
        .slice(0, Math.min(MOST_A_SIDE, MOST_NODES - chosen.size));
      for (const bean of side.frontier) chosen.add(bean);
    }
  }
  return [...chosen];
}

/** The beans on a cycle that can be reached from one by direct dependencies. */
function reachable(start: Bean, byName: ReadonlyMap<string, Bean>): Set<Bean> {
  const found = new Set([start]);
  for (const bean of found) {
    for (const name of bean.dependencies.flatMap(({ via, beans }) => (via ? [] : beans))) {
      const next = byName.get(name);
      if (next?.inCycle) found.add(next);
    }
  }
  return found;
}

/** The edges among some beans, one for each pair. */
export function neighbourhoodOf(beans: Bean[], byName: ReadonlyMap<string, Bean>): Neighbourhood {
  const shown = new Map(beans.map((bean) => [bean.name, bean]));
  const reach = new Map(beans.filter((bean) => bean.inCycle).map((bean) => [bean.name, reachable(bean, byName)]));
  const edges = beans.flatMap((bean) =>
    [...new Set(needsOf(bean))]
      .filter((to) => shown.has(to) && to !== bean.name)
      .map((to): Edge => {
        const direct = bean.dependencies.some(({ via, beans: got }) => !via && got.includes(to));
        const kind = !direct ? 'indirect' : reach.get(to)?.has(bean) ? 'cycle' : 'direct';
        return { from: bean.name, to, kind };
      }),
  );
  const nodes = beans.map((bean) => {
    const neighbours = [...new Set([...needsOf(bean), ...usersOf(bean)])];
    return { bean, hidden: neighbours.filter((name) => byName.has(name) && !shown.has(name)).length };
  });
  return { nodes, edges };
}
