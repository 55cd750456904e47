import { clearInterval, setInterval } from 'node:timers';
import { Slot } from '../ring/layout.js';

const lookMs = 50;
/** A process that has done nothing but load files for this long is shown all the same. */
const loadingMs = 3000;
/** Half of the second that a kill may lose. The rest is for sending. */
const headStartMs = 500;

/**
 * The first moments of a preloaded process, in which nothing is sent: it may be a script that only runs before the
 * app. While the boot moves on, the worker leaves the ring alone too, since its cold code would take a core from it.
 */
export class Hold {
  readonly #timer: NodeJS.Timeout;
  #endsAt: number;
  #written = 0;

  constructor(
    private readonly slots: Int32Array,
    beganAt: number,
    over: () => void,
  ) {
    this.#endsAt = beganAt + loadingMs;
    this.#timer = setInterval(() => {
      if (!this.onlyLoads) this.#endsAt = Math.min(this.#endsAt, Date.now() - lookMs + headStartMs);
      if (Date.now() >= this.#endsAt) over();
    }, lookMs).unref();
  }

  /** Whether the boot's is the only span that the app's thread has started. */
  get onlyLoads(): boolean {
    return Atomics.load(this.slots, Slot.handle) <= 1;
  }

  /** Whether the app's thread has written since this was last asked. One that has not may be stuck. */
  hasMoved(): boolean {
    const before = this.#written;
    this.#written = Atomics.load(this.slots, Slot.written);
    return this.#written !== before;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
