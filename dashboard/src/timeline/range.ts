/** The stretch of a trace that is on screen, in nanoseconds from its start. */
export interface Range {
  from: number;
  to: number;
}

const NARROWEST = 100;

/** A trace of zero-length spans still needs an axis. */
export function wholeRange(duration: number): Range {
  return { from: 0, to: Math.max(duration, NARROWEST) };
}

/** Slides and shrinks a range until it lies inside the whole. */
export function fit({ from, to }: Range, whole: Range): Range {
  const width = Math.round(Math.min(Math.max(to - from, NARROWEST), whole.to));
  const start = Math.round(Math.min(Math.max(from, 0), whole.to - width));
  return { from: start, to: start + width };
}

/** Scales the width by `factor`. The instant at `anchor`, from 0 at the left to 1 at the right, stays put. */
export function zoom({ from, to }: Range, factor: number, anchor = 0.5): Range {
  const width = Math.max((to - from) * factor, NARROWEST);
  const start = from + (to - from - width) * anchor;
  return { from: start, to: start + width };
}

/** Moves by a share of the width. */
export function pan({ from, to }: Range, share: number): Range {
  const by = (to - from) * share;
  return { from: from + by, to: to + by };
}

export function around(start: number, end: number): Range {
  return zoom({ from: start, to: end }, 1.2);
}

export function parseRange(text: string | null, whole: Range): Range {
  const match = /^(\d{1,20})-(\d{1,20})$/.exec(text ?? '');
  return match ? fit({ from: Number(match[1]), to: Number(match[2]) }, whole) : whole;
}

/** Nothing for the whole trace, so that the view keeps growing with an open span. */
export function formatRange(wanted: Range, whole: Range): string | undefined {
  const { from, to } = fit(wanted, whole);
  return to - from >= whole.to ? undefined : `${from}-${to}`;
}

/** Where an instant falls, as a percentage of the range, kept within it. */
export function position(time: number, { from, to }: Range): number {
  return Math.min(100, Math.max(0, ((time - from) / (to - from)) * 100));
}

/** Round instants, at most `most` steps across the range. */
export function ticks({ from, to }: Range, most: number): { step: number; times: number[] } {
  const rough = (to - from) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10) * power;
  const first = Math.ceil(from / step);
  const times = Array.from({ length: most + 1 }, (_, index) => (first + index) * step);
  return { step, times: times.filter((time) => time <= to) };
}
