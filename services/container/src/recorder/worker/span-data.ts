import type { HrTime } from '@opentelemetry/api';
import type { Head } from '../ring/head.js';
import type { Pair, Value } from '../ring/pair.js';

export type Pairs = Pair[];

export interface EventData {
  time: HrTime;
  name: string;
  pairs: Pairs;
  dropped: number;
}

export interface LinkData {
  flags: number;
  /** Four words of trace id, and two of span id. */
  ids: number[];
  traceState: string;
  pairs: Pairs;
  dropped: number;
}

export const Status = { unset: 0, ok: 1, error: 2 } as const;

const noTime: HrTime = [0, 0];

/** A span in the worker's hands. */
export class SpanData {
  /** As in the ring's start record. */
  flags = 0;
  /** Four words of trace id, two of span id, and two of the parent's. */
  ids = [0, 0, 0, 0, 0, 0, 0, 0];
  start = noTime;
  end = noTime;
  name = '';
  scope = '';
  traceState = '';
  pairs: Pairs = [];
  /** The shared head that it began with, while its name and its first attributes are still those. */
  head: Head | undefined;
  dropped = 0;
  events: EventData[] | undefined;
  droppedEvents = 0;
  links: LinkData[] | undefined;
  droppedLinks = 0;
  status: number = Status.unset;
  message = '';
  /** About how many bytes it takes, in memory or encoded. */
  weight = 200;
  /** While it is open: what the ring calls it, and its place among all that have begun. */
  handle = 0;
  order = 0;
  /** When it was last sent as an open span. */
  reportedAt = -Infinity;

  attribute(key: string): Value | undefined {
    const index = indexOfKey(this.pairs, key);
    return index < 0 ? undefined : this.pairs[index]?.value;
  }
}

export function indexOfKey(pairs: Pairs, key: string): number {
  for (let index = 0; index < pairs.length; index++) if ((pairs[index] as Pair).key === key) return index;
  return -1;
}

export function weightOf(pairs: Pairs): number {
  let weight = 0;
  for (const pair of pairs) weight += pair.weight;
  return weight;
}

export const millisecondsOf = (time: HrTime): number => time[0] * 1000 + time[1] / 1e6;

export function timeAt(milliseconds: number): HrTime {
  return [Math.floor(milliseconds / 1000), Math.floor((milliseconds % 1000) * 1e6)];
}

/** Ends a span, though never before its start. */
export function endAt(span: SpanData, time: HrTime): SpanData {
  const { start } = span;
  span.end = time[0] < start[0] || (time[0] === start[0] && time[1] < start[1]) ? start : time;
  return span;
}
