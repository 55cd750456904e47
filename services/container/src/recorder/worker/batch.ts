/** Spans in protobuf, one after the other. As bytes, those that wait cost the garbage collector nothing. */
export class Batch {
  /** For each span, `ends` says where its bytes end, and `scopes` has its scope as the ring carries it. */
  constructor(
    private readonly bytes: Buffer,
    private readonly ends: readonly number[],
    private readonly scopes: readonly string[],
  ) {}

  get count(): number {
    return this.ends.length;
  }

  get size(): number {
    return this.bytes.length;
  }

  halves(): [Batch, Batch] {
    const { bytes, ends, scopes } = this;
    const half = ends.length >> 1;
    const cut = ends[half - 1] as number;
    const later = ends.slice(half).map((end) => end - cut);
    return [
      new Batch(bytes.subarray(0, cut), ends.slice(0, half), scopes.slice(0, half)),
      new Batch(bytes.subarray(cut), later, scopes.slice(half)),
    ];
  }

  byScope(): Map<string, Buffer[]> {
    const { bytes, ends, scopes } = this;
    const pieces = new Map<string, Buffer[]>();
    for (let index = 0, from = 0; index < ends.length; index++) {
      const scope = scopes[index] as string;
      if (scopes[index + 1] === scope) continue;
      const ofScope = pieces.get(scope) ?? [];
      ofScope.push(bytes.subarray(from, ends[index]));
      pieces.set(scope, ofScope);
      from = ends[index] as number;
    }
    return pieces;
  }
}
