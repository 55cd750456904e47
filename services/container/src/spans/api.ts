import type { Context, ContextManager, Span, TextMapPropagator, TracerProvider } from '@opentelemetry/api';

// Every copy of @opentelemetry/api 1.x keeps what an SDK registered under one global symbol. Calling that directly
// loads nothing while tracing is off, and works with whichever version the app has.

interface Registered {
  trace?: TracerProvider;
  context?: ContextManager;
  propagation?: TextMapPropagator;
}

const registryKey = Symbol.for('opentelemetry.js.api.1');
export const spanKey = Symbol.for('OpenTelemetry Context Key SPAN');
export const suppressKey = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
const globals = globalThis as { [registryKey]?: Registered };

/** The values of the API's enums, which OTLP fixes. */
export const Kind = { internal: 0, server: 1, client: 2 } as const;
export const errorStatus = 2;
export const sampledFlag = 1;

let kept: Registered | undefined;

export function registered(): Registered | undefined {
  return kept ?? globals[registryKey];
}

/** While the recorder keeps the registry, the global is a getter, which is slow for how often it is asked. */
export function keepRegistry(registry: Registered | undefined): void {
  kept = registry;
}

class Values implements Context {
  constructor(private readonly values: ReadonlyMap<symbol, unknown>) {}

  getValue(key: symbol): unknown {
    return this.values.get(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return new Values(new Map(this.values).set(key, value));
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }
}

export const rootContext: Context = new Values(new Map());

export function currentContext(): Context {
  return registered()?.context?.active() ?? rootContext;
}

export function inContext<T>(context: Context, work: () => T): T {
  const manager = registered()?.context;
  return manager ? manager.with(context, work) : work();
}

export function spanIn(context: Context): Span | undefined {
  return context.getValue(spanKey) as Span | undefined;
}

export function withSpan(context: Context, span: Span): Context {
  return context.setValue(spanKey, span);
}
