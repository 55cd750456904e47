export type Value = string | number | boolean | null | Value[];

function weightOf(value: Value): number {
  if (typeof value === 'string') return 8 + value.length;
  let weight = 8;
  if (Array.isArray(value)) for (const item of value) weight += weightOf(item);
  return weight;
}

/** An attribute. The spans that have the same one share the object, and so its encoded form. */
export class Pair {
  /** About how many bytes it takes, in memory or encoded. */
  readonly weight: number;
  uses = 0;
  /** @internal */
  encoded: Buffer | undefined;

  constructor(
    readonly key: string,
    readonly value: Value,
  ) {
    this.weight = weightOf(key) + weightOf(value);
  }
}
