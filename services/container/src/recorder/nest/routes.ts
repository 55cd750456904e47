import { Attr } from '@beanscope/shared/vocabulary';
import { currentContext } from '../../spans/api.js';
import { callKey } from '../../spans/calls.js';
import { Fixed } from '../../spans/fixed.js';
import type { ServedCall } from '../../spans/server.js';
import { Level } from '../../spans/settings.js';
import { isTracing, Step, within } from '../../spans/step.js';
import type { Untyped } from '../../support/objects.js';
import { type Around, carefully } from '../wrap.js';
import { filterFor, guardFor, interceptorFor, pipeFor, type Site } from './advice.js';
import type { NestApp } from './app.js';
import { type Container, subject } from './internals.js';
import { typeOf } from './names.js';

// A request: one call of a handler, which holds the advice and then the handler's own code.

interface Route extends Site {
  handler: unknown;
  stepName: string;
  /** Of the whole call, and of the handler's own code. */
  ofCall: Fixed;
  ofHandler: Fixed;
}

interface Invocation {
  route: Route;
  ends: (() => void)[];
}

/** The call of a handler carries its invocation. */
type HandlerCall = { invocation?: Invocation } | undefined;

const currentInvocation = (): Invocation | undefined => (currentContext().getValue(callKey) as HandlerCall)?.invocation;

/** The route that Nest is putting together, which it does in one synchronous call. */
let assembling: Route | undefined;
/** The filters that it has found so far for one list. */
let foundFilters: object[] | undefined;

/**
 * Guards find their metadata by the identity of the handler, so Nest must keep the real one. It calls that through
 * `apply`, which is the one place to learn where the pipes end and the handler begins.
 */
function apply(this: (...args: unknown[]) => unknown, self: unknown, args: unknown[] | undefined): unknown {
  const route = currentInvocation()?.route;
  const step =
    route?.handler === this && isTracing(Level.full)
      ? Step.start(route.app.owner, 'aop.method', route.stepName, route.ofHandler)
      : undefined;
  return within(step, () => Reflect.apply(this, self, args ?? []));
}

/** Express has the first, and Fastify 4 and 5 the other. */
const routeOf = (request: Untyped): unknown => request?.route?.path ?? request?.routeOptions?.url;

function invoke(route: Route, serve: () => unknown, request: unknown): unknown {
  if (!isTracing(Level.transactions)) return serve();
  const { app, label } = route;
  const path = routeOf(request);
  if (typeof path === 'string')
    (currentContext().getValue(callKey) as ServedCall | undefined)?.routed?.(app.owner, path);
  const step = Step.start(app.owner, 'aop.invoke', label, route.ofCall);
  if (!step) return serve();
  const ends: Invocation['ends'] = [];
  const call = step.context.getValue(callKey) as HandlerCall;
  if (call) call.invocation = { route, ends };
  return within(step, serve, () => {
    for (const end of ends.reverse()) end();
  });
}

/** By class and method of Nest's, what stands in for it. */
export function routeWrappers(appOf: (container: Container) => NestApp | undefined): Record<string, Around> {
  const standIns = (real: Untyped[], make: (site: Site, enhancer: object) => object): Untyped[] => {
    const site = assembling;
    return (site && carefully(subject, () => real.map((enhancer) => make(site, enhancer)))) ?? real;
  };
  return {
    'RouterExplorer.createCallbackProxy'(explorer, [instance, handler, method], proceed) {
      const app = appOf(explorer.container);
      if (!app || typeof handler !== 'function') return proceed();
      if (!Object.hasOwn(handler, 'apply'))
        Reflect.defineProperty(handler, 'apply', { value: apply, writable: true, configurable: true });
      const type = typeOf(instance);
      const label = `${type}.${String(method)}`;
      const attributes = { [Attr.beanName]: app.providers.makerOf(instance)?.name ?? type, [Attr.functionName]: label };
      const route = {
        app,
        handler,
        label,
        stepName: `handler ${label}`,
        ofCall: new Fixed(attributes),
        ofHandler: new Fixed(attributes),
      };
      assembling = route;
      try {
        const serve = proceed();
        // Express takes a function of four parameters for an error handler.
        return (request: unknown, response: unknown, next: unknown) =>
          invoke(route, () => serve(request, response, next), request);
      } finally {
        assembling = undefined;
      }
    },

    'RouterExecutionContext.createGuardsFn': (_, [guards, ...rest], proceed) =>
      proceed([standIns(guards, guardFor), ...rest]),

    'RouterExecutionContext.createPipesFn'(_, [pipes, parameters, ...rest], proceed) {
      const own = carefully(subject, () =>
        parameters.map((each: Untyped) => ({ ...each, pipes: standIns(each.pipes, pipeFor) })),
      );
      return proceed([standIns(pipes, pipeFor), own ?? parameters, ...rest]);
    },

    'InterceptorsContextCreator.create': (_, __, proceed) =>
      standIns(proceed(), (site, interceptor) =>
        interceptorFor(site, interceptor, (end) => currentInvocation()?.ends.push(end)),
      ),

    'BaseExceptionFilterContext.getFilterInstance'(_, __, proceed) {
      const filter = proceed();
      if (filter) foundFilters?.push(filter);
      return filter;
    },

    // Filters also run where there is no handler: for a path with no route, and for an error of a middleware.
    'RouterExceptionFilters.create'(creator, _, proceed) {
      const found: object[] = [];
      foundFilters = found;
      try {
        const handler = proceed();
        const app = appOf(creator.container);
        if (!app || handler?.filters?.length !== found.length) return handler;
        const site = assembling ?? { app, label: 'no handler' };
        // Nest tries the last one first.
        for (const [index, filter] of found.reverse().entries())
          handler.filters[index].func = filterFor(site, filter, handler.filters[index].func);
        return handler;
      } finally {
        foundFilters = undefined;
      }
    },
  };
}
