import { AsyncSlot } from '../support/async-slot.js';
import { IllegalStateError } from '../support/errors.js';
import type { AbstractClass, MemberKey, Untyped } from '../support/objects.js';

export interface Signature {
  /** The method's name. A symbol reads as `[description]`. */
  readonly name: string;
  readonly key: MemberKey;
  /** The most derived class that declares the method. */
  readonly declaringType: AbstractClass | undefined;
  /** Its dotted name, where it has one. */
  readonly declaringTypeName: string;
  /** `Class.method`. */
  toString(): string;
}

/** What `createAnnotation` returns: call it to get a decorator for a class or a method. */
export type Annotation<T = void> = (value: T) => (target: object, context?: Untyped, descriptor?: Untyped) => void;

/** One call of an advised method. */
export interface JoinPoint {
  readonly signature: Signature;
  readonly args: Untyped[];
  /** The same as `args`, under Spring's name. */
  getArgs(): Untyped[];
  /** The bean itself. Calls on it skip all advice. */
  readonly target: Untyped;
  readonly proxy: Untyped;
  readonly beanName: string | undefined;
  /** The value of an annotation on the method, or else on its class. */
  getAnnotation<T>(annotation: Annotation<T>): T | undefined;
  hasAnnotation(annotation: Annotation<never>): boolean;
}

export interface ProceedingJoinPoint extends JoinPoint {
  /** Runs the rest of the advice and the method, with these arguments or else with `args`. */
  proceed(args?: readonly unknown[]): Untyped;
}

/** @internal */
export const exposedProxy = new AsyncSlot<object>();

export const AopContext = {
  /** The proxy through which the running method was called. */
  currentProxy<T = Untyped>(): T {
    const proxy = exposedProxy.getStore();
    if (proxy) return proxy as T;
    throw new IllegalStateError(
      'There is no current proxy. Ask inside an advised call, and turn on exposeProxy: as an option of the context, ' +
        'with @EnableAspectJAutoProxy({ exposeProxy: true }), or with expose-proxy="true" in XML.',
    );
  },
};
