import { type BeanScope, ScopedBeans } from '../beans/scopes/scoped-beans.js';
import type { SessionOptions } from '../context/options.js';
import { Ambient } from '../support/ambient.js';
import { type Framework, requestAdvice } from './advice.js';

interface Session {
  beans: ScopedBeans;
  /** How many requests are using it. */
  users: number;
  idleSince: number;
}

export interface RequestOptions {
  /** The session's id, or a function that is asked for it when a session bean is first needed. */
  session?: string | (() => string | undefined);
}

export interface OpenRequest {
  run<T>(work: () => T): T;
  /** Whether the running code is inside it. */
  isCurrent(): boolean;
  hasBeans(): boolean;
  end(): Promise<void>;
}

interface Request extends RequestOptions {
  beans: ScopedBeans;
  key: object | undefined;
  joined?: Session;
}

/** The request and session scopes. A child context shares its parent's. */
export class WebScopes {
  readonly request: BeanScope = { current: () => this.#storage.getStore()?.beans, advice: () => this.#advice() };
  readonly session: BeanScope = { current: () => this.#currentSession(), advice: () => this.#advice() };
  /** The frameworks whose adapter was given this context. */
  readonly adapted = new Set<Framework>();
  readonly #storage = new Ambient<Request>(({ beans }) => beans.closed);
  /** The least recently used comes first. */
  readonly #sessions = new Map<string, Session>();
  /** Sessions that were ended while a request still used them. */
  readonly #ending = new WeakSet<Session>();
  readonly #timeoutMs: number;
  readonly #max: number;
  #timer: NodeJS.Timeout | undefined;

  constructor({ timeoutSeconds = 1800, max = 10_000 }: SessionOptions = {}) {
    if (!(timeoutSeconds > 0 && max >= 1))
      throw new TypeError('sessions.timeoutSeconds and sessions.max must be numbers above zero.');
    this.#timeoutMs = timeoutSeconds * 1000;
    this.#max = max;
  }

  #advice(): string {
    return this.#storage.getStore()?.beans.closed === false
      ? "This request has no session's id. Have the option sessionId give one, or give runInRequest() a session."
      : requestAdvice(this.adapted);
  }

  /** Whether the running code is inside the request that was opened for this key. */
  isOpenFor(key: object): boolean {
    return this.#storage.getStore()?.key === key;
  }

  /** Opens a request. Its beans live until `end` is called. */
  open(options: RequestOptions, key?: object): OpenRequest {
    const request: Request = { session: options.session, key, beans: new ScopedBeans() };
    // A known session is held from the start, so that it cannot expire under the request.
    if (typeof options.session === 'string' && this.hasSession(options.session)) this.#join(request, options.session);
    const run = <T>(work: () => T): T => this.#storage.run(request, work);
    return {
      run,
      isCurrent: () => this.#storage.getStore() === request,
      hasBeans: () => request.beans.slots.size > 0 || request.joined !== undefined,
      end: () => run(() => this.#end(request)),
    };
  }

  async #end({ beans, joined }: Request): Promise<void> {
    await beans.close();
    if (!joined) return;
    joined.idleSince = performance.now();
    if (--joined.users === 0 && this.#ending.has(joined)) await joined.beans.close();
  }

  hasSession(id: string): boolean {
    const session = this.#sessions.get(id);
    if (session && this.#hasExpired(session)) void this.endSession(id);
    return this.#sessions.has(id);
  }

  async endSession(id: string): Promise<void> {
    const session = this.#sessions.get(id);
    this.#sessions.delete(id);
    if (session?.users) this.#ending.add(session);
    else await session?.beans.close();
  }

  #hasExpired({ users, idleSince }: Session): boolean {
    return users === 0 && performance.now() - idleSince >= this.#timeoutMs;
  }

  #currentSession(): ScopedBeans | undefined {
    const request = this.#storage.getStore();
    if (!request || request.session === undefined) return undefined;
    if (!request.joined && !request.beans.closed) {
      const id = typeof request.session === 'string' ? request.session : request.session();
      if (id !== undefined) this.#join(request, id);
    }
    return request.joined?.beans;
  }

  #join(request: Request, id: string): void {
    const session = (this.hasSession(id) && this.#sessions.get(id)) || {
      beans: new ScopedBeans(),
      users: 0,
      idleSince: 0,
    };
    session.users++;
    request.joined = session;
    this.#sessions.delete(id);
    this.#sessions.set(id, session);
    for (const [oldest, { users }] of this.#sessions) {
      if (this.#sessions.size <= this.#max) break;
      if (users === 0) void this.endSession(oldest);
    }
    // The timer must not keep the first request's context alive.
    this.#timer ??= this.#storage.exit(() =>
      setInterval(() => this.#sweep(), Math.min(this.#timeoutMs / 2, 60_000)).unref(),
    );
  }

  #sweep(): void {
    for (const id of [...this.#sessions.keys()]) this.hasSession(id);
  }

  get sessions(): ScopedBeans[] {
    return [...this.#sessions.values()].map(({ beans }) => beans);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#sessions.clear();
  }
}
