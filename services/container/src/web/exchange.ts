import { randomUUID } from 'node:crypto';
import { Attr } from '@beanscope/shared/vocabulary';
import type { ApplicationContext } from '../context/application-context.js';
import { methodName, statusKey } from '../recorder/http/common.js';
import { type Headers, startServerStep } from '../spans/server.js';
import { Level } from '../spans/settings.js';
import { isTracing, type Owner, type Step } from '../spans/step.js';
import { warnOnce } from '../support/errors.js';
import { checkPeerVersion } from '../support/peer-version.js';
import type { Framework } from './advice.js';
import type { OpenRequest } from './scopes.js';

// What a request needs on every framework: its scopes, its session's cookie and its server span.

export interface WebOptions<Request> {
  /** The session cookie, which is set when a session bean is first used. `secure` defaults to whether the request came by https. */
  cookie?: { name?: string; secure?: boolean };
  /** Takes the session's id from the app's own session handling, in place of the cookie. */
  sessionId?(request: Request): string | undefined;
}

/** What a handler can read from its request. */
export interface RequestVariables {
  applicationContext: ApplicationContext;
  /** The id of the request's session, once there is one. For `context.endSession()`. */
  sessionId: string | undefined;
}

/** A request and its response, as an adapter shows them. */
export interface Message {
  /** The same object in every middleware of this request. */
  key: object;
  method: string | undefined;
  cookies: string | undefined;
  /** These three are asked only for a span or a new cookie. */
  path(): string;
  scheme(): string;
  headers(): Headers;
  noteSession(id: string): void;
  /** False if the response's headers have left. */
  setCookie(header: string): boolean;
}

/** A browser sends one for each path and domain that has the name. */
function cookieValues(header: string | undefined, name: string): string[] {
  return (header?.split(';') ?? [])
    .map((pair) => pair.trim())
    .filter((pair) => pair.startsWith(`${name}=`))
    .map((pair) => pair.slice(name.length + 1));
}

/** One request, from its arrival to the destruction of its beans. */
export class Exchange {
  constructor(
    private readonly request: OpenRequest,
    private readonly method: string,
    private readonly step: Step | undefined,
  ) {}

  get isTraced(): boolean {
    return this.step?.isRecording === true;
  }

  get isCurrent(): boolean {
    return this.request.isCurrent();
  }

  run<T>(work: () => T): T {
    return this.step ? this.step.run(() => this.request.run(work)) : this.request.run(work);
  }

  /** `route` is the pattern that matched, such as /users/:id. */
  noteRoute(route: string): void {
    if (!this.step || this.step.ended) return;
    this.step.rename(`${this.method} ${route}`);
    this.step.setOne(Attr.httpRoute, route);
  }

  destroyBeans(): Promise<void> {
    const { request, step } = this;
    return step && request.hasBeans() ? step.run(request.end) : request.end();
  }

  /** There is no status where the client left before the answer. An error counts unless the answer blames the client. */
  endSpan(status: number | undefined, error?: unknown): void {
    const { step } = this;
    if (!step || step.ended) return;
    step.setOne(statusKey, status);
    if (error !== undefined && (status === undefined || status >= 500)) step.fail(error);
    else if (status !== undefined && status >= 500) step.markFailed(String(status));
    step.end();
  }
}

/** Opens the exchanges of one context on one framework. */
export class Exchanges<Request> {
  readonly #cookieName: string;
  #owner: Owner | undefined;

  constructor(
    framework: Framework,
    private readonly context: ApplicationContext,
    private readonly options: WebOptions<Request>,
  ) {
    if (!context?.webScopes) {
      throw new TypeError(
        `beanscope() of 'beanscope/${framework}' needs an ApplicationContext. Give the app beanscope(context), and not beanscope itself.`,
      );
    }
    const { name = 'beanscope.sid' } = options.cookie ?? {};
    if (!/^[\w.!#$%&'*+^`|~-]+$/.test(name))
      throw new TypeError(`'${name}' cannot be a cookie's name. Use letters, digits, dots and dashes.`);
    this.#cookieName = name;
    context.webScopes.adapted.add(framework);
    checkPeerVersion(framework, `beanscope/${framework}`);
  }

  /** The id that the app's own session handling gives. An empty one is nobody's. */
  ownSession(request: Request): string | undefined {
    return String(this.options.sessionId?.(request) ?? '') || undefined;
  }

  /** Nothing where an earlier middleware has opened one on the same scopes. */
  open(request: Request, message: Message, known = this.#sessionOfCookie(message)): Exchange | undefined {
    const { webScopes } = this.context;
    if (webScopes.isOpenFor(message.key)) return undefined;
    if (known) message.noteSession(known);
    const session = known ?? ((): string | undefined => this.#lateSession(request, message));
    const opened = webScopes.open({ session }, message.key);
    const method = methodName(message.method);
    if (!isTracing(Level.transactions)) return new Exchange(opened, method, undefined);
    const attributes = { [Attr.httpMethod]: method, 'url.path': message.path(), 'url.scheme': message.scheme() };
    this.#owner ??= { id: this.context.id, name: this.context.name };
    return new Exchange(opened, method, startServerStep(this.#owner, method, attributes, message.headers()));
  }

  /** An id that this process did not issue is never adopted, or a link could plant one. */
  #sessionOfCookie({ cookies }: Message): string | undefined {
    if (this.options.sessionId) return undefined;
    return cookieValues(cookies, this.#cookieName).find((offered) => this.context.webScopes.hasSession(offered));
  }

  /** Asked when a session bean is first used, so the app's session middleware may come after ours. */
  #lateSession(request: Request, message: Message): string | undefined {
    const id = this.options.sessionId ? this.ownSession(request) : this.#issue(message);
    if (id) message.noteSession(id);
    return id;
  }

  #issue(message: Message): string {
    const id = randomUUID();
    const isSecure = this.options.cookie?.secure ?? message.scheme() === 'https';
    if (!message.setCookie(`${this.#cookieName}=${id}; Path=/; HttpOnly; SameSite=Lax${isSecure ? '; Secure' : ''}`)) {
      warnOnce(
        "a session began after its response's headers had left, so the browser gets no cookie for it. Use a session bean before the response starts.",
      );
    }
    return id;
  }
}
