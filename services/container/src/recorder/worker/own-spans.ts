import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import { Flag } from '../ring/layout.js';
import { Pair, type Value } from '../ring/pair.js';
import { randomWord } from '../sdk/ids.js';
import { endAt, type Pairs, SpanData, timeAt, weightOf } from './span-data.js';

// The spans that the worker makes by itself.

export type Fields = Record<string, Value | undefined>;

export const pairsOf = (fields: Fields): Pairs =>
  Object.entries(fields).flatMap(([key, value]) => (value === undefined ? [] : new Pair(key, value)));

/** A span of Beanscope's, under a parent or in a trace of its own. */
export function ownSpan(event: SpanEvent, name: string, startedAt: number, parent?: SpanData): SpanData {
  const span = new SpanData();
  const id = [randomWord(), randomWord() || 1];
  span.ids = parent
    ? [...parent.ids.slice(0, 4), ...id, ...parent.ids.slice(4, 6)]
    : [randomWord(), randomWord(), ...id, ...id, 0, 0];
  span.flags = 1 | Flag.knowsRemote | (parent ? Flag.hasParent : 0);
  span.name = name;
  span.scope = '{"name":"beanscope"}';
  span.start = timeAt(startedAt);
  span.pairs = [new Pair(Attr.event, event)];
  return span;
}

/** A copy that ends now, with more attributes. */
export function asOfNow(span: SpanData, fields: Fields): SpanData {
  const copy = Object.assign(new SpanData(), span);
  const more = pairsOf(fields);
  copy.pairs = [...span.pairs, ...more];
  copy.weight += weightOf(more);
  // Date.now() is rounded down, and what has ended inside the span must not outlast it.
  return endAt(copy, timeAt(Date.now() + 1));
}
