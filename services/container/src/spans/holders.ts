import { Attr } from '@beanscope/shared/vocabulary';
import { now } from './clock.js';
import { Level } from './settings.js';
import { isTracing, type Owner, present, Step, within } from './step.js';

/** A transaction or a statement, as a pool sees it. */
export interface Holder {
  readonly name: string;
  readonly owner?: Owner;
}

interface Hold {
  holder: Holder;
  since: number;
}

const mostNames = 200;
const mostListed = 5;
/** One that held less than this share of what the first held is not worth naming. */
const leastShare = 0.1;

/** Knows who holds the connections of one pool, and tells that to those who wait for one. */
export class Holders {
  /** The oldest first. */
  readonly #holds: Hold[] = [];
  /** By name, the time of the holds that have ended since the queue was last empty. */
  readonly #ended = new Map<string, number>();
  /** Those of them that no later one has outlasted, so the longest comes first. */
  readonly #peaks: { end: number; length: number }[] = [];
  #waiting = 0;

  constructor(private readonly size: number) {}

  took(holder: Holder): void {
    if (isTracing(Level.transactions)) this.#holds.push({ holder, since: now() });
  }

  gave(holder: Holder): void {
    const index = this.#holds.findIndex((hold) => hold.holder === holder);
    if (index < 0) return;
    const { since } = this.#holds.splice(index, 1)[0] as Hold;
    if (this.#waiting === 0) return;
    const end = now();
    const length = end - since;
    const total = this.#ended.get(holder.name);
    if (total !== undefined || this.#ended.size < mostNames) this.#ended.set(holder.name, (total ?? 0) + length);
    while ((this.#peaks.at(-1)?.length ?? Infinity) <= length) this.#peaks.pop();
    this.#peaks.push({ end, length });
  }

  /** Makes a step of the time until `turn` settles. */
  wait<T>(waiter: Holder, turn: Promise<T>): Promise<T> {
    if (!isTracing(Level.transactions)) return turn;
    const step = Step.start(waiter.owner, 'pool.wait', 'wait for a connection', {
      [Attr.caller]: waiter.name,
      [Attr.poolSize]: this.size,
    });
    if (!step) return turn;
    const began = now();
    const before = this.#totals(began, waiter);
    const oldestFirst = this.#holds.map(({ holder }) => holder.name);
    step.set({ [Attr.poolHolders]: present([...new Set(oldestFirst)].slice(0, mostListed)) });
    this.#waiting++;
    return within(step, () =>
      turn.finally(() => {
        const end = now();
        const shares = [...this.#totals(end, waiter)]
          .map(([name, total]) => ({ name, held: total - (before.get(name) ?? 0) }))
          .sort((a, b) => b.held - a.held);
        const named = shares.filter(({ held }) => held > (shares[0]?.held ?? 0) * leastShare).slice(0, mostListed);
        const oldest = this.#holds[0]?.since ?? end;
        const longest = Math.max(end - oldest, this.#peaks.find((peak) => peak.end >= began)?.length ?? 0);
        step.set({
          [Attr.poolHolders]: present(named.map(({ name }) => name)),
          [Attr.poolLongestHoldNanos]: Math.round(longest * 1e6),
        });
        if (--this.#waiting > 0) return;
        this.#ended.clear();
        this.#peaks.length = 0;
      }),
    );
  }

  /** Records a wait that could never have ended. `blocked` are the holders around the waiter. */
  refuse(waiter: Holder, blocked: readonly Holder[], error: Error): void {
    if (!isTracing(Level.transactions)) return;
    Step.start(waiter.owner, 'pool.wait', 'wait for a connection', {
      [Attr.caller]: waiter.name,
      [Attr.poolSize]: this.size,
      [Attr.poolHolders]: [
        ...new Set([...blocked, ...this.#holds.map(({ holder }) => holder)].map(({ name }) => name)),
      ].slice(0, mostListed),
      [Attr.poolDeadlock]: true,
    })?.fail(error);
  }

  #totals(at: number, except: Holder): Map<string, number> {
    const totals = new Map(this.#ended);
    for (const { holder, since } of this.#holds) {
      if (holder !== except) totals.set(holder.name, (totals.get(holder.name) ?? 0) + at - since);
    }
    return totals;
  }
}
