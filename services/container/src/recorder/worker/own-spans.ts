import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import { Flag } from '../ring/layout.js';
import { Pair, type Value } from '../ring/pair.js';
import { randomWord } from '../sdk/ids.js';
import { endAt, type Pairs, SpanData, timeAt, weightOf } from './span-data.js';

// The spans that the worker makes by itself.

export type Fields = Record<string, Value | undefined>;

export function pairsOf(fields: Fields): Pairs {
  const pairs: Pairs = [];
  for (const [key, value] of Object.entries(fields)) if (value !== undefined) pairs.push(new Pair(key, value));
  return pairs;
}

/** A span of Beanscope's, under a parent or in a trace of its own. */
export function childSpan(name: string, parent: SpanData | undefined): SpanData {
  const span = new SpanData();
  const { ids } = span;
  for (let index = 0; index < 4; index++) ids[index] = parent?.ids[index] ?? (randomWord() || 1);
  ids[4] = randomWord();
  ids[5] = randomWord() || 1;
  ids[6] = parent?.ids[4] ?? 0;
  ids[7] = parent?.ids[5] ?? 0;
  span.flags = 1 | Flag.knowsRemote | (parent ? Flag.hasParent : 0);
  span.name = name;
  span.scope = '{"name":"beanscope"}';
  return span;
}

export function ownSpan(event: SpanEvent, name: string, startedAt: number, parent?: SpanData): SpanData {
  const span = childSpan(name, parent);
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
