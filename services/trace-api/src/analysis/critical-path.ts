import type { CriticalPath, CriticalSegment } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { compare, max, min } from '../collections.js';
import { duration, text } from '../span.js';
import type { SpanNode } from './tree.js';

interface Visit {
  node: SpanNode;
  /** The part of the span that is still to be explained. */
  from: bigint;
  to: bigint;
  /** Its children that are still to be looked at, the last to end on top. */
  children: SpanNode[];
}

/**
 * Walks back from the end of a span. At each moment it follows the child that ended last, since that is the
 * one that was waited for. A child counts only within its parent's time.
 */
export function criticalPath(root: SpanNode): CriticalPath {
  const segments: CriticalSegment[] = [];
  const visit = (node: SpanNode, from: bigint, to: bigint): Visit => ({
    node,
    from,
    to,
    children: node.children.toSorted((a, b) => compare(a.span.end, b.span.end)),
  });
  const charge = ({ span }: SpanNode, from: bigint, to: bigint): void => {
    if (to <= from) return;
    const bean = text(span, Attr.beanName);
    segments.push({
      spanId: span.spanId,
      name: span.name,
      bean,
      startTimeUnixNano: String(from),
      durationNanos: Number(to - from),
    });
  };

  const stack = [visit(root, root.span.start, root.span.end)];
  for (let current = stack.at(-1); current; current = stack.at(-1)) {
    const child = current.children.pop();
    if (!child) {
      charge(current.node, current.from, current.to);
      stack.pop();
      continue;
    }
    const from = max(child.span.start, current.from);
    const to = min(child.span.end, current.to);
    if (to <= from) continue;
    charge(current.node, to, current.to);
    current.to = from;
    stack.push(visit(child, from, to));
  }
  return { traceId: root.span.traceId, durationNanos: duration(root.span), segments: segments.reverse() };
}

/** Of a trace's roots, the one that lasted longest. */
export function mainRoot(nodes: readonly SpanNode[]): SpanNode {
  return nodes
    .filter((node) => !node.parent)
    .reduce((best, node) => (duration(node.span) > duration(best.span) ? node : best));
}
