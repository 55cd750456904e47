import { performance } from 'node:perf_hooks';

// The SDK rounds start times down to the millisecond, and most steps of a start are far shorter. So
// spans get their times from here: the monotonic clock, tied to the wall clock by an offset.

let offset = performance.timeOrigin;
let tiedAt = -Infinity;

export function now(): number {
  return performance.now();
}

/** The milliseconds that the event loop has spent waiting so far. */
export function idleTime(): number {
  return performance.nodeTiming.idleTime;
}

/** Ties the clocks again after a suspend or a correction of the wall clock. */
export function wallOffset(at = performance.now()): number {
  // Reading the wall clock costs as much as the rest of a span's start.
  if (at - tiedAt < 1) return offset;
  tiedAt = at;
  const drift = Date.now() - (offset + at);
  if (Math.abs(drift) > 20) offset += drift;
  return offset;
}

export function toHrTime(wall: number, elapsed: number): [number, number] {
  // Seconds are split off first, since a double cannot hold an epoch time to the nanosecond.
  const seconds = Math.floor(wall / 1000);
  const rest = wall - seconds * 1000 + elapsed;
  const carried = Math.floor(rest / 1000);
  // Neither number outgrows a small integer on the way, which would make V8 compile every caller again.
  return [seconds + carried, Math.min(999_999_999, ((rest - carried * 1000) * 1e6 + 0.5) | 0)];
}
