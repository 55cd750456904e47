import { AsyncSlot } from './async-slot.js';

/** The time for which code may use its caller's transaction and request. */
export interface Loan {
  readonly finished: boolean;
}

interface Held<T> {
  value: T;
  loan: Loan | undefined;
  /** The value is the lender's, and was not entered by the borrower itself. */
  borrowed: boolean;
}

const inUse = new Set<Ambient<unknown>>();

/** State that follows a call through its awaits, as in an AsyncLocalStorage, and that can be lent for a time. */
export class Ambient<T> {
  readonly #storage = new AsyncSlot<Held<T>>();

  /** What the borrower entered by itself is kept past the loan until `isOver`, so that no call loses it halfway. */
  constructor(private readonly isOver: (value: T) => boolean) {}

  getStore(): T | undefined {
    const held = this.#storage.getStore();
    return held?.loan?.finished && (held.borrowed || this.isOver(held.value)) ? undefined : held?.value;
  }

  run<R>(value: T, work: () => R): R {
    inUse.add(this as Ambient<unknown>);
    const loan = this.#storage.getStore()?.loan;
    return this.#storage.run({ value, loan: loan?.finished ? undefined : loan, borrowed: false }, work);
  }

  exit<R>(work: () => R): R {
    return this.#storage.run(undefined as never, work);
  }

  /** Runs work with no ambient state. */
  static outside<R>(work: () => R): R {
    return Ambient.lend({ finished: true }, work);
  }

  /** Runs work with all ambient state. The timers and listeners that it sets up have none once the loan has finished. */
  static lend<R>(loan: Loan, work: () => R): R {
    let lent = work;
    for (const ambient of inUse) {
      const value = ambient.getStore();
      const inner = lent;
      if (value !== undefined) lent = () => ambient.#storage.run({ value, loan, borrowed: true }, inner);
    }
    return lent();
  }
}
