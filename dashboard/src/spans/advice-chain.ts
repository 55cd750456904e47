import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import { text } from './attributes.js';
import { ancestors, type SpanNode } from './tree.js';

export interface AdviceStep {
  node: SpanNode;
  aspect: string;
  kind: string | undefined;
  /** Its time, without the rest of the chain and the method. */
  cost: number;
}

/** The advised call that a span is, or is a piece of advice on. */
export function invocationOf(node: SpanNode): SpanNode | undefined {
  if (node.event === 'aop.invoke') return node;
  return node.event === 'aop.advice' ? ancestors(node).find(({ event }) => event === 'aop.invoke') : undefined;
}

/** What lies under a span in order, short of the spans of one event and all that is under those. */
function* below(top: SpanNode, shortOf: SpanEvent): Generator<SpanNode> {
  const todo = top.children.toReversed();
  for (let node = todo.pop(); node; node = todo.pop()) {
    if (node.event === shortOf) continue;
    yield node;
    for (const child of node.children.toReversed()) todo.push(child);
  }
}

function adviceStep(node: SpanNode): AdviceStep {
  const { span, start, end } = node;
  const cost = Math.max(0, end - start - (Number(text(span, Attr.adviceProceedNanos)) || 0));
  return { node, cost, aspect: text(span, Attr.adviceAspect) ?? span.name, kind: text(span, Attr.adviceKind) };
}

/** A transaction's advice has no span but its scope. It costs what its begin, commit and savepoints take. */
function transactionStep(node: SpanNode): AdviceStep {
  const operations = [...below(node, 'tx.scope')].filter(({ kind }) => kind === 'tx');
  const cost = operations.reduce((sum, { start, end }) => sum + end - start, 0);
  return { node, cost, aspect: 'transactional', kind: text(node.span, Attr.txPropagation) };
}

/** The advice of one call, in the order in which it began. Advised calls made inside it have chains of their own. */
export function adviceChain(invocation: SpanNode): AdviceStep[] {
  const inside = [...below(invocation, 'aop.invoke')];
  const bean = text(invocation.span, Attr.beanName);
  // The scope of a TransactionTemplate in the method's body names no bean.
  const scope = inside.find(({ event, span }) => event === 'tx.scope' && bean && text(span, Attr.beanName) === bean);
  return inside.flatMap((node) =>
    node === scope ? transactionStep(node) : node.event === 'aop.advice' ? adviceStep(node) : [],
  );
}
