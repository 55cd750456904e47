// node contender.mjs span|set-up|start beanscope|official|preload|untraced. The endpoint is in OTEL_EXPORTER_OTLP_ENDPOINT.
import { existsSync, readFileSync } from 'node:fs';
import { ApplicationContext, ref } from '@beanscope/container';
import { report } from '../container/measure.mjs';

const [work, contender] = process.argv.slice(2);

const statistics = '/proc/thread-self/schedstat';
/** The CPU time of this thread alone. Where the system does not give that, the clock stands in. */
const threadMs = existsSync(statistics)
  ? () => Number(readFileSync(statistics, 'utf8').split(' ')[0]) / 1e6
  : () => performance.now();

const setUps = {
  beanscope: async () => (await import('@beanscope/container/tracing')).startTracing(),
  official: async () => (await import('./official.mjs')).startTracing(),
  preload: async () => void (await import('@beanscope/container/register')),
  untraced: () => undefined,
};

async function stored() {
  return (await (await fetch(`${process.env.OTEL_EXPORTER_OTLP_ENDPOINT}/api/v1/stats`)).json()).spans;
}

const works = {
  async 'set-up'() {
    const began = threadMs();
    await setUps[contender]();
    report(threadMs() - began, true);
  },

  /** A span with six attributes under a parent, with all that the thread then does to send it. */
  async span() {
    const tracing = await setUps[contender]();
    const { context, trace } = await import('@opentelemetry/api');
    const tracer = trace.getTracer('bench');
    const [perRound, warmRounds, rounds] = [4000, 8, 20];
    async function round() {
      for (let n = 0; n < perRound; n += 10) {
        const root = tracer.startSpan('GET /orders/:id', { attributes: attributesOf(n) });
        const parent = trace.setSpan(context.active(), root);
        for (let child = 1; child < 10; child++)
          tracer.startSpan('OrderService.find', { attributes: attributesOf(child) }, parent).end();
        root.end();
      }
      await tracing.flush();
    }
    const before = await stored();
    for (let n = 0; n < warmRounds; n++) await round();
    const began = threadMs();
    for (let n = 0; n < rounds; n++) await round();
    const nanos = ((threadMs() - began) * 1e6) / (rounds * perRound);
    await tracing.shutdown();
    report(nanos, (await stored()) - before === (warmRounds + rounds) * perRound);
  },

  /** By the clock, from the set-up until the service has stored the last span. A worker starts up after the set-up. */
  async start() {
    const size = 10_000;
    const before = await stored();
    const began = performance.now();
    const tracing = await setUps[contender]();
    const context = new ApplicationContext();
    class Bean {}
    for (let n = 0; n < size; n++)
      context.define(`b${n}`, { class: Bean, args: n < 3 ? [] : [2, 3, 5].map((by) => ref(`b${Math.floor(n / by)}`)) });
    await context.refresh();
    await tracing?.shutdown();
    const elapsed = performance.now() - began;
    report(elapsed, (await stored()) - before === (tracing ? 1 + 2 * size + 3 * (size - 3) : 0));
  },
};

function attributesOf(n) {
  return {
    'code.function.name': 'OrderService.find',
    'db.system.name': 'postgresql',
    'db.query.text': 'select * from orders where id = $1',
    'app.tenant': 'north',
    'app.cached': true,
    'app.rows': n,
  };
}

await works[work]();
