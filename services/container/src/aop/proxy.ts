import { inspect } from 'node:util';
import type { BeanType } from '../beans/definitions/bean-type.js';
import type { Owner } from '../spans/step.js';
import {
  type AbstractClass,
  type AnyFunction,
  classOf,
  descriptorOf,
  holdersOf,
  isAsyncFunction,
  type MemberKey,
  memberNames,
  type Untyped,
} from '../support/objects.js';
import { copyMetadata, originalOfBound, resemble } from '../support/resemble.js';
import { advisedCall, type Matched, sortAdvice } from './chain.js';
import { AopConfigError } from './errors.js';
import { isDeclaredAsync, labelOf, type Method, methodsOf, realTargets } from './methods.js';
import { prototypeFor } from './proxy-prototype.js';
import { isShadow, shadow, unshadowed } from './shadows.js';
import type { Advice, Interceptor, Site } from './site.js';
import { noticeStubs, Stubs } from './stubs.js';

export interface ProxyOptions {
  beanNames: readonly string[];
  owner?: Owner;
  exposeProxy?: boolean;
  nameOf(type: AbstractClass): string;
}

/** An object whose members a proxy gains. */
export interface Mixin {
  delegate: object;
  types: readonly BeanType[];
}

/** Which advice applies to which method, outermost first. Methods without advice are left out. */
export type Weaving = Map<Method, Matched[]>;

const proxies = new WeakMap<object, { target: object; mixins: readonly Mixin[] }>();

export function isAopProxy(bean: unknown): boolean {
  return proxies.has(bean as object);
}

export function introducedTypes(bean: unknown): BeanType[] {
  return proxies.get(bean as object)?.mixins.flatMap(({ types }) => types) ?? [];
}

export function weave(methods: readonly Method[], all: readonly Advice[]): Weaving {
  const weaving: Weaving = new Map();
  for (const method of methods) {
    const matched = all
      .map((advice) => ({ advice, match: advice.matches(method) }))
      .filter((one): one is Matched => one.match !== false);
    const interceptors = matched.filter(({ advice }) => advice.kind === 'interceptor').length;
    const kept = matched.filter(
      ({ advice }) => !(interceptors > 1 && advice.kind === 'interceptor' && advice.yields?.()),
    );
    if (kept.length > 0) weaving.set(method, kept);
  }
  if (weaving.size === 0) return weaving;
  // Spring sorts a bean's advice as a whole, which under its rule for XML can differ from sorting each method's.
  const used = new Set([...weaving.values()].flat().map(({ advice }) => advice));
  const sorted = sortAdvice(all.filter((advice) => used.has(advice)));
  for (const matched of weaving.values()) matched.sort((a, b) => sorted.indexOf(a.advice) - sorted.indexOf(b.advice));
  return weaving;
}

function siteOf(
  method: Method,
  target: object,
  proxy: object,
  body: Site['body'],
  { owner, nameOf }: ProxyOptions,
): Site {
  const { key, name, declaredBy } = method;
  const label = labelOf(method);
  const [declaringType] = declaredBy;
  const signature = {
    name,
    key,
    declaringType,
    declaringTypeName: declaringType ? nameOf(declaringType) : 'Object',
    toString: () => label,
  };
  return { method, label, signature, target, proxy, owner, body, isAsync: isDeclaredAsync(method), gavePromise: false };
}

function forwardMember(proxy: object, key: MemberKey, holder: Untyped, enumerable: boolean): void {
  const set = (value: unknown): void => {
    holder[key] = value;
  };
  const get = (): unknown => {
    const value = holder[key];
    if (typeof value === 'function') noticeStubs(holder);
    return value === holder ? proxy : value;
  };
  Object.defineProperty(proxy, key, { get, set, enumerable, configurable: true });
}

/** What a holder has under a method's name now. Most often that is still the function that was found at first. */
function currentBody({ key, body }: Method, holder: Untyped): Site['body'] {
  return () => {
    const current = holder[key];
    return current === body ? body : unshadowed(current);
  };
}

/** The function that a proxy has for a method. One that returns `this` must not hand out the bean behind the proxy. */
function proxyMethod(
  { key, body }: Method,
  call: (args: unknown[]) => unknown,
  isAsync: boolean,
  { target, proxy, stubs }: { target: object; proxy: object; stubs: Stubs },
): AnyFunction {
  const method: AnyFunction = (...args) => {
    const own = stubs.enter(key);
    const result = own ? own.apply(target, args) : call(args);
    return result === target ? proxy : result;
  };
  const promising: AnyFunction = async (...args) => {
    const result = await method(...args);
    return result === target ? proxy : result;
  };
  return resemble(isAsync ? promising : method, body);
}

/**
 * An ordinary object with a function for each method and an accessor for each field, which engines
 * call much faster than an ES Proxy. What the target gains later is reached through one, its prototype.
 */
export function createProxy(
  target: object,
  methods: readonly Method[],
  weaving: Weaving,
  mixins: readonly Mixin[],
  options: ProxyOptions,
): object {
  const prototype = prototypeFor(target, () => proxy);
  const proxy: object = Object.create(prototype);
  const stubs = new Stubs(proxy, target);
  const isListed = (key: MemberKey): boolean => Object.prototype.propertyIsEnumerable.call(target, key);
  const addMethod = (method: Method, holder: object): void => {
    const { key, declaredBy } = method;
    const matched = weaving.get(method);
    const body = currentBody(method, holder);
    const site = matched && siteOf(method, target, proxy, body, options);
    const call = site
      ? advisedCall(site, matched, options.exposeProxy === true)
      : (args: unknown[]) => body().apply(holder, args);
    const value = proxyMethod(method, call, site?.isAsync ?? isAsyncFunction(method.body), {
      target: holder,
      proxy,
      stubs,
    });
    Object.defineProperty(proxy, key, { value, writable: true, configurable: true, enumerable: isListed(key) });
    if (holder !== target) return;
    stubs.watch(key);
    if (declaredBy[0]) copyMetadata(prototype, declaredBy[0].prototype, key);
  };
  for (const method of methods) addMethod(method, target);
  copyMetadata(proxy, target);
  for (const key of Reflect.ownKeys(target))
    if (!Object.hasOwn(proxy, key)) forwardMember(proxy, key, target, isListed(key));
  // The prototype would take a function that a getter gives for a method.
  for (const holder of holdersOf(target))
    for (const key of Reflect.ownKeys(holder))
      if (!Object.hasOwn(proxy, key) && Object.getOwnPropertyDescriptor(holder, key)?.get)
        forwardMember(proxy, key, target, false);
  for (const { delegate } of mixins) {
    const isNew = (key: MemberKey): boolean => !Object.hasOwn(proxy, key) && !descriptorOf(target, key);
    for (const method of methodsOf(delegate, [])) if (isNew(method.key)) addMethod(method, delegate);
    for (const key of memberNames(delegate).filter(isNew)) forwardMember(proxy, key, delegate, false);
  }
  if (!Object.hasOwn(proxy, inspect.custom))
    Object.defineProperty(proxy, inspect.custom, { value: () => target, configurable: true });
  proxies.set(proxy, { target, mixins });
  realTargets.set(proxy, realTargets.get(target) ?? target);
  return proxy;
}

/** Gives the target its own copy of each method whose advice must also see calls through `this`. */
export function coverSelfCalls(target: object, weaving: Weaving, options: ProxyOptions): void {
  for (const [method, all] of weaving) {
    const matched = all.filter(({ advice }) => advice.kind === 'interceptor' && advice.coversSelfCalls?.(method));
    const own = Object.getOwnPropertyDescriptor(target, method.key);
    if (matched.length === 0 || isShadow(own?.value) || isAopProxy(target)) continue;
    const declared = method.declaredBy[0]?.prototype[method.key];
    const isWrapped = matched.some(({ advice }) => {
      const unwrap = (advice as Interceptor).unwrapper(method);
      if (unwrap(method.body) !== method.body) return true;
      // The constructor has bound the wrapper.
      return unwrap(declared) !== declared && unwrap(declared) === originalOfBound(method.body);
    });
    const cover = (beneath: Site['body']): AnyFunction => {
      const call = advisedCall(siteOf(method, target, target, beneath, options), matched, false);
      return (...args) => call(args);
    };
    // A method that carries the decorator itself has a wrapper, which does without.
    if (shadow(target, method.key, cover) || isWrapped) continue;
    const isMarked = matched.some(({ advice }) => (advice as Interceptor).isMarkedItself?.(method));
    throw new AopConfigError(
      `${classOf(target)?.name} is frozen or sealed, so a call of this.${method.name}() could not get its transaction. ` +
        (isMarked
          ? 'Another decorator or the constructor has replaced the method. Freeze the object in an init method.'
          : 'Put @Transactional on the method itself, or freeze the object in an init method.'),
    );
  }
}
