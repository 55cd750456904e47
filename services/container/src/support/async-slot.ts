import { AsyncLocalStorage } from 'node:async_hooks';

interface Frame {
  readonly slot: AsyncSlot<unknown>;
  readonly value: unknown;
  readonly rest: Frame | undefined;
}

/** Before Node 24, every storage that is in use adds to the cost of every promise. So there is one. */
const storage = new AsyncLocalStorage<Frame | undefined>();

function without(frame: Frame | undefined, slot: AsyncSlot<unknown>): Frame | undefined {
  if (frame === undefined || frame.slot === slot) return frame?.rest;
  const rest = without(frame.rest, slot);
  return rest === frame.rest ? frame : { slot: frame.slot, value: frame.value, rest };
}

/** A value that follows a call through its awaits, as in an AsyncLocalStorage of its own. */
export class AsyncSlot<T> {
  getStore(): T | undefined {
    let frame = storage.getStore();
    while (frame !== undefined && frame.slot !== this) frame = frame.rest;
    return frame?.value as T | undefined;
  }

  run<Args extends unknown[], R>(value: T, work: (...args: Args) => R, ...args: Args): R {
    return storage.run({ slot: this, value, rest: without(storage.getStore(), this) }, work, ...args);
  }
}
