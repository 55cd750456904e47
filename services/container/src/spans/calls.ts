import type { Context, Span } from '@opentelemetry/api';
import { Kind, spanIn } from './api.js';

/** The context that a span belongs to. */
export interface Owner {
  readonly id: string;
  readonly name: string;
}

/** A traced method, transaction or request: what a statement, or a wait, is put down to. */
export interface Call {
  name: string;
  readonly isMethod: boolean;
  readonly owner: Owner | undefined;
  parent: Call | undefined;
  ended: boolean;
  /** For repeats.ts. In a WeakMap, every request would outlast a collection or two. */
  statements?: object;
}

export const callKey = Symbol.for('beanscope.call');
export const lifecycleKey = Symbol.for('beanscope.lifecycle');

const foreignCalls = new WeakMap<Span, Call>();
const beanOwners = new WeakMap<object, Owner>();

/** The innermost call that is still running. Outside all of ours, someone else's span stands for one. */
export function callIn(context: Context): Call | undefined {
  // The API shows neither a span's kind nor its name, but SDKs do.
  const span = spanIn(context) as (Span & { kind?: number; name?: string }) | undefined;
  const known = context.getValue(callKey) as Call | undefined;
  // A server that a long call opened serves requests that are not that call's work.
  if (known && !known.ended && (span?.kind !== Kind.server || !known.isMethod)) return known;
  const isStarting = (context.getValue(lifecycleKey) as { ended: boolean } | undefined)?.ended === false;
  if (isStarting || !span?.isRecording()) return undefined;
  let call = foreignCalls.get(span);
  if (!call) {
    call = { name: span.name ?? 'a request', isMethod: false, owner: undefined, parent: undefined, ended: false };
    foreignCalls.set(span, call);
  }
  return call;
}

/** Lets what is made by hand around a bean find that bean's context. */
export function noteBean(bean: unknown, owner: Owner): void {
  if (typeof bean === 'object' && bean !== null) beanOwners.set(bean, owner);
}

export function ownerOfBean(bean: object | undefined): Owner | undefined {
  return bean && beanOwners.get(bean);
}
