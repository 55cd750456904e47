const nothing = Symbol('nothing');

/** Finished singletons, by what they were asked for. A loop that asks for the same one skips even the map. */
export class WarmBeans {
  readonly #beans = new Map<unknown, unknown>();
  #latestKey: unknown = nothing;
  #latest: unknown;

  get(key: unknown): unknown {
    if (key === this.#latestKey) return this.#latest;
    this.#latestKey = key;
    this.#latest = this.#beans.get(key);
    return this.#latest;
  }

  set(key: unknown, bean: unknown): void {
    this.#beans.set(key, bean);
    this.#latestKey = nothing;
  }

  clear(): void {
    if (this.#beans.size > 0) this.#beans.clear();
    this.#latestKey = nothing;
    this.#latest = undefined;
  }
}
