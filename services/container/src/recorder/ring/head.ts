import { type Pair, Repeated } from './pair.js';

/** What a span starts with, apart from its ids and its time. Spans that repeat share one. */
export class Head extends Repeated {
  /** About how many bytes it takes, in memory or encoded. */
  readonly weight: number;

  constructor(
    readonly name: string,
    readonly scope: string,
    readonly pairs: Pair[],
    readonly isShared: boolean,
  ) {
    super();
    this.weight = name.length;
    for (const pair of pairs) this.weight += pair.weight;
  }
}
