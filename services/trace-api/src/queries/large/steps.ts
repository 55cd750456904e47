import { pacer } from '../../pace.js';

const ROWS_A_STEP = 32_768;

/** Calls `step` for one range of rows after another, and lets other requests in between. */
export async function inSteps(size: number, step: (from: number, to: number) => void): Promise<void> {
  const pace = pacer();
  for (let from = 0; from < size; from += ROWS_A_STEP) {
    step(from, Math.min(size, from + ROWS_A_STEP));
    await pace();
  }
}

/**
 * A merge sort that lets other requests in. Spans arrive nearly in order, so it only moves the parts of two runs
 * that overlap.
 */
export async function sortInSteps(items: Int32Array, before: (a: number, b: number) => boolean): Promise<void> {
  const pace = pacer();
  const spare = new Int32Array(items.length);
  /** The first place in a sorted range from which `isPast` holds. */
  const search = (from: number, to: number, isPast: (item: number) => boolean): number => {
    let [low, high] = [from, to];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (isPast(items[middle] as number)) high = middle;
      else low = middle + 1;
    }
    return low;
  };
  const merge = (from: number, middle: number, to: number): void => {
    const firstRight = items[middle] as number;
    let at = middle - from < 16 ? from : search(from, middle, (item) => before(firstRight, item));
    const length = middle - at;
    for (let index = 0; index < length; index++) spare[index] = items[at + index] as number;
    for (let left = 0, right = middle; left < length; at++) {
      const takesRight = right < to && before(items[right] as number, spare[left] as number);
      items[at] = (takesRight ? items[right++] : spare[left++]) as number;
    }
  };

  let bounds = [0];
  for (let at = 1; at < items.length; at++) if (before(items[at] as number, items[at - 1] as number)) bounds.push(at);
  bounds.push(items.length);
  for (
    let moved = 0;
    bounds.length > 2;
    bounds = bounds.filter((_, at, all) => at % 2 === 0 || at === all.length - 1)
  ) {
    for (let run = 0; run + 2 < bounds.length; run += 2) {
      const [from, to] = [bounds[run] as number, bounds[run + 2] as number];
      merge(from, bounds[run + 1] as number, to);
      moved += to - from;
      if (moved < 20_000) continue;
      moved = 0;
      await pace();
    }
  }
}
