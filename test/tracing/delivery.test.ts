import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { listening, node, project } from './support/apps.js';

const preamble = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { trace } from '@opentelemetry/api';
  import { startTracing } from 'beanscope/tracing';
  const make = (count, name, attributes) => {
    for (let n = 0; n < count; n++) trace.getTracer('app').startSpan(name, { attributes }).end();
  };
  const print = (value) => console.log(JSON.stringify(value));
`;

/** A back end that takes JSON. `answer` chooses each status, and may take its time. */
async function collector(answer = async () => 200) {
  const taken = [];
  const url = await listening(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    if (request.method !== 'POST') return void response.writeHead(404).end();
    const spans = JSON.parse(text).resourceSpans[0].scopeSpans.flatMap((scope) => scope.spans);
    const status = await answer(spans);
    if (status === 200) taken.push(...spans);
    response.writeHead(status).end('{}');
  });
  return { url, taken };
}

/** What the app printed. Its batches have ten spans. */
async function run(code, url, flags = []) {
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '10',
    OTEL_BSP_SCHEDULE_DELAY: '20',
  };
  const { stdout, stderr } = await node([...flags, 'main.js'], { cwd: project({ 'main.js': preamble + code }), env })
    .ended;
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout);
}

test.each([200, 500, 413])('a request that gets %i after the endpoint has changed loses no span', async (status) => {
  let isAsked = false;
  const first = await collector(() => {
    isAsked = true;
    return sleep(1000, status);
  });
  const second = await collector();
  const asked = await listening((_, response) => response.end(String(isAsked)));
  const stats = await run(
    `make(100, 'early');
     while ((await (await fetch('${asked}')).text()) !== 'true') await sleep(20);
     print(await startTracing({ endpoint: '${second.url}' }).shutdown());`,
    first.url,
    ['--import', 'beanscope/register'],
  );
  const taken = [...first.taken, ...second.taken];
  expect(stats).toMatchObject({ dropped: 0, queued: 0 });
  expect(taken.filter(({ name }) => name === 'early')).toHaveLength(100);
});

test('a flush waits for its own spans, even when later ones overtake them', async () => {
  let isTaken = false;
  const { url } = await collector(async ([{ name }]) => {
    if (name === 'quick') await sleep(1000);
    if (name === 'slow') isTaken = await sleep(2000, true);
    return 200;
  });
  const asked = await listening((_, response) => response.end(String(isTaken)));
  const wasTaken = await run(
    `const tracing = startTracing();
     await tracing.flush();
     make(10, 'slow');
     make(10, 'quick');
     const flushed = tracing.flush();
     await sleep(500);
     make(30, 'late');
     await flushed;
     print(await (await fetch('${asked}')).json());`,
    url,
  );
  expect(wasTaken).toBe(true);
});

test('requests that fail together count as one failure, so the next try comes soon', async () => {
  const times = [];
  const { url } = await collector(() => (times.push(performance.now()) <= 4 ? sleep(100, 500) : 200));
  const stats = await run(
    `const tracing = startTracing();
     make(100, 'job');
     while (tracing.stats().sent < 100) await sleep(20);
     print(await tracing.shutdown());`,
    url,
  );
  expect(stats).toEqual({ sent: 100, dropped: 0, queued: 0 });
  expect(times[4] - times[3]).toBeLessThan(2000);
});

test('JSON has each number exactly', async () => {
  const { url, taken } = await collector();
  await run(
    `const tracing = startTracing();
     make(1, 'job', { numbers: [-1, 2 ** 53 - 1, 2 ** 62, -(2 ** 63), 2 ** 63, NaN, -Infinity, null] });
     print(await tracing.shutdown());`,
    url,
  );
  expect(taken[0].attributes[0].value.arrayValue.values).toEqual([
    { intValue: -1 },
    { intValue: 9007199254740991 },
    { intValue: '4611686018427387904' },
    { intValue: '-9223372036854775808' },
    { doubleValue: 2 ** 63 },
    { doubleValue: 'NaN' },
    { doubleValue: '-Infinity' },
    {},
  ]);
});
