import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { Attr } from '@beanscope/shared/vocabulary';
import type { Call, Owner } from '../../spans/calls.js';
import { callerOf, headersOf, type ServedCall } from '../../spans/server.js';
import { Level } from '../../spans/settings.js';
import { isTracing, Step } from '../../spans/step.js';
import type { Untyped } from '../../support/objects.js';
import { isInstrumented, methodName, plainPath, statusKey } from './common.js';

/** A handler of checkContinue often emits the same request again. */
const seen = Symbol('beanscope.seen');

/** One request, and its span. */
class Served implements ServedCall {
  readonly isMethod = false;
  readonly step: Step | undefined;
  owner: Owner | undefined;
  parent: Call | undefined;
  ended = false;
  readonly #method: string;
  #givenRoute: string | undefined;
  #isTakenOver = false;

  constructor(private readonly request: IncomingMessage) {
    this.#method = methodName(request.method);
    const attributes = {
      [Attr.httpMethod]: this.#method,
      'url.path': plainPath(request.url ?? ''),
      'url.scheme': (request.socket as TLSSocket | undefined)?.encrypted ? 'https' : 'http',
    };
    this.step = Step.serve(callerOf(headersOf(request.headers)), undefined, this.#method, attributes, this);
  }

  /** Express leaves the route on the request. */
  get #route(): string | undefined {
    if (this.#givenRoute !== undefined) return this.#givenRoute;
    const { baseUrl = '', route } = this.request as Untyped;
    if (typeof route?.path !== 'string') return undefined;
    // Express keeps only the text that a router's own path matched, in which ids would make a route each.
    const base = String(baseUrl).replace(/\/(?:\d+|[\da-f-]{16,})(?=\/|$)/gi, '/:id');
    return route.path === '/' && base ? base : base + route.path;
  }

  get name(): string {
    const route = this.#route;
    return route ? `${this.#method} ${route}` : this.#method;
  }

  /** It works its name out by itself. */
  set name(_: string) {}

  takeOver(owner: Owner): Step | undefined {
    if (this.#isTakenOver || this.ended) return undefined;
    this.#isTakenOver = true;
    this.#belongTo(owner);
    return this.step;
  }

  routed(owner: Owner, route: string): void {
    this.#givenRoute = route;
    if (!this.owner) this.#belongTo(owner);
  }

  #belongTo(owner: Owner): void {
    this.owner = owner;
    this.step?.set({ [Attr.contextId]: owner.id, [Attr.contextName]: owner.name });
  }

  finish({ headersSent, statusCode }: ServerResponse): void {
    const { step } = this;
    if (!step || step.ended || this.#isTakenOver) return;
    const route = this.#route;
    if (route) step.rename(`${this.#method} ${route}`);
    step.set({ [Attr.httpRoute]: route, [statusKey]: headersSent ? statusCode : undefined });
    if (statusCode >= 500) step.markFailed(String(statusCode));
    step.end();
  }
}

function wrap(prototype: Untyped): void {
  const inner = Object.hasOwn(prototype, 'emit') ? prototype.emit : undefined;
  // Looked up late, since `domain` and others patch it on EventEmitter.
  const original = (): Untyped => inner ?? Object.getPrototypeOf(prototype).emit;

  function emit(this: unknown, ...args: Untyped[]): boolean {
    const [event, request, response] = args;
    const isRequest = (event === 'request' || event === 'checkContinue') && request?.headers && response?.once;
    const isOurs = isRequest && !isInstrumented(prototype.emit) && !isInstrumented(original());
    const served = isOurs && isTracing(Level.transactions) && !request[seen] ? new Served(request) : undefined;
    const step = served?.step;
    if (!step) return original().apply(this, args);
    request[seen] = true;
    response.on('close', () => served.finish(response));
    // The body's events come from the socket, outside the handler's async context.
    const { emit: emitOfRequest } = request;
    Object.defineProperty(request, 'emit', {
      configurable: true,
      writable: true,
      value: (...given: unknown[]) => step.run(() => emitOfRequest.apply(request, given)),
    });
    return step.run(() => original().apply(this, args));
  }

  Object.defineProperty(prototype, 'emit', { value: emit, writable: true, configurable: true });
}

/** Gives each request to a server of node:http or node:https a span, unless another instrumentation does. */
export function traceIncoming(): void {
  for (const name of ['node:http', 'node:https']) wrap((process.getBuiltinModule(name) as Untyped).Server.prototype);
}
