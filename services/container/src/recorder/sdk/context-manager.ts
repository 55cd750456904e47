import { EventEmitter } from 'node:events';
import type { Context, ContextManager } from '@opentelemetry/api';
import { rootContext } from '../../spans/api.js';
import { AsyncSlot } from '../../support/async-slot.js';
import type { Untyped } from '../../support/objects.js';

/** The official one accepts only some versions of the API, and so would choose the app's. */
export class AsyncContextManager implements ContextManager {
  #storage = new AsyncSlot<Context>();
  readonly #bound = new WeakSet<EventEmitter>();

  active(): Context {
    return this.#storage.getStore() ?? rootContext;
  }

  with<A extends unknown[], F extends (...args: A) => ReturnType<F>>(
    context: Context,
    work: F,
    self?: ThisParameterType<F>,
    ...args: A
  ): ReturnType<F> {
    return this.#storage.run(context, self == null ? work : (work.bind(self) as F), ...args);
  }

  /** A function runs in the context, and so do an emitter's listeners. An emitter keeps the first that it is bound to. */
  bind<T>(context: Context, target: T): T {
    if (typeof target === 'function') return this.#bindFunction(context, target);
    if (target instanceof EventEmitter && !this.#bound.has(target)) {
      this.#bound.add(target);
      const value = this.#bindFunction(context, target.emit);
      Object.defineProperty(target, 'emit', { value, writable: true, configurable: true });
    }
    return target;
  }

  #bindFunction(context: Context, work: Untyped): Untyped {
    const storage = this.#storage;
    function bound(this: unknown, ...args: unknown[]): unknown {
      return storage.run(context, () => work.apply(this, args));
    }
    // Express tells an error handler by its count of parameters.
    return Object.defineProperty(bound, 'length', { value: work.length });
  }

  enable(): this {
    return this;
  }

  disable(): this {
    this.#storage = new AsyncSlot();
    return this;
  }
}
