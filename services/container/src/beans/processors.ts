import { Attr } from '@beanscope/shared/vocabulary';
import { present } from '../spans/step.js';
import { classOf, methodOf } from '../support/objects.js';
import type { Task } from '../support/task.js';
import { type Creation, invoke } from './creation.js';
import type { Entry } from './entry.js';
import { type InstantiationAwareBeanPostProcessor, PriorityOrdered, type ProcessorHook, typesOf } from './hooks.js';
import { settingsOf } from './marks.js';
import { ownMetadata } from './metadata.js';

export interface Processor {
  name: string;
  hooks: InstantiationAwareBeanPostProcessor;
  /** Lets one of the container's own processors pass a bean by, with no call and no span. */
  skips?(hook: ProcessorHook, entry: Entry, bean: unknown): boolean;
}

export function isPriorityOrdered(entry: Entry): boolean {
  return typesOf(entry.class).has(PriorityOrdered);
}

export function declaredOrder(entry: Entry): number | undefined {
  return entry.plan.definition.order ?? (entry.class && settingsOf(ownMetadata(entry.class)).order);
}

export function orderOf(entry: Entry, bean: unknown): number {
  return methodOf(bean, 'getOrder')?.call(bean) ?? declaredOrder(entry) ?? Infinity;
}

/** A stable sort, so that equal orders keep the order of definition. */
export function sortByOrder<T extends { entry: Entry; bean: unknown }>(beans: readonly T[]): T[] {
  return beans
    .map((item) => ({ item, tier: isPriorityOrdered(item.entry) ? 0 : 1, order: orderOf(item.entry, item.bean) }))
    .sort((a, b) => a.tier - b.tier || compare(a.order, b.order))
    .map(({ item }) => item);
}

/** Subtraction would give NaN for two infinite orders. */
export function compare(a: number, b: number): number {
  return a < b ? -1 : Number(a > b);
}

/**
 * Calls one hook of every processor, in order. `subject` is the hook's first argument; a processor that
 * returns something else replaces it for the next, or, where `until` says so, ends the round.
 */
export function* applyHook(
  creation: Creation,
  hook: ProcessorHook,
  first: unknown,
  options: { bean?: unknown; until?(result: unknown): boolean } = {},
): Task<unknown> {
  const { entry } = creation;
  let subject = first;
  for (const { name, hooks, skips } of entry.container.processors) {
    const method = methodOf(hooks, hook);
    if (!method || skips?.(hook, entry, subject)) continue;
    const step =
      creation.step &&
      creation.child('bean.post_process', `post-process ${entry.label}: ${name}`, {
        [Attr.processorName]: name,
        [Attr.processorHook]: hook,
        [Attr.functionName]: `${classOf(hooks)?.name ?? name}.${hook}`,
      });
    creation.doing = `the post-processor '${name}' ran ${hook}`;
    const args = 'bean' in options ? [subject, options.bean, entry.name] : [subject, entry.name];
    const result = yield* invoke(creation, step, { method, self: hooks, args, givesBean: true });
    const ends = options.until?.(result);
    const replaces = options.until
      ? ends && result !== false
      : result !== undefined && result !== null && result !== subject;
    step?.set({ [Attr.processorReplaced]: present(replaces && !('bean' in options)) });
    step?.end();
    if (ends) return result;
    if (replaces) subject = result;
  }
  return options.until ? undefined : subject;
}
