import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import type { Attributes, AttributeValue, Context, Span, SpanKind, Tracer, TracerProvider } from '@opentelemetry/api';
import { describeError, errorName, isError, warn } from '../support/errors.js';
import { isNativePromise } from '../support/objects.js';
import { currentContext, errorStatus, inContext, Kind, registered, rootContext, sampledFlag, spanIn } from './api.js';
import { type Call, callIn, type Owner } from './calls.js';
import { idleTime, now, toHrTime, wallOffset } from './clock.js';
import { complete, Fixed } from './fixed.js';
import { settings } from './settings.js';
import { isOver, StepContext, watchServers } from './step-context.js';
import { safeText } from './values.js';

export type { Attributes, Owner };

/** The recorder's tracers say that they know a frozen object of attributes again. */
type KnowingTracer = Tracer & { readonly knowsFrozen?: boolean };

const longestMessage = 2000;

let override: TracerProvider | undefined;
let cached: { provider: TracerProvider; tracer: KnowingTracer } | undefined;
let warned = false;

/** The error that a step last failed with, and the trace of that step: its ancestors need no copy of the stack. */
const reported = new WeakMap<object, string>();

/** Sends the container's spans to one provider instead of the global one. For tests. */
export function overrideProvider(provider: TracerProvider | undefined): void {
  override = provider;
}

/** Asked first, because even a no-op span costs more than an advised call. */
export function isTracing(level: number): boolean {
  return (registered()?.trace !== undefined || override !== undefined) && level <= settings.level;
}

export function globalProvider(): TracerProvider | undefined {
  return registered()?.trace;
}

function currentTracer(): KnowingTracer {
  // A step may outlive the registration that it began under.
  const provider = override ?? globalProvider() ?? (cached?.provider as TracerProvider);
  if (cached?.provider !== provider) cached = { provider, tracer: provider.getTracer('beanscope') };
  return cached.tracer;
}

/** A span processor that throws must not take the app with it. */
function survive(error: unknown): void {
  if (!warned) warn(`the OpenTelemetry SDK threw, so some spans are lost: ${describeError(error)}`);
  warned = true;
}

/** The active context, unless it was inherited from a start that is over. */
export function activeContext(): Context {
  const active = currentContext();
  return isOver(active) ? rootContext : active;
}

const alwaysKept = (event: SpanEvent): boolean =>
  event === 'context.refresh' || event === 'context.close' || event === 'process.boot';

/** The method that a step is the call of, as Class.method. */
function methodCalled(event: SpanEvent, name: string, given: Attributes | Fixed): string | undefined {
  const attributes = given instanceof Fixed ? given.own : given;
  if (event === 'tx.scope') return String(attributes[Attr.txName]);
  if (event === 'task.run') return String(attributes[Attr.functionName]);
  return event === 'aop.invoke' ? name : undefined;
}

/** A span of this process that the sampler turned down. Spans below it would be made only to be dropped. */
function isDropped(span: Span | undefined): boolean {
  if (!span || span.isRecording()) return false;
  if ((span as { isTurnedDown?: boolean }).isTurnedDown) return true;
  const spanContext = span.spanContext();
  return !spanContext.isRemote && (spanContext.traceFlags & sampledFlag) === 0 && /[^0]/.test(spanContext.spanId);
}

/** For the work of every request: most are not sampled, and should not even have their attributes made. */
export const isSampled = (level: number): boolean => isTracing(level) && !isDropped(spanIn(currentContext()));

/**
 * One span of the container. Where nothing is traced there is no step, so call sites are written
 * `parent?.child(...)` and build no attributes.
 */
export class Step {
  ended = false;
  readonly #startedAt = now();
  readonly #span: Span;
  readonly #owner: Owner | undefined;
  readonly #wall: number;
  readonly #parent: Context;
  #context: StepContext | undefined;
  #call: Call | undefined;
  #idleBefore: number | undefined;
  #isLifecycle = false;

  private constructor(
    parent: Context,
    owner: Owner | undefined,
    wall: number | undefined,
    event: SpanEvent | undefined,
    name: string,
    given: Attributes | Fixed,
    kind: SpanKind | undefined,
  ) {
    this.#parent = parent;
    this.#owner = owner;
    this.#wall = wall ?? wallOffset(this.#startedAt);
    const tracer = currentTracer();
    const attributes =
      given instanceof Fixed
        ? given.complete(event, owner, tracer.knowsFrozen === true)
        : complete(given, event, owner);
    const startTime = toHrTime(this.#wall, this.#startedAt);
    this.#span = tracer.startSpan(name, { attributes, startTime, kind }, parent);
  }

  static #open(
    parent: Context,
    owner: Owner | undefined,
    wall: number | undefined,
    event: SpanEvent | undefined,
    name: string,
    attributes: Attributes | Fixed,
    kind?: SpanKind,
  ): Step | undefined {
    try {
      return new Step(parent, owner, wall, event, name, attributes, kind);
    } catch (error) {
      survive(error);
      return undefined;
    }
  }

  /** Starts a step under the active span. Ask `isTracing` first. */
  static start(
    owner: Owner | undefined,
    event: SpanEvent,
    name: string,
    attributes: Attributes | Fixed,
    parent = activeContext(),
  ): Step | undefined {
    if (isDropped(spanIn(parent)) && !alwaysKept(event)) return undefined;
    const kind = event === 'sql.statement' ? Kind.client : undefined;
    const method = methodCalled(event, name, attributes);
    const outer = method !== undefined || !owner ? callIn(parent) : undefined;
    const step = Step.#open(parent, owner ?? outer?.owner, undefined, event, name, attributes, kind);
    if (step && method !== undefined && method !== outer?.name) step.#beginCall(method, true, outer);
    if (step && (event === 'context.refresh' || event === 'context.xml' || event === 'bean.create')) {
      step.#isLifecycle = true;
      watchServers();
    }
    return step;
  }

  /** Starts the span of an incoming request. `call` gives its name where the route is found only later. */
  static serve(
    parent: Context,
    owner: Owner | undefined,
    name: string,
    attributes: Attributes,
    call?: Call,
  ): Step | undefined {
    const step = Step.#open(parent, owner, undefined, undefined, name, attributes, Kind.server);
    if (step && call) step.#call = call;
    else if (step) step.#beginCall(name, false, undefined);
    return step;
  }

  /** Starts the span of an outgoing request, under the active span. */
  static request(name: string, attributes: Attributes): Step | undefined {
    const parent = activeContext();
    if (isDropped(spanIn(parent))) return undefined;
    return Step.#open(parent, undefined, undefined, undefined, name, attributes, Kind.client);
  }

  #beginCall(name: string, isMethod: boolean, parent: Call | undefined): void {
    this.#call = { name, isMethod, owner: this.#owner, parent, ended: false, statements: undefined };
  }

  get isRecording(): boolean {
    return this.#span.isRecording();
  }

  /** Nanoseconds since it began. */
  get elapsed(): number {
    return Math.round((now() - this.#startedAt) * 1e6);
  }

  /** Under a span that the sampler dropped, children would be dropped too. */
  child(event: SpanEvent, name: string, attributes: Attributes | Fixed, owner = this.#owner): Step | undefined {
    if (!this.ended && !this.#span.isRecording()) return undefined;
    const parent = this.ended ? this.context.lasting : this.context;
    const step = Step.#open(parent, owner, this.#wall, event, name, attributes);
    if (step && (event === 'bean.instantiate' || event === 'bean.init' || event === 'bean.start'))
      step.#idleBefore = idleTime();
    return step;
  }

  get context(): StepContext {
    this.#context ??= StepContext.under(this.#parent, this.#span, this.#call, this.#isLifecycle ? this : undefined);
    return this.#context;
  }

  /** Calls the app's code with this span active, so that the app's own spans nest in it. */
  run<T>(work: () => T): T {
    return inContext(this.context, work);
  }

  set(attributes: Attributes): void {
    this.#span.setAttributes(attributes);
  }

  setOne(key: string, value: AttributeValue | undefined): this {
    if (value !== undefined) this.#span.setAttribute(key, value);
    return this;
  }

  rename(name: string): void {
    this.#span.updateName(name);
    // A request's statements and waits are put down to it by this name.
    if (this.#call?.isMethod === false) this.#call.name = name;
  }

  end(): void {
    if (this.ended) return;
    this.ended = true;
    if (this.#call) {
      this.#call.ended = true;
      // A job that starts its own next run would otherwise keep all earlier ones.
      this.#call.parent = undefined;
    }
    try {
      const endedAt = now();
      const idle = this.#idleBefore !== undefined && endedAt - this.#startedAt >= 1 ? idleTime() - this.#idleBefore : 0;
      if (idle >= 1) this.#span.setAttribute(Attr.idleNanos, Math.round(idle * 1e6));
      this.#span.end(toHrTime(this.#wall, endedAt));
    } catch (error) {
      survive(error);
    }
  }

  markFailed(type: string, message?: string): void {
    this.#span.setAttribute(Attr.errorType, type);
    this.#span.setStatus({ code: errorStatus, message });
  }

  fail(error: unknown): void {
    if (this.ended) return;
    try {
      // A thrown string or object may be the app's data, so only its kind is recorded.
      const message = isError(error) ? safeText(error).slice(0, longestMessage) : undefined;
      this.markFailed(errorName(error), message);
      if (isError(error)) this.#recordException(error, message);
    } catch (failure) {
      survive(failure);
    }
    this.end();
  }

  #recordException(error: Error, message: string | undefined): void {
    const { traceId } = this.#span.spanContext();
    const seen = reported.get(error) === traceId || reported.get(error.cause as object) === traceId;
    reported.set(error, traceId);
    if (seen) return;
    const attributes = {
      'exception.type': errorName(error),
      'exception.message': message,
      'exception.stacktrace': safeText(error, String(error.stack)).slice(0, 4 * longestMessage),
    };
    this.#span.addEvent('exception', attributes, toHrTime(this.#wall, now()));
  }
}

/**
 * Runs work inside a step and ends the step when the work is over. Only a native promise is waited
 * for: calling `then` on a query builder would run its query.
 */
export function within<T>(step: Step | undefined, work: () => T, beforeEnd?: (value: unknown) => void): T {
  if (!step) return work();
  const succeed = (value: unknown): unknown => {
    beforeEnd?.(value);
    step.end();
    return value;
  };
  const fail = (error: unknown): never => {
    step.fail(error);
    throw error;
  };
  let result: T;
  try {
    result = step.run(work);
  } catch (error) {
    return fail(error);
  }
  return isNativePromise(result) ? observe(result, succeed, fail) : (succeed(result) as T);
}

export function observe<T extends Promise<unknown>>(
  promise: T,
  succeed: (value: unknown) => unknown,
  fail: (error: unknown) => never,
): T {
  // The caller gets a derived promise, so that a rejection which nobody handles is still reported.
  // Members such as `cancel` or `child` come along.
  const derived = promise.then(succeed, fail) as T;
  for (const key of Object.getOwnPropertyNames(promise)) {
    Object.defineProperty(derived, key, Object.getOwnPropertyDescriptor(promise, key) as PropertyDescriptor);
  }
  return derived;
}

/** For optional attributes, where false and empty mean absent. */
export function present<T>(value: T): T | undefined {
  return value === false || (Array.isArray(value) && value.length === 0) ? undefined : value;
}
