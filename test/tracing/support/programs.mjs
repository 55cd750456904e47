// node programs.mjs beanscope|official. Makes the same spans under either SDK, and prints what the API answered.
import { EventEmitter } from 'node:events';
import {
  context,
  createTraceState,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  CompositePropagator,
  suppressTracing,
  W3CBaggagePropagator,
  W3CTraceContextPropagator,
} from '@opentelemetry/core';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { Advisor, ApplicationContext, ref } from 'beanscope';
import { startTracing } from 'beanscope/tracing';

async function startOfficial() {
  const format = process.env.OTEL_EXPORTER_OTLP_PROTOCOL === 'http/json' ? 'http' : 'proto';
  const { OTLPTraceExporter } = await import(`@opentelemetry/exporter-trace-otlp-${format}`);
  const provider = new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())] });
  trace.setGlobalTracerProvider(provider);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
  propagation.setGlobalPropagator(new CompositePropagator({ propagators }));
  return provider;
}

// Before the SDK is there, as a module's top level does it.
const early = trace.getTracer('early', '0.1.0');
const tracing = process.argv[2] === 'official' ? await startOfficial() : startTracing();
const tracer = trace.getTracer('shop', '1.2.3', { schemaUrl: 'https://example.com/schema' });
const answers = [];

let seed = 7;
const random = (below) => {
  seed = (Math.imul(seed, 1_103_515_245) + 12_345) >>> 0;
  return (seed >>> 8) % below;
};
const pick = (choices) => choices[random(choices.length)];
const hex = (digits) => Array.from({ length: digits }, () => (1 + random(15)).toString(16)).join('');
const some = (most, make) => Array.from({ length: random(most + 1) }, make);

const values = [
  ...['', 'plain', 'é€😀 mixed', 'long '.repeat(200), true, false, null, undefined],
  ...[0, -1, 2 ** 28, -(2 ** 31), 2 ** 40, Number.MAX_SAFE_INTEGER, 0.5, -1e-9],
  ...[[], ['a', null, 'a longer item'], [1, 2.5], [true], ['a', 1], { not: 'allowed' }],
];
const attributes = () => Object.fromEntries(some(6, () => [pick(['a', 'b', 'c', 'd', 'ключ', 'e.f']), pick(values)]));
const time = (from) => pick([[from, random(1e9)], new Date(from * 1000 + random(1000)), from * 1000 + random(1000)]);
const remote = () => ({
  traceId: hex(32),
  spanId: hex(16),
  traceFlags: Number(random(4) > 0),
  isRemote: true,
  traceState: pick([undefined, createTraceState('shop=1,other=x')]),
});
const link = () => ({ context: remote(), attributes: attributes() });
const began = 1_700_000_000;

const changes = [
  (span) => span.setAttribute(pick(['a', 'b', 'z', '']), pick(values)),
  (span) => span.setAttributes(attributes()),
  (span) => span.addEvent(pick(['retry', 'é']), attributes(), time(began + 1)),
  (span) => span.addEvent('bare', time(began + 1)),
  (span) => span.addLink(link()),
  (span) => span.addLinks(some(3, link)),
  (span) => span.setStatus({ code: pick(Object.values(SpanStatusCode).filter(Number.isInteger)), message: 'why' }),
  (span) =>
    span.recordException(
      pick(['text', { name: 'RangeError', message: 'm', stack: 's' }, { code: 7 }]),
      time(began + 1),
    ),
];

let count = 0;
function randomSpan(parent, depth) {
  const kind = pick(Object.values(SpanKind).filter(Number.isInteger));
  const options = { kind, attributes: attributes(), links: some(3, link), startTime: time(began) };
  const span = pick([tracer, early]).startSpan(`span ${count++}`, options, parent);
  for (const change of some(8, () => pick(changes))) change(span);
  if (random(5) === 0) span.updateName(`renamed ${count++}`);
  const inside = trace.setSpan(parent, span);
  const headers = {};
  propagation.inject(inside, headers);
  answers.push([
    span.isRecording(),
    { ...headers, traceparent: headers.traceparent.replace(span.spanContext().spanId, 'ID') },
  ]);
  if (depth < 2) some(2, () => randomSpan(inside, depth + 1));
  span.end(time(began + pick([-5, 2, 2, 2])));
  // None of this counts any more.
  span.setAttribute('late', true).end();
  answers.push(span.isRecording());
}

// Each trace continues a caller's, so that both SDKs sample the same ids.
for (let n = 0; n < 60; n++) {
  const { traceId, spanId, traceFlags, traceState } = remote();
  const headers = {
    traceparent: `00-${traceId}-${spanId}-0${traceFlags}`,
    tracestate: traceState?.serialize(),
    baggage: 'user=ada',
  };
  randomSpan(propagation.extract(ROOT_CONTEXT, headers), 0);
}
// The recorder knows frozen attributes again, and has room for about a thousand such objects.
const list = ['first'];
let reads = 0;
const frozen = [
  {},
  { a: 'plain', b: true, c: 0.5, d: undefined, z: 'long '.repeat(200) },
  { a: 'huge '.repeat(4000) },
  { list },
  Object.defineProperty({}, 'a', { enumerable: true, get: () => `read in round ${reads}` }),
].map(Object.freeze);
for (let n = 0; n < 1400; n++) {
  const isNew = n >= 150 && n < 1250;
  const options = { attributes: isNew ? Object.freeze({ n }) : pick(frozen), startTime: [began, n] };
  const parent = trace.setSpanContext(ROOT_CONTEXT, { ...remote(), traceFlags: 1 });
  const span = pick([tracer, tracer, early]).startSpan(pick(['span 0 a', 'span 0 a', 'span 0 b']), options, parent);
  for (const change of some(isNew ? 0 : 2, () => pick(changes))) change(span);
  if (random(10) === 0) span.updateName('span 0 c');
  span.end(time(began + 2));
  list[0] = `item ${++reads}`;
}
tracer.startSpan('suppressed', {}, suppressTracing(ROOT_CONTEXT)).end();

const key = Symbol('key');
const named = (name) => ROOT_CONTEXT.setValue(key, name);
const note = (...args) => answers.push([context.active().getValue(key), ...args]);
const emitter = context.bind(named('second'), context.bind(named('first'), new EventEmitter()));
emitter.once('data', note).on('end', note).off('end', note);
context.with(named('other'), () => ['data', 'data', 'end'].map((event) => emitter.emit(event, event)));
const handler = context.bind(named('bound'), function (_error, _request) {
  note(this.id);
});
context.with(named('other'), handler, { id: handler.length });

// Beanscope keeps every start whatever the sampler says, so the container runs only without one.
if (!process.env.OTEL_TRACES_SAMPLER) {
  class Orders {
    async place(id) {
      await tracer.startActiveSpan('own work', async (span) => {
        await new Promise((resolve) => setTimeout(resolve));
        tracer.startSpan('new root', { root: true }).end();
        tracer.startSpan('after an await').end();
        span.end();
      });
      throw Object.assign(new RangeError(`no order ${id}`), { stack: 'a stack' });
    }
  }
  const app = new ApplicationContext({ name: 'shop' })
    .define('clock', { value: {} })
    .define('orders', { class: Orders, args: [ref('clock')] })
    .define('advisor', { value: new Advisor('bean(orders)', (joinPoint) => joinPoint.proceed()) });
  await app.refresh();
  answers.push(await app.getBean('orders').place(7).catch(String));
  await app.close();
}
await tracing.shutdown();
console.log(JSON.stringify(answers));
