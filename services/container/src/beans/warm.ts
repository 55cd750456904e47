const nothing = Symbol('nothing');

/** The one container that remembers a latest look-up. */
let remembering: WarmBeans | undefined;

/** Called when a bean's building begins, since the look-ups of its code must be recorded. */
export function forgetLatest(): void {
  if (!remembering) return;
  remembering.latestKey = nothing;
  remembering.latest = undefined;
  remembering = undefined;
}

/** Finished singletons, by what they were asked for. A loop that asks for the same one skips even the map. */
export class WarmBeans {
  latestKey: unknown = nothing;
  latest: unknown;
  readonly #beans = new Map<unknown, unknown>();

  get(key: unknown): unknown {
    const bean = this.#beans.get(key);
    if (bean === undefined) return undefined;
    if (remembering !== this) {
      forgetLatest();
      remembering = this;
    }
    this.latestKey = key;
    this.latest = bean;
    return bean;
  }

  set(key: unknown, bean: unknown): void {
    this.#beans.set(key, bean);
  }

  clear(): void {
    if (this.#beans.size > 0) this.#beans.clear();
    if (remembering === this) forgetLatest();
  }
}
