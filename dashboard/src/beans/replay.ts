import type { Bean, BeanState, Context, ContextState } from '@beanscope/shared/api';
import { bean, list, type Part, type Phrase, say } from '../lib/phrase.js';

/** An instant at which the container changed. A replay steps through these: by the clock, a start would be a sliver. */
export interface Moment {
  at: bigint;
  state: ContextState;
  words: Phrase;
}

/** A bean's states in order, each with the instant at which it was entered. */
function historyOf({
  startTimeUnixNano,
  readyTimeUnixNano,
  destroyTimeUnixNano,
  state,
  totalNanos,
}: Bean): [bigint, BeanState][] {
  const began = BigInt(startTimeUnixNano);
  const history: [bigint, BeanState][] = [[began, 'creating']];
  if (readyTimeUnixNano) history.push([BigInt(readyTimeUnixNano), 'ready']);
  if (state === 'failed') history.push([began + BigInt(Math.round(totalNanos)), 'failed']);
  if (destroyTimeUnixNano) history.push([BigInt(destroyTimeUnixNano), 'destroyed']);
  return history;
}

/** Undefined before the bean began. The beans' own times are enough for this, so dragging the slider asks the service nothing. */
export function stateAt(subject: Bean, at: bigint): BeanState | undefined {
  return historyOf(subject).findLast(([since]) => since <= at)?.[1];
}

const VERBS: Record<BeanState, string> = {
  creating: 'Creating',
  ready: 'Finished',
  failed: 'Failed to create',
  destroying: 'Destroying',
  destroyed: 'Destroyed',
};

const ENDINGS: Record<ContextState, string> = {
  pending: 'The container is empty.',
  starting: 'The start is not over yet.',
  running: 'The start is over.',
  failed: 'The start failed.',
  closing: 'The context is still closing.',
  closed: 'The context is closed.',
};

/** From the empty container to the last change on record, in order. */
export function momentsOf(run: Context, beans: Bean[]): Moment[] {
  const began = BigInt(run.startTimeUnixNano);
  const started = began + BigInt(Math.round(run.startDurationNanos));
  const afterStart = run.state === 'starting' || run.state === 'failed' ? run.state : 'running';
  const moments = new Map<bigint, Moment>();

  const changes = new Map<bigint, Partial<Record<BeanState, Part[]>>>();
  for (const each of beans) {
    for (const [at, state] of historyOf(each)) {
      const together = changes.get(at) ?? {};
      together[state] ??= [];
      together[state].push(bean(each.name));
      changes.set(at, together);
    }
  }
  for (const [at, together] of changes) {
    const words = Object.entries(together).flatMap(
      ([state, some]) => say`${VERBS[state as BeanState]} ${list(some)}. `,
    );
    const closing = run.close !== null && 'destroyed' in together;
    moments.set(at, { at, words, state: at < started ? 'starting' : closing ? 'closing' : afterStart });
  }

  const milestone = (at: bigint, state: ContextState): void =>
    void moments.set(at, { at, state, words: [ENDINGS[state]] });
  milestone(began - 1n, 'pending');
  milestone(started, afterStart);
  if (run.closeTimeUnixNano) milestone(BigInt(run.closeTimeUnixNano), run.state);
  return [...moments.values()].sort((a, b) => Number(a.at - b.at));
}
