export type Value = string | number | boolean | null | Value[];

function weightOf(value: Value): number {
  if (typeof value === 'string') return 8 + value.length;
  let weight = 8;
  if (Array.isArray(value)) for (const item of value) weight += weightOf(item);
  return weight;
}

/** What many spans share. The encoder notes where it has written it, and copies it from there. */
export class Repeated {
  writtenIn = -1;
  from = 0;
  to = 0;
}

/** An attribute. The spans that have the same one share the object. */
export class Pair extends Repeated {
  /** About how many bytes it takes, in memory or encoded. */
  readonly weight: number;

  constructor(
    readonly key: string,
    readonly value: Value,
  ) {
    super();
    this.weight = weightOf(key) + weightOf(value);
  }
}
