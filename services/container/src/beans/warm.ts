const nothing = Symbol('nothing');

/** Finished singletons, by what they were asked for. A loop that asks for the same one skips even the map. */
export class WarmBeans {
  latestKey: unknown = nothing;
  latest: unknown;
  readonly #beans = new Map<unknown, unknown>();

  get(key: unknown): unknown {
    const bean = this.#beans.get(key);
    if (bean !== undefined) {
      this.latestKey = key;
      this.latest = bean;
    }
    return bean;
  }

  set(key: unknown, bean: unknown): void {
    this.#beans.set(key, bean);
  }

  clear(): void {
    if (this.#beans.size > 0) this.#beans.clear();
    this.latestKey = nothing;
    this.latest = undefined;
  }
}
