import type { CriticalSegment } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { pacer } from '../../pace.js';
import { text } from '../../span.js';
import { shorten } from '../../store/summary.js';
import type { LargeTrace } from './large-trace.js';
import { sortInSteps } from './steps.js';

const SEGMENTS_A_PIECE = 2000;

interface Visit {
  row: number;
  from: number;
  to: number;
  /** By end. The first `left` of them are still to be looked at. */
  children: Int32Array;
  left: number;
}

/** Of the roots, the one that lasted longest. */
export function mainRow({ shape, columns: { starts, ends } }: LargeTrace): { row: number; durationNanos: number } {
  let best = { row: -1, durationNanos: -1 };
  for (const row of shape.order) {
    const durationNanos = Math.max(0, (ends[row] as number) - (starts[row] as number));
    if (shape.parents[row] === -1 && durationNanos > best.durationNanos) best = { row, durationNanos };
  }
  return best;
}

/** The critical path of a trace that is too large for a tree. It follows nesting, and no dependency between beans. */
export async function* segmentsOf(trace: LargeTrace, root: number): AsyncGenerator<CriticalSegment[]> {
  const { columns } = trace;
  const { rows, ends } = await walkBack(trace, root);
  let from = columns.starts[root] as number;
  for (let left = rows.length; left > 0; left -= SEGMENTS_A_PIECE) {
    const first = Math.max(0, left - SEGMENTS_A_PIECE);
    const some = rows.slice(first, left).reverse();
    const named = new Map<number, Pick<CriticalSegment, 'name' | 'bean'>>();
    for await (const window of trace.read([...new Set(some)]))
      for (const { row, span } of window) named.set(row, { name: shorten(span.name), bean: text(span, Attr.beanName) });
    yield some.map((row, index) => {
      const [start, end] = [from, ends[left - 1 - index] as number];
      from = end;
      const times = { startTimeUnixNano: String(columns.base + BigInt(start)), durationNanos: end - start };
      return { spanId: columns.spanIdOf(row), ...(named.get(row) ?? { name: '', bean: null }), ...times };
    });
  }
}

/** The row and the end of each segment, the last first. Each begins where the one before it ends. */
async function walkBack(trace: LargeTrace, root: number): Promise<{ rows: number[]; ends: number[] }> {
  const { starts, ends } = trace.columns;
  const childrenOf = await trace.shape.childLists();
  const path = { rows: [] as number[], ends: [] as number[] };
  const stack: Visit[] = [];
  const charge = (row: number, from: number, to: number): void => {
    if (to > from) {
      path.rows.push(row);
      path.ends.push(to);
    }
  };
  const enter = (row: number, from: number, to: number): Promise<void> | undefined => {
    const list = childrenOf(row);
    if (list.length === 0) return void charge(row, from, to);
    const children = Int32Array.from(list);
    stack.push({ row, from, to, children, left: children.length });
    return children.length > 1 ? sortInSteps(children, (a, b) => (ends[a] as number) < (ends[b] as number)) : undefined;
  };

  const pace = pacer();
  await enter(root, starts[root] as number, ends[root] as number);
  for (let current = stack.at(-1); current; current = stack.at(-1)) {
    if (current.left === 0) {
      charge(current.row, current.from, current.to);
      stack.pop();
      continue;
    }
    const child = current.children[--current.left] as number;
    const [from, to] = [Math.max(starts[child] as number, current.from), Math.min(ends[child] as number, current.to)];
    if (to <= from) continue;
    charge(current.row, to, current.to);
    current.to = from;
    const pause = enter(child, from, to) ?? pace();
    if (pause) await pause;
  }
  return path;
}
