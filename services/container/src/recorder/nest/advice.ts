import { type AdviceKind, Attr } from '@beanscope/shared/vocabulary';
import { now } from '../../spans/clock.js';
import { Fixed } from '../../spans/fixed.js';
import { Level } from '../../spans/settings.js';
import { isTracing, observe, Step, within } from '../../spans/step.js';
import { isNativePromise, type Untyped } from '../../support/objects.js';
import type { NestApp } from './app.js';
import { isThenable } from './app-code.js';
import { typeOf } from './names.js';

// Guards, interceptors, pipes and filters, as advice. Nest is given a stand-in for each, which times the real one.

/** A handler that advice runs for. */
export interface Site {
  app: NestApp;
  /** As Class.method. */
  label: string;
}

const roles = {
  guard: { method: 'canActivate', kind: 'before' },
  interceptor: { method: 'intercept', kind: 'around' },
  pipe: { method: 'transform', kind: 'before' },
  filter: { method: 'catch', kind: 'afterThrowing' },
} satisfies Record<string, { method: string; kind: AdviceKind }>;

/** Gives the function that starts the span of one call. */
function starter({ app, label }: Site, role: keyof typeof roles, enhancer: object): () => Step | undefined {
  const { method, kind } = roles[role];
  const type = typeOf(enhancer);
  const aspect = app.providers.makerOf(enhancer)?.name ?? (type === 'Object' ? role : type);
  const name = `${role} ${aspect}`;
  const attributes = new Fixed({
    [Attr.adviceAspect]: aspect,
    [Attr.adviceKind]: kind,
    [Attr.adviceRole]: role,
    [Attr.adviceTarget]: label,
    [Attr.functionName]: `${type}.${method}`,
  });
  return () => (isTracing(Level.full) ? Step.start(app.owner, 'aop.advice', name, attributes) : undefined);
}

/** Sees an Observable from between it and its subscriber. */
interface Tap {
  subscribing?(subscribe: () => unknown): unknown;
  /** Passes on a value, an error or the end. */
  passing(pass: () => void, event: 'next' | 'error' | 'complete', value?: unknown): void;
  over(): void;
}

const isObservable = (value: Untyped): boolean =>
  typeof value?.lift === 'function' && typeof value.subscribe === 'function';

/** `lift` makes an Observable of the app's own RxJS. `tapFor` is asked at each subscription. */
function tapped(observable: Untyped, tapFor: () => Tap): unknown {
  return observable.lift({
    call(subscriber: Untyped, source: Untyped) {
      const tap = tapFor();
      subscriber.add(tap.over);
      const subscribe = (): unknown =>
        source.subscribe({
          next: (value: unknown) => tap.passing(() => subscriber.next(value), 'next', value),
          error: (error: unknown) => tap.passing(() => subscriber.error(error), 'error', error),
          complete: () => tap.passing(() => subscriber.complete(), 'complete'),
        });
      return tap.subscribing ? tap.subscribing(subscribe) : subscribe();
    },
  });
}

/** Runs advice whose result may come later. `take` gets that result, and what it gives goes on to Nest. */
function settle(
  step: Step,
  code: () => unknown,
  take: (result: unknown) => unknown,
  fail: (error: unknown) => void,
): unknown {
  const rethrow = (error: unknown): never => {
    fail(error);
    throw error;
  };
  let result: unknown;
  try {
    result = step.run(code);
  } catch (error) {
    return rethrow(error);
  }
  if (!isThenable(result)) return take(result);
  return observe(isNativePromise(result) ? result : Promise.resolve(result), take, rethrow);
}

export function guardFor(site: Site, guard: Untyped): object {
  const start = starter(site, 'guard', guard);
  return {
    canActivate(...args: unknown[]): unknown {
      const step = start();
      if (!step) return guard.canActivate(...args);
      const decide = (verdict: unknown): void => {
        if (!verdict) step.markFailed('Refused', 'canActivate() did not give true');
        step.end();
      };
      let latest: unknown;
      const tap: Tap = {
        subscribing: (subscribe) => step.run(subscribe),
        passing(pass, event, value) {
          if (event === 'next') latest = value;
          else if (event === 'error') step.fail(value);
          else decide(latest);
          pass();
        },
        over: () => step.end(),
      };
      const take = (result: unknown): unknown => {
        if (isObservable(result)) return tapped(result, () => tap);
        decide(result);
        return result;
      };
      return settle(
        step,
        () => guard.canActivate(...args),
        take,
        (error) => step.fail(error),
      );
    },
  };
}

export function pipeFor(site: Site, pipe: Untyped): object {
  const start = starter(site, 'pipe', pipe);
  return { transform: (...args: unknown[]) => within(start(), () => pipe.transform(...args)) };
}

export function filterFor(site: Site, filter: object, bound: (...args: unknown[]) => unknown): unknown {
  const start = starter(site, 'filter', filter);
  return (...args: unknown[]) => within(start(), () => bound(...args));
}

/**
 * An interceptor's own time. It stops while the rest of the chain works, runs again while that hands a value to the
 * interceptor's operators, and stops while those hand theirs on.
 */
class OwnTime {
  #away = 0;
  #since = now();
  #own = 0;

  constructor(private readonly step: Step) {}

  leave(): void {
    if (this.#away++ === 0) this.#own += now() - this.#since;
  }

  return(): void {
    if (--this.#away === 0) this.#since = now();
  }

  readonly end = (failure?: { error: unknown }): void => {
    const { step } = this;
    if (step.ended) return;
    this.leave();
    step.setOne(Attr.adviceProceedNanos, Math.max(0, step.elapsed - Math.round(this.#own * 1e6)));
    if (failure) step.fail(failure.error);
    else step.end();
  };

  readonly inner = (): Tap => {
    let isOn = true;
    this.leave();
    const over = (): void => {
      if (isOn) this.return();
      isOn = false;
    };
    const passing: Tap['passing'] = (pass, event) => {
      if (event !== 'next') over();
      if (isOn) this.return();
      const wasOn = isOn;
      try {
        pass();
      } finally {
        if (wasOn) this.leave();
      }
    };
    return { passing, over };
  };

  readonly outer = (): Tap => ({
    subscribing: (subscribe) => this.step.run(subscribe),
    passing: (pass, event, error) => {
      if (event !== 'next') this.end(event === 'error' ? { error } : undefined);
      this.leave();
      try {
        pass();
      } finally {
        this.return();
      }
    },
    over: () => this.end(),
  });
}

/** `atEnd` is told how to end a span whose Observable nobody subscribes to, as when the client has gone. */
export function interceptorFor(site: Site, interceptor: Untyped, atEnd: (end: () => void) => void): object {
  const start = starter(site, 'interceptor', interceptor);
  return {
    intercept(context: unknown, next: Untyped): unknown {
      const step = start();
      if (!step) return interceptor.intercept(context, next);
      const time = new OwnTime(step);
      atEnd(() => time.end());
      const handler = { ...next, handle: () => tapped(next.handle(), time.inner) };
      const take = (result: unknown): unknown => {
        if (isObservable(result)) return tapped(result, time.outer);
        time.end();
        return result;
      };
      return settle(
        step,
        () => interceptor.intercept(context, handler),
        take,
        (error) => time.end({ error }),
      );
    },
  };
}
