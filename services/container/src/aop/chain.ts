import { Attr } from '@beanscope/shared/vocabulary';
import { ownerOfBean } from '../spans/calls.js';
import { Fixed } from '../spans/fixed.js';
import { Level } from '../spans/settings.js';
import { isSampled, Step, within } from '../spans/step.js';
import { recorded } from '../spans/values.js';
import { isPromise } from '../support/objects.js';
import { compare } from '../support/order.js';
import { exposedProxy } from './join-point.js';
import { linkFor } from './links.js';
import type { Match } from './matcher.js';
import { realTargets } from './methods.js';
import type { Advice, Link, Site, UserAdvice } from './site.js';

export interface Matched {
  advice: Advice;
  match: Exclude<Match, false>;
}

const fromXml = (advice: Advice): advice is UserAdvice & { declaredAt: number } =>
  advice.kind !== 'interceptor' && advice.declaredAt !== undefined;

/** Within one XML aspect the earlier advice is further out, unless one of the two is an after kind. */
function isOutside(a: Advice, b: Advice): boolean {
  if (!fromXml(a) || !fromXml(b) || a.aspect !== b.aspect || a.order() !== b.order()) return false;
  return a.kind.startsWith('after') || b.kind.startsWith('after')
    ? a.declaredAt > b.declaredAt
    : a.declaredAt < b.declaredAt;
}

/** Outermost first. That rule for XML can go round in a circle; Spring then keeps the declared order. */
export function sortAdvice(all: readonly Advice[]): Advice[] {
  const byOrder = [...all].sort((a, b) => compare(a.order(), b.order()));
  const left = [...byOrder];
  const sorted: Advice[] = [];
  while (left.length > 0) {
    const lowest = left[0]?.order();
    const next = left.findIndex(
      (advice) => advice.order() === lowest && !left.some((other) => isOutside(other, advice)),
    );
    if (next < 0) return byOrder;
    sorted.push(...left.splice(next, 1));
  }
  return sorted;
}

/** The caller of an async method gets a promise, whatever advice returns or throws. */
function promising(link: Link): Link {
  return (args, parent) => {
    try {
      return Promise.resolve(link(args, parent));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

function compose(site: Site, matched: readonly Matched[]): Link {
  const { target } = site;
  let body = site.body;
  for (const { advice } of matched) {
    if (advice.kind !== 'interceptor') continue;
    const [wrapped, unwrap] = [body, advice.unwrapper(site.method)];
    body = () => unwrap(wrapped());
  }
  let chain: Link = (args) => {
    const result = body().apply(target, args);
    if (isPromise(result)) site.gavePromise = true;
    return result;
  };
  for (const { advice, match } of matched.toReversed()) {
    const next = chain;
    const link = advice.kind === 'interceptor' ? advice.link(site, next) : linkFor(advice, site, next);
    chain = match === true ? link : (args, parent) => (match(args) ? link : next)(args, parent);
    if (site.isAsync) chain = promising(chain);
  }
  return chain;
}

function traced(site: Site, attributes: Fixed, chain: Link, args: unknown[]): unknown {
  const owner = site.owner ?? ownerOfBean(site.proxy) ?? ownerOfBean(realTargets.get(site.proxy));
  const step = Step.start(owner, 'aop.invoke', site.label, attributes)?.setOne(Attr.invokeArguments, recorded(args));
  return within(
    step,
    () => chain(args, step),
    (result) => step?.setOne(Attr.invokeResult, recorded(result)),
  );
}

/** Runs one call of an advised method. `matched` is outermost first. */
export function advisedCall(
  site: Site,
  matched: readonly Matched[],
  exposeProxy: boolean,
): (args: unknown[]) => unknown {
  const composed = compose(site, matched);
  const chain: Link = exposeProxy ? (args, step) => exposedProxy.run(site.proxy, composed, args, step) : composed;
  let attributes: Fixed | undefined;
  return (args) => {
    if (!isSampled(Level.full)) return chain(args, undefined);
    attributes ??= new Fixed({ [Attr.beanName]: site.method.beanNames[0], [Attr.functionName]: site.label });
    return traced(site, attributes, chain, args);
  };
}
