import { Attr } from '@beanscope/shared/vocabulary';
import { now } from '../spans/clock.js';
import { Fixed } from '../spans/fixed.js';
import { type Attributes, observe, type Step, within } from '../spans/step.js';
import { describeError, warn } from '../support/errors.js';
import { isInstance, isNativePromise, isPromise } from '../support/objects.js';
import { AopInvocationError } from './errors.js';
import { Call, type Link, type Site, type UserAdvice } from './site.js';

// One link of a chain for each kind of advice.

type Run = ReturnType<UserAdvice['resolve']>;

/** Calls whose caller got an error. Their advice may still be running, and must not start the method. */
const abandoned = new WeakSet<object>();

function attributesOf(advice: UserAdvice, site: Site): Attributes {
  return {
    [Attr.beanName]: site.method.beanNames[0],
    [Attr.adviceAspect]: advice.aspect,
    [Attr.adviceKind]: advice.kind,
    [Attr.advicePointcut]: advice.pointcut,
    [Attr.adviceTarget]: site.label,
    [Attr.functionName]: advice.functionName,
  };
}

function starterOf(advice: UserAdvice, site: Site): (parent: Step) => Step | undefined {
  const name = `${advice.kind} ${advice.functionName ?? advice.aspect}`;
  let attributes: Fixed | undefined;
  return (parent) => {
    attributes ??= new Fixed(attributesOf(advice, site));
    return parent.child('aop.advice', name, attributes);
  };
}

function asyncOnSync(advice: UserAdvice, site: Site, promise: Promise<unknown>, options?: ErrorOptions): Error {
  const name = `The ${advice.kind} advice ${advice.functionName ?? `of '${advice.aspect}'`}`;
  promise.catch((error) => {
    if (!(error instanceof AopInvocationError)) warn(`${name} on ${site.label} then failed: ${describeError(error)}`);
  });
  return new AopInvocationError(
    `${name} is async, and ${site.label} is synchronous, so its caller could not wait. ` +
      'Declare the method async, make the advice synchronous, or narrow the pointcut. ' +
      'If it is written async, a compiler (for a target below ES2017) or another decorator has hidden that: mark it @ReturnsPromise().',
    options,
  );
}

const mayWait = (site: Site): boolean => site.isAsync || site.gavePromise;

function aroundLink(advice: UserAdvice, site: Site, next: Link): Link {
  const startStep = starterOf(advice, site);
  let run: Run | undefined;
  let anyAbandoned = false;
  function proceed(this: object, args: unknown[], step: Step | undefined): unknown {
    if (anyAbandoned && abandoned.has(this))
      throw new AopInvocationError(`${site.label} is not run, because its caller has had an error.`);
    return next(args, step);
  }
  const checked = (call: Call, result: unknown): unknown => {
    if (!isPromise(result) || mayWait(site)) return result;
    anyAbandoned = true;
    abandoned.add(call);
    throw asyncOnSync(advice, site, result);
  };

  const traced = (args: unknown[], step: Step, advise: Run): unknown => {
    let spent = 0;
    let proceeded = false;
    const call: Call = new Call(site, args, (given) => {
      proceeded = true;
      if (step.ended) {
        const late = step.child('aop.proceed', site.label, attributesOf(advice, site));
        return within(late, () => proceed.call(call, given, late));
      }
      const began = now();
      const stop = (value?: unknown): unknown => {
        spent += now() - began;
        if (!step.ended) step.setOne(Attr.adviceProceedNanos, Math.round(spent * 1e6));
        return value;
      };
      const fail = (error: unknown): never => {
        throw stop(error);
      };
      let result: unknown;
      try {
        result = proceed.call(call, given, step);
      } catch (error) {
        fail(error);
      }
      return isNativePromise(result) ? observe(result, stop, fail) : stop(result);
    });
    return within(
      step,
      () => checked(call, advise(call)),
      (result) => {
        if (!proceeded && result === undefined) step.set({ [Attr.adviceSkipped]: true });
      },
    );
  };

  return (args, parent) => {
    run ??= advice.resolve();
    const step = parent && startStep(parent);
    if (step) return traced(args, step, run);
    const call = new Call(site, args, proceed);
    const result = run(call);
    return typeof result === 'object' ? checked(call, result) : result;
  };
}

function noProceed(): never {
  throw new AopInvocationError('Only around advice can proceed. The other kinds return, and the call goes on.');
}

/** Runs advice that does not wrap the call. */
function leaf(advice: UserAdvice, site: Site): (args: unknown[], parent: Step | undefined, value?: unknown) => unknown {
  const startStep = starterOf(advice, site);
  let run: Run | undefined;
  return (args, parent, value) => {
    run ??= advice.resolve();
    const call = new Call(site, args, noProceed);
    const step = parent && startStep(parent);
    return step ? within(step, () => run?.(call, value)) : run(call, value);
  };
}

function beforeLink(advice: UserAdvice, site: Site, next: Link): Link {
  const run = leaf(advice, site);
  return (args, parent) => {
    const done = run(args, parent);
    if (!isPromise(done)) return next(args, parent);
    if (!mayWait(site)) throw asyncOnSync(advice, site, done);
    return done.then(() => next(args, parent));
  };
}

function afterLink(advice: UserAdvice, site: Site, next: Link): Link {
  const run = leaf(advice, site);
  const { kind, error: errorType } = advice;
  const applies = (failed: boolean, value: unknown): boolean =>
    kind === 'after' || (kind === 'afterReturning' ? !failed : failed && (!errorType || isInstance(value, errorType)));

  return (args, parent) => {
    const settle = (failed: boolean, value: unknown, canWait: boolean): unknown => {
      const pass = (): unknown => {
        if (failed) throw value;
        return value;
      };
      const done = applies(failed, value) ? run(args, parent, kind === 'after' ? undefined : value) : undefined;
      if (!isPromise(done)) return pass();
      if (canWait) return done.then(pass);
      throw asyncOnSync(advice, site, done, failed ? { cause: value } : undefined);
    };
    let result: unknown;
    try {
      result = next(args, parent);
    } catch (error) {
      return settle(true, error, site.isAsync);
    }
    if (!isNativePromise(result)) return settle(false, result, site.isAsync);
    return observe(
      result,
      (value) => settle(false, value, true),
      (error) => settle(true, error, true) as never,
    );
  };
}

export function linkFor(advice: UserAdvice, site: Site, next: Link): Link {
  if (advice.kind === 'around') return aroundLink(advice, site, next);
  return advice.kind === 'before' ? beforeLink(advice, site, next) : afterLink(advice, site, next);
}
