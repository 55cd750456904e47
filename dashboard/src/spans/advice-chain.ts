import { Attr } from '@beanscope/shared/vocabulary';
import { text } from './attributes.js';
import { ancestors, type SpanNode } from './tree.js';

export interface AdviceStep {
  node: SpanNode;
  /** Its duration, less the time that it spent in proceed(). */
  cost: number;
}

/** The advised call that a span is, or is a piece of advice on. */
export function invocationOf(node: SpanNode): SpanNode | undefined {
  if (node.event === 'aop.invoke') return node;
  return node.event === 'aop.advice' ? ancestors(node).find(({ event }) => event === 'aop.invoke') : undefined;
}

/** The advice of one call, in the order in which it began. Advised calls made inside it have chains of their own. */
export function adviceChain(invocation: SpanNode): AdviceStep[] {
  const steps: AdviceStep[] = [];
  const todo = invocation.children.toReversed();
  for (let node = todo.pop(); node; node = todo.pop()) {
    if (node.event === 'aop.invoke') continue;
    if (node.event === 'aop.advice') {
      const proceeding = Number(text(node.span, Attr.adviceProceedNanos)) || 0;
      steps.push({ node, cost: Math.max(0, node.end - node.start - proceeding) });
    }
    for (const child of node.children.toReversed()) todo.push(child);
  }
  return steps;
}
