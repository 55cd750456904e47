import type { Context, MiddlewareHandler } from 'hono';
import type { ApplicationContext } from '../context/application-context.js';
import { warnOnce } from '../support/errors.js';
import type { Untyped } from '../support/objects.js';
import { type Exchange, Exchanges, type Message, type RequestVariables, type WebOptions } from './exchange.js';

/** For `new Hono<BeanscopeEnv>()`, so that `c.var.applicationContext` is typed. */
export interface BeanscopeEnv {
  Variables: { [Name in keyof RequestVariables]: RequestVariables[Name] };
}

export type BeanscopeOptions = WebOptions<Context>;

/** What c.text, c.json and c.html send. */
const wholeTypes = /^(application\/json$|(application\/json|text\/plain|text\/html); ?charset=UTF-8$)/;

/** The body of a Response that was given text or bytes is a byte stream, and an app's own stream seldom is. */
function isOwnStream(body: ReadableStream | null): boolean {
  try {
    body?.getReader({ mode: 'byob' }).releaseLock();
    return false;
  } catch {
    return !body?.locked;
  }
}

/** Hono's stream() sets no header to know it by, and looking at every response's body would be slow. */
function watchForStream(c: Context): () => boolean {
  let isStream = false;
  for (const name of ['newResponse', 'body'] as const) {
    const original: Untyped = c[name];
    const value = (...args: unknown[]): Response => {
      isStream ||= args[0] instanceof ReadableStream;
      return original.apply(c, args);
    };
    // On Hono 5 they are getters.
    Object.defineProperty(c, name, { value, configurable: true, writable: true });
  }
  return () => {
    const { headers } = c.res;
    if (isStream || headers.get('transfer-encoding') === 'chunked') return true;
    return !wholeTypes.test(headers.get('content-type') ?? '') && isOwnStream(c.res.body);
  };
}

interface Route {
  method: string;
  path: string;
}

/** Hono 5 keeps them under a symbol. Its helper for that would have to come from the very copy that made the request. */
function matchedRoutes(request: Untyped): Route[] {
  const found =
    request.matchedRoutes ??
    Object.getOwnPropertySymbols(Object.getPrototypeOf(request))
      .map((key) => request[key]?.[0])
      .find(Array.isArray)
      ?.map((match) => match[0][1]);
  if (!found) warnOnce("'beanscope/hono' cannot read the routes of this Hono, so spans are not named by them.");
  return found ?? [];
}

/** With no handler for the path, only middleware run. */
const isHandler = ({ method, path }: Route): boolean => !(method === 'ALL' && path.endsWith('*'));

const routeWatch = Symbol('route');

/** Hono 5 winds routeIndex back as the middleware return, so each step forward is noted when it is made. */
class RouteWatch {
  index = -1;

  constructor(
    private readonly routes: Route[],
    private readonly exchange: Exchange,
  ) {}

  moveTo(index: number): void {
    const route = index > this.index ? this.routes[index] : undefined;
    this.index = index;
    if (route && isHandler(route)) this.exchange.noteRoute(route.path);
  }
}

/** One for all requests: V8 keeps accessors in its old generation, and closures there would keep each request too. */
const routeIndex = {
  configurable: true,
  get(this: Untyped): number {
    return this[routeWatch].index;
  },
  set(this: Untyped, index: number): void {
    this[routeWatch].moveTo(index);
  },
};

function watchRoute(request: Untyped, exchange: Exchange): void {
  const routes = matchedRoutes(request);
  const later = routes.slice(request.routeIndex + 1);
  const [next] = later;
  // Watching slows down all that is asked of the request. It is spared where only one route can come.
  if (next && later.every((route) => isHandler(route) && route.path === next.path)) {
    exchange.noteRoute(next.path);
    return;
  }
  const watch = new RouteWatch(routes, exchange);
  watch.moveTo(request.routeIndex);
  request[routeWatch] = watch;
  Object.defineProperty(request, 'routeIndex', routeIndex);
}

/** Gives each request its request and session scopes and, unless the app has one, a server span. */
export function beanscope(
  context: ApplicationContext,
  options: BeanscopeOptions = {},
): MiddlewareHandler<BeanscopeEnv> {
  const exchanges = new Exchanges('hono', context, options);

  return async (c, next) => {
    c.set('applicationContext', context);
    let cookie: string | undefined;
    let hasAnswered = false;
    const message: Message = {
      key: c,
      method: c.req.method,
      cookies: c.req.header('cookie'),
      path: () => c.req.path,
      scheme: () => c.req.url.slice(0, c.req.url.indexOf(':')),
      headers: () => ({ get: (name) => c.req.header(name), keys: () => Object.keys(c.req.header()) }),
      noteSession: (id) => c.set('sessionId', id),
      setCookie(header: string): boolean {
        cookie = header;
        return !hasAnswered;
      },
    };
    const exchange = exchanges.open(c, message, exchanges.ownSession(c));
    if (!exchange) return next();
    if (exchange.isTraced) watchRoute(c.req, exchange);
    const end = async (): Promise<void> => {
      await exchange.destroyBeans();
      exchange.endSpan(c.res.status, c.error);
    };

    const isStreaming = watchForStream(c);
    try {
      await exchange.run(next);
    } catch (error) {
      await exchange.destroyBeans();
      exchange.endSpan(undefined, error ?? null);
      throw error;
    }
    hasAnswered = true;
    if (cookie) c.header('Set-Cookie', cookie, { append: true });
    // The handler of a stream is still at work, so its request lasts until the body ends.
    const body = isStreaming() ? c.res.body : null;
    if (!body) return end();
    // Hono drops this body unread.
    if (c.req.method === 'HEAD') return body.cancel().then(end, end);
    const { readable, writable } = new TransformStream();
    exchange.run(() => body.pipeTo(writable)).then(end, end);
    c.res = new Response(readable, c.res);
  };
}
