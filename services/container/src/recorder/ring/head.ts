import type { Pair } from './pair.js';

/** What a span starts with, apart from its ids and its time. Spans that repeat share one, and so its encoded form. */
export class Head {
  /** About how many bytes it takes, in memory or encoded. */
  readonly weight: number;
  /** The name and the attributes. @internal */
  encoded: Buffer | undefined;

  constructor(
    readonly name: string,
    readonly scope: string,
    readonly pairs: Pair[],
    readonly isShared: boolean,
  ) {
    this.weight = name.length;
    for (const pair of pairs) this.weight += pair.weight;
  }
}
