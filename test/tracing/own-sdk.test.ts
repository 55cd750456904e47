import { setTimeout as sleep } from 'node:timers/promises';
import { context as otelContext, SpanKind, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SamplingDecision,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { Advisor } from 'beanscope';
import { beanscope } from 'beanscope/hono';
import { Hono } from 'hono';
import { afterEach, expect, test, vi } from 'vitest';
import { started } from '../support/files.js';

function register(processor) {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [processor ?? new SimpleSpanProcessor(exporter)] }),
  );
  otelContext.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const pathOf = (span) => {
    const parent = exporter
      .getFinishedSpans()
      .find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId);
    return parent ? `${pathOf(parent)} > ${span.name}` : span.name;
  };
  return {
    exporter,
    paths: (name) =>
      exporter
        .getFinishedSpans()
        .filter((span) => span.name === name)
        .map(pathOf),
  };
}

afterEach(() => {
  trace.disable();
  otelContext.disable();
});

const inSpan = (name, work, kind) =>
  trace.getTracer('app').startActiveSpan(name, { kind }, (span) => work().finally(() => span.end()));

class Worker {
  async afterPropertiesSet() {
    await sleep(1);
    await inSpan('own init', async () => {});
  }
  async work(name, pause) {
    await sleep(pause);
    return inSpan(name, async () => name);
  }
}
const advisor = { value: new Advisor('execution(* work(..))', (joinPoint) => joinPoint.proceed()) };

test("the container's spans and the app's own nest in each other, across awaits", async () => {
  const { paths } = register();
  const worker = (await inSpan('boot', () => started([Worker], { advisor }))).getBean(Worker);
  await Promise.all([inSpan('a', () => worker.work('in', 10)), inSpan('b', () => worker.work('in', 1))]);
  expect(paths('own init')).toEqual([
    'boot > start application > create worker > init worker.afterPropertiesSet > own init',
  ]);
  expect(paths('in')).toEqual(['b > Worker.work > around advisor > in', 'a > Worker.work > around advisor > in']);
});

test("a timer that a bean sets up does not add to the start's trace", async () => {
  const { paths } = register();
  const setTimer = () => ({ later: sleep(30).then(() => context.getBean(Worker).work('tick', 0)) });
  const context = await started([Worker], { advisor, timer: { factory: setTimer } });
  await context.getBean('timer').later;
  expect(paths('tick')).toEqual(['Worker.work > around advisor > tick']);
});

test('the middleware continues traceparent, and adds no second server span', async () => {
  const { exporter } = register();
  const app = new Hono().use(beanscope(await started([]))).get('/', (c) => c.text('ok'));
  await app.request('/', { headers: { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` } });
  await inSpan('own server', async () => app.request('/'), SpanKind.SERVER);
  const servers = exporter.getFinishedSpans().filter(({ kind }) => kind === SpanKind.SERVER);
  expect(servers.map(({ name }) => name)).toEqual(['GET /', 'own server']);
  expect([servers[0].spanContext().traceId, servers[0].parentSpanContext.spanId]).toEqual([
    'a'.repeat(32),
    'b'.repeat(16),
  ]);
});

test('a request has the name of the last route that it reached, whether or not others could have come', async () => {
  const { exporter } = register();
  const app = new Hono()
    .use(beanscope(await started([])))
    .use('/admin/*', (c, next) => (c.req.query('key') ? next() : Promise.resolve(c.text('no', 401))))
    .get('/admin/:page', (c) => c.text('ok'))
    .get('/items/:id', (c, next) => (c.req.param('id') === 'new' ? next() : c.text('ok')))
    .get('/items/new', (c) => c.text('ok'));
  for (const path of ['/admin/a', '/admin/a?key=1', '/items/1', '/items/new', '/nothing']) await app.request(path);
  const servers = exporter.getFinishedSpans().filter(({ kind }) => kind === SpanKind.SERVER);
  expect(servers.map(({ name }) => name)).toEqual([
    'GET',
    'GET /admin/:page',
    'GET /items/:id',
    'GET /items/new',
    'GET',
  ]);
});

test.each(['onStart', 'onEnd'])('an SDK that throws in %s does not break the app', async (hook) => {
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  register({
    onStart() {},
    onEnd() {},
    [hook]: () => {
      throw new Error('broken SDK');
    },
  });
  const context = await started([], { advisor, worker: { value: { work: async () => 'done' } } });
  expect(await context.getBean('worker').work()).toBe('done');
});

test('an SDK may change the attributes that it is given, also those of a step that repeats', async () => {
  const exporter = new InMemorySpanExporter();
  const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('own');
  function startSpan(name, options, parent) {
    options.attributes.seen = (options.attributes.seen ?? 0) + 1;
    return tracer.startSpan(name, options, parent);
  }
  trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan }) });
  const context = await started([], { advisor, worker: { value: { work: () => 'done' } } });
  for (let n = 0; n < 4; n++) context.getBean('worker').work();
  const advice = exporter.getFinishedSpans().filter(({ name }) => name === 'around advisor');
  expect(advice.map(({ attributes }) => attributes.seen)).toEqual([1, 1, 1, 1]);
});

test('below a span that the sampler dropped, no span is even offered to it', async () => {
  const offered = [];
  const sampler = {
    shouldSample(_context, _traceId, name) {
      offered.push(name);
      return { decision: name === 'dropped' ? SamplingDecision.NOT_RECORD : SamplingDecision.RECORD_AND_SAMPLED };
    },
  };
  const worker = (await started([Worker], { advisor })).getBean(Worker);
  trace.setGlobalTracerProvider(new BasicTracerProvider({ sampler }));
  otelContext.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  expect(await inSpan('dropped', () => worker.work('own', 0))).toBe('own');
  await inSpan('kept', () => worker.work('own', 0));
  expect(offered).toEqual(['dropped', 'own', 'kept', 'Worker.work', 'around advisor', 'own']);
});
