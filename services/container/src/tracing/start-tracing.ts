import { context, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { configureSpans, type SpanOptions } from '../spans/settings.js';
import { globalProvider } from '../spans/step.js';
import { warn } from '../support/errors.js';
import { didYouMean } from '../support/spelling.js';
import { OpenSpans } from './open-spans.js';
import { SpanQueue, type TracingStats } from './queue.js';
import { samplerFor } from './sampler.js';
import { Sender } from './sender.js';

/** An option wins over its OTEL_* variable. */
export interface TracingOptions extends SpanOptions {
  /** Or OTEL_SERVICE_NAME. */
  serviceName?: string;
  /** A base URL, or OTEL_EXPORTER_OTLP_ENDPOINT. Default http://localhost:4318. */
  endpoint?: string;
  /** The service's token, if it has one. */
  token?: string;
  headers?: Record<string, string>;
  resourceAttributes?: Record<string, string | number | boolean>;
  /** The share of traces to keep, from 0 to 1. Starts and stops are always kept. Default 1. */
  sampleRatio?: number;
  /** How many finished spans may wait, or OTEL_BSP_MAX_QUEUE_SIZE. Default 200,000. */
  maxQueueSize?: number;
}

export interface Tracing {
  /** Sends what is waiting. It does not reject when the service is down. */
  flush(): Promise<void>;
  /** Sends what is waiting, and turns tracing off. */
  shutdown(): Promise<TracingStats>;
  stats(): TracingStats;
}

const optionNames = [
  'serviceName',
  'endpoint',
  'token',
  'headers',
  'resourceAttributes',
  'sampleRatio',
  'maxQueueSize',
  'detail',
  'recordValues',
];

const variable = (name: string): string | undefined => process.env[`OTEL_${name}`]?.trim() || undefined;

function positive(name: string, fallback: number): number {
  const given = variable(name);
  if (given !== undefined && !(Number(given) >= 1))
    warn(`OTEL_${name} is '${given}', which is no number above zero, so ${fallback} is used.`);
  return Number(given) >= 1 ? Number(given) : fallback;
}

function tracesUrl(endpoint: string | undefined): URL | undefined {
  const exact = endpoint === undefined ? variable('EXPORTER_OTLP_TRACES_ENDPOINT') : undefined;
  const base = endpoint ?? variable('EXPORTER_OTLP_ENDPOINT') ?? 'http://localhost:4318';
  const text = exact ?? `${base.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  warn('tracing is off, because its endpoint is no http or https URL. Write it as http://localhost:4318.');
  return undefined;
}

function protocol(): 'protobuf' | 'json' {
  const given = variable('EXPORTER_OTLP_TRACES_PROTOCOL') ?? variable('EXPORTER_OTLP_PROTOCOL') ?? 'http/protobuf';
  if (given !== 'http/protobuf' && given !== 'http/json')
    warn(`the OTLP protocol '${given}' is not supported, so http/protobuf is used.`);
  return given === 'http/json' ? 'json' : 'protobuf';
}

function turnedOff(): Tracing {
  const stats = (): TracingStats => ({ sent: 0, dropped: 0, queued: 0 });
  return { stats, flush: async () => {}, shutdown: async () => stats() };
}

/** Registers the OpenTelemetry SDK and sends its spans over OTLP. An app that has an SDK already needs only that. */
export function startTracing(options: TracingOptions = {}): Tracing {
  for (const key in options)
    if (!optionNames.includes(key))
      throw new TypeError(`startTracing has no option '${key}'.${didYouMean(key, optionNames)}`);
  configureSpans(options);
  if (variable('SDK_DISABLED')?.toLowerCase() === 'true' || variable('TRACES_EXPORTER') === 'none') return turnedOff();
  if (globalProvider()) {
    warn(
      "startTracing() does nothing, because an OpenTelemetry SDK is registered already. The container's spans go to that one.",
    );
    return turnedOff();
  }
  const sampler = samplerFor(options.sampleRatio);
  const url = tracesUrl(options.endpoint);
  if (!url) return turnedOff();

  const { serviceName, token, maxQueueSize = positive('BSP_MAX_QUEUE_SIZE', 200_000) } = options;
  const sender = new Sender(url, protocol(), {
    ...(token && { authorization: `Bearer ${token}` }),
    ...options.headers,
  });
  const queue = new SpanQueue(sender, {
    maxQueueSize,
    batchSize: Math.min(positive('BSP_MAX_EXPORT_BATCH_SIZE', 2000), maxQueueSize),
  });
  const open = new OpenSpans(sender);
  const processor: SpanProcessor = {
    onStart: (span) => open.started(span),
    onEnd(span) {
      open.ended(span);
      queue.add(span);
    },
    forceFlush: () => queue.flush(),
    shutdown: () => queue.close(),
  };
  const resource = defaultResource()
    .merge(detectResources({ detectors: [envDetector] }))
    .merge(
      resourceFromAttributes({ ...options.resourceAttributes, ...(serviceName && { 'service.name': serviceName }) }),
    );

  trace.setGlobalTracerProvider(new BasicTracerProvider({ resource, sampler, spanProcessors: [processor] }));
  const ownsContext = context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const ownsPropagator = propagation.setGlobalPropagator(
    new CompositePropagator({ propagators: [new W3CTraceContextPropagator(), new W3CBaggagePropagator()] }),
  );

  const timer = setInterval(
    () => {
      queue.tick();
      void open.report(false);
    },
    positive('BSP_SCHEDULE_DELAY', 250),
  ).unref();

  // An app that simply runs out of work still delivers. Trying again with nothing new would never let it exit.
  let settled = -1;
  const beforeExit = (): void => {
    const { sent, dropped, queued } = queue.stats;
    if (sent + dropped + queued === settled) return;
    settled = sent + dropped + queued;
    void queue.flush().then(() => open.report(true));
  };
  process.on('beforeExit', beforeExit);

  let stopping: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    clearInterval(timer);
    process.off('beforeExit', beforeExit);
    trace.disable();
    if (ownsContext) context.disable();
    if (ownsPropagator) propagation.disable();
    await queue.close();
    await open.report(true);
    await sender.close();
  };
  const stats = (): TracingStats => ({ ...queue.stats });
  return {
    stats,
    flush: () => queue.flush(),
    shutdown() {
      stopping ??= stop();
      return stopping.then(stats);
    },
  };
}
