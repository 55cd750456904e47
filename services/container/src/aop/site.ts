import type { AdviceKind } from '@beanscope/shared/vocabulary';
import { classMarked, type Marked, markOf } from '../beans/definitions/metadata.js';
import type { Owner, Step } from '../spans/step.js';
import type { AbstractClass, AnyFunction, Untyped } from '../support/objects.js';
import type { Annotation, ProceedingJoinPoint, Signature } from './join-point.js';
import type { Matcher } from './matcher.js';
import { type Method, nearestMarked } from './methods.js';

/** One method of one proxy. */
export interface Site {
  readonly method: Method;
  readonly label: string;
  readonly signature: Signature;
  readonly target: object;
  readonly proxy: object;
  readonly owner: Owner | undefined;
  readonly isAsync: boolean;
  /** The function to call now. A test may have stubbed it since the proxy was made. */
  body(): AnyFunction;
  /** A method that is not declared async has been seen to return a promise. */
  gavePromise: boolean;
}

/** The rest of a call. `parent` is absent when the call is not traced. */
export type Link = (args: unknown[], parent: Step | undefined) => unknown;

interface Placed {
  /** The bean name of the aspect or advisor. */
  readonly aspect: string;
  readonly pointcut: string;
  readonly matches: Matcher;
  /** Lower is further out. Asked late, since it may take the aspect's instance. */
  order(): number;
}

export interface UserAdvice extends Placed {
  readonly kind: AdviceKind;
  readonly functionName: string | undefined;
  readonly error?: AbstractClass;
  /** Set for advice from XML, whose place within its aspect follows Spring's rule for XML. */
  readonly declaredAt?: number;
  /** Gives the function to call, with its `this` bound. It may build the aspect. */
  resolve(): (joinPoint: ProceedingJoinPoint, value?: unknown) => unknown;
}

/** Advice of the container's own, which makes its own spans. */
export interface Interceptor extends Placed {
  readonly kind: 'interceptor';
  /** Whether calls through `this` get it too. */
  coversSelfCalls?(method: Method): boolean;
  /** Whether the mark stands on this very method, and is not inherited. */
  isMarkedItself?(method: Method): boolean;
  /** Whether it steps aside on a method that another interceptor covers. */
  yields?(): boolean;
  /** It names no methods of its own, and leaves the choice to @Transactional. */
  readonly isIdle?: boolean;
  link(site: Site, next: Link): Link;
  /** Gives what takes off a method the wrapper that would do this advice's work again. */
  unwrapper(method: Method): (body: AnyFunction) => AnyFunction;
}

export type Advice = UserAdvice | Interceptor;

export class Call implements ProceedingJoinPoint {
  readonly #site: Site;
  readonly #next: Link;

  constructor(
    site: Site,
    readonly args: Untyped[],
    next: Link,
  ) {
    this.#site = site;
    this.#next = next;
  }

  get signature(): Signature {
    return this.#site.signature;
  }

  /** @internal */
  get method(): Method {
    return this.#site.method;
  }

  getArgs(): Untyped[] {
    return this.args;
  }

  /** Advice often logs the join point itself. */
  toString(): string {
    return `execution(${this.signature})`;
  }

  get target(): object {
    return this.#site.target;
  }

  get proxy(): object {
    return this.#site.proxy;
  }

  get beanName(): string | undefined {
    return this.#site.method.beanNames[0];
  }

  proceed(args: readonly unknown[] = this.args): unknown {
    if (!Array.isArray(args)) throw new TypeError('proceed() takes the new arguments as one array: proceed([a, b]).');
    return this.#next.call(this, args, undefined);
  }

  getAnnotation<T>(annotation: Annotation<T>): T | undefined {
    const mark = markOf(annotation);
    return mark && (this.#marked(annotation)?.get(mark) as T | undefined);
  }

  hasAnnotation(annotation: Annotation<never>): boolean {
    return this.#marked(annotation) !== undefined;
  }

  #marked(annotation: unknown): Marked | undefined {
    const mark = markOf(annotation);
    const { method } = this.#site;
    return mark && (nearestMarked(method, mark) ?? classMarked(method.targetClass, mark));
  }
}
