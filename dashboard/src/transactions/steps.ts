import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import { errorOf, text } from '../spans/attributes.js';
import { descendants, type SpanNode, type SpanTree } from '../spans/tree.js';

export type Action =
  | 'call'
  | 'join'
  | 'begin'
  | 'statement'
  | 'savepoint'
  | 'release'
  | 'undo'
  | 'suspend'
  | 'resume'
  | 'mark'
  | 'commit'
  | 'rollback'
  | 'throw';

export interface Step {
  node: SpanNode;
  action: Action;
  /** Nanoseconds from the start of the owner's call. */
  at: number;
  /** 0 is the transaction itself. What runs while a lane is set aside is in the next one. */
  lane: number;
  /** How many transactional calls of its lane it is inside. */
  depth: number;
  subject: string;
  note: string | undefined;
}

const ACTIONS = new Map<SpanEvent | undefined, Action>([
  ['tx.begin', 'begin'],
  ['sql.statement', 'statement'],
  ['tx.savepoint', 'savepoint'],
  ['tx.release_savepoint', 'release'],
  ['tx.rollback_to_savepoint', 'undo'],
  ['tx.suspend', 'suspend'],
  ['tx.resume', 'resume'],
  ['tx.commit', 'commit'],
  ['tx.rollback', 'rollback'],
]);

/** The call that a span lies in. `outerLane` is where that call was made from. */
interface Place {
  lane: number;
  outerLane: number;
  depth: number;
  outerDepth: number;
  txId: string | undefined;
}

function enter(scope: SpanNode, from: Place): Place {
  const txId = text(scope.span, Attr.txId);
  const stays = txId === from.txId || text(scope.span, Attr.txAction) === 'refused';
  const outer = { outerLane: from.lane, outerDepth: from.depth };
  return stays ? { ...from, ...outer, depth: from.depth + 1 } : { ...outer, lane: from.lane + 1, depth: 1, txId };
}

function errorWords({ span, failed }: SpanNode): string | undefined {
  const { type, message } = errorOf(span);
  return failed ? [type ?? 'An error', message].filter(Boolean).join(': ') : undefined;
}

/** A call's own steps: its start, and its end if that decided anything. */
function callSteps(node: SpanNode, { lane, depth }: Place, origin: number): Step[] {
  const subject = text(node.span, Attr.txName) ?? node.span.name;
  const action = text(node.span, Attr.txAction);
  const note = [
    text(node.span, Attr.txPropagation),
    action === 'none' && 'no transaction',
    action === 'refused' && 'refused',
  ];
  const steps: Step[] = [
    {
      node,
      lane,
      subject,
      depth: depth - 1,
      at: node.start - origin,
      action: action === 'joined' ? 'join' : 'call',
      note: note.filter(Boolean).join(', '),
    },
  ];
  const ending = { node, lane, subject, depth, at: node.end - origin, note: errorWords(node) };
  if (text(node.span, Attr.txOutcome) === 'marked-rollback-only') steps.push({ ...ending, action: 'mark' });
  else if (node.failed) steps.push({ ...ending, action: 'throw' });
  return steps;
}

/** Everything that happened inside the call that began a transaction, in order of time. */
export function stepsOf(tree: SpanTree, owner: SpanNode): Step[] {
  const start: Place = { lane: 0, outerLane: 0, depth: 1, outerDepth: 1, txId: text(owner.span, Attr.txId) };
  const places = new Map<SpanNode | undefined, Place>([[owner, start]]);
  const steps = callSteps(owner, start, owner.start);

  for (const node of descendants(tree, owner)) {
    const outer = places.get(node.parent) ?? start;
    const place = node.event === 'tx.scope' ? enter(node, outer) : outer;
    places.set(node, place);
    if (node.event === 'tx.scope') steps.push(...callSteps(node, place, owner.start));

    const action = ACTIONS.get(node.event);
    if (!action) continue;
    const ofOuter = action === 'suspend' || action === 'resume';
    // The owner's own suspend and resume belong to the transaction around this one.
    if (ofOuter && place === start) continue;
    // They are drawn around the call that they make room for, though their spans lie just inside it.
    const call = node.parent ?? node;
    const at = action === 'suspend' ? call.start : action === 'resume' ? call.end : node.start;
    steps.push({
      node,
      action,
      at: at - owner.start,
      lane: ofOuter ? place.outerLane : place.lane,
      depth: ofOuter ? place.outerDepth : place.depth,
      subject: text(node.span, Attr.dbQueryText) ?? text(node.span, Attr.txSavepoint) ?? '',
      note: errorWords(node),
    });
  }
  return steps.sort((a, b) => a.at - b.at || Number(b.action === 'suspend') - Number(a.action === 'suspend'));
}
