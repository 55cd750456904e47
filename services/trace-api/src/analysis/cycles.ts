export type Graph = ReadonlyMap<string, readonly string[]>;

/** The groups in which every member reaches every other, or a lone member itself. Tarjan's, without recursion. */
export function cyclicGroups(graph: Graph): string[][] {
  const groups: string[][] = [];
  const order = new Map<string, number>();
  const unassigned: string[] = [];
  const assigned = new Set<string>();
  const enter = (name: string): { name: string; next: number; low: number; base: number } => {
    order.set(name, order.size);
    return { name, next: 0, low: order.size - 1, base: unassigned.push(name) - 1 };
  };

  for (const root of graph.keys()) {
    const path = order.has(root) ? [] : [enter(root)];
    for (let frame = path.at(-1); frame; frame = path.at(-1)) {
      const target = graph.get(frame.name)?.[frame.next++];
      if (target !== undefined) {
        const seen = order.get(target);
        if (seen === undefined) path.push(enter(target));
        else if (!assigned.has(target)) frame.low = Math.min(frame.low, seen);
        continue;
      }
      path.pop();
      const caller = path.at(-1);
      if (caller) caller.low = Math.min(caller.low, frame.low);
      if (frame.low !== order.get(frame.name)) continue;
      const group = unassigned.splice(frame.base);
      for (const name of group) assigned.add(name);
      if (group.length > 1 || graph.get(frame.name)?.includes(frame.name)) groups.push(group);
    }
  }
  return groups;
}

/** The names along a shortest way, with both ends, that stays within a group. */
export function shortestPath(graph: Graph, within: ReadonlySet<string>, from: string, to: string): string[] {
  const cameFrom = new Map<string, string | undefined>([[from, undefined]]);
  for (const name of cameFrom.keys()) {
    for (const next of graph.get(name) ?? []) if (within.has(next) && !cameFrom.has(next)) cameFrom.set(next, name);
  }
  const path: string[] = [];
  for (let name: string | undefined = to; name !== undefined; name = cameFrom.get(name)) path.push(name);
  return path.reverse();
}
