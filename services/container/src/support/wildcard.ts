/**
 * Matches a sequence against a pattern in which a gap stands for any run of items. It goes back only
 * to the latest gap, so no pattern takes exponential time.
 */
export function matchesSequence<P, T>(
  pattern: ArrayLike<P>,
  items: ArrayLike<T>,
  isGap: (part: P) => boolean,
  fits: (part: P, item: T) => boolean,
): boolean {
  let [p, i, gap, resume] = [0, 0, -1, 0];
  while (i < items.length) {
    if (p < pattern.length && isGap(pattern[p] as P)) [gap, resume] = [p++, i];
    else if (p < pattern.length && fits(pattern[p] as P, items[i] as T)) [p, i] = [p + 1, i + 1];
    else if (gap >= 0) [p, i] = [gap + 1, ++resume];
    else return false;
  }
  while (p < pattern.length && isGap(pattern[p] as P)) p++;
  return p === pattern.length;
}

/** `*` stands for any run of characters. */
export function matchesWildcard(pattern: string, text: string): boolean {
  return matchesSequence(pattern, text, (part) => part === '*', Object.is);
}
