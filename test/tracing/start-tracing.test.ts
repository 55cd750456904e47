import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, startService } from '../dashboard/support/service.js';
import { installInto, launch } from '../support/apps.js';
import { freePort } from '../support/databases.js';
import { folderWith } from '../support/files.js';

const preamble = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { Advisor, ApplicationContext, ref, TransactionManager, TransactionTemplate } from 'beanscope';
  import { startTracing } from 'beanscope/tracing';
  class Greeter { greet(name) { return 'hello ' + name; } }
  async function start(count = 0) {
    const context = new ApplicationContext().register(Greeter);
    context.define('advisor', { value: new Advisor('bean(greeter)', (joinPoint) => joinPoint.proceed()) });
    for (let n = 0; n < count; n++) context.define('b' + n, { class: class {}, args: n < 3 ? [] : [1, 2, 3].map((back) => ref('b' + (n - back))) });
    await context.refresh();
    return context;
  }
  const report = async (tracing) => console.log(JSON.stringify(await tracing.shutdown()));
`;

function app(code, env) {
  const running = launch(process.execPath, ['app.js'], {
    cwd: installInto(folderWith({ 'app.js': preamble + code })),
    env,
  });
  onTestFinished(() => void running.child.kill('SIGKILL'));
  return running;
}

async function service(...options) {
  const started = await startService(...options);
  onTestFinished(started.stop);
  return started;
}

/** A back end that is not Beanscope. It takes JSON, and `answer` chooses each status. */
async function collector(answer = () => 200) {
  const seen = { requests: [], spans: [] };
  const server = createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const { resourceSpans = [] } = text ? JSON.parse(text) : {};
    const spans = resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans));
    const status = request.method === 'POST' ? answer(spans) : 404;
    seen.requests.push({ url: request.url, headers: request.headers, resource: resourceSpans[0]?.resource });
    if (status === 200) seen.spans.push(...spans);
    response.writeHead(status, { 'content-type': 'application/json' }).end('{}');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return {
    ...seen,
    env: {
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
    },
  };
}

test('every span of a 10,000-bean start is delivered', async () => {
  const running = await service();
  const { stdout, stderr } = await app(
    `const tracing = startTracing({ endpoint: '${running.url}' }); await start(10000); await report(tracing);`,
  ).ended;
  // The start; create and instantiate for each bean and for the two others; the injections; the proxy.
  const expected = 1 + 2 * 10_002 + 3 * 9997 + 1;
  expect([JSON.parse(stdout), stderr]).toEqual([{ sent: expected, dropped: 0, queued: 0 }, '']);
  expect(await ask(running, '/stats')).toMatchObject({ spans: expected, traces: 1 });
});

describe('with the service down', () => {
  test.each(['await report(tracing);', 'await sleep(900); await report(tracing);', ''])(
    'the app works and exits, with one warning: %s',
    async (ending) => {
      const code = `const tracing = startTracing(); console.log((await start()).getBean(Greeter).greet('Ada')); ${ending}`;
      const result = await app(code, { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}` }).ended;
      expect(result).toMatchObject({
        code: 0,
        stdout: `hello Ada\n${ending && '{"sent":0,"dropped":8,"queued":0}\n'}`,
      });
      expect(result.stderr).toMatch(
        /^beanscope: the trace service at .* cannot be reached \(ECONNREFUSED\).* 8 spans wait.*\n$/,
      );
    },
  );

  test('what waited is sent when it is back', async () => {
    const running = await service();
    let traced;
    await running.restart(() => {
      traced =
        app(`const tracing = startTracing({ endpoint: '${running.url}' }); await start(); await tracing.flush(); console.log('failed once');
        while (tracing.stats().queued > 0) await sleep(50);`);
      return traced.prints(/failed once/);
    });
    await traced.ended;
    expect((await ask(running, '/stats')).spans).toBe(6);
  });
});

test('what does not fit the queue is counted and reported', async () => {
  const { env, spans } = await collector();
  const { stdout, stderr } = await app(
    'const tracing = startTracing({ maxQueueSize: 100 }); await start(100); await report(tracing);',
    env,
  ).ended;
  expect([JSON.parse(stdout), spans.length]).toEqual([{ sent: 100, dropped: 397, queued: 0 }, 100]);
  expect(stderr).toContain('397 spans were dropped, because the queue was full');
});

test('a batch that is too large is split, and one that is refused is dropped', async () => {
  const small = await collector((spans) => (spans.length > 20 ? 413 : 200));
  const code = 'const tracing = startTracing(); await start(20); await report(tracing);';
  expect(JSON.parse((await app(code, small.env).ended).stdout)).toEqual({ sent: 97, dropped: 0, queued: 0 });
  const { stdout, stderr } = await app(code, (await collector(() => 401)).env).ended;
  expect([JSON.parse(stdout).dropped, stderr]).toEqual([
    97,
    expect.stringContaining("Give startTracing the service's token"),
  ]);
});

test('the standard variables are honoured, and an app that never shuts down still delivers', async () => {
  const { env, requests, spans } = await collector();
  const more = {
    OTEL_SERVICE_NAME: 'shop',
    OTEL_RESOURCE_ATTRIBUTES: 'team=pay',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-key=1',
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${env.OTEL_EXPORTER_OTLP_ENDPOINT}/own`,
  };
  await app("startTracing({ token: 't' }); await start();", { ...env, ...more }).ended;
  expect(spans).toHaveLength(6);
  expect(requests[0]).toMatchObject({ url: '/own', headers: { 'x-key': '1', authorization: 'Bearer t' } });
  expect(requests[0].resource.attributes).toEqual(
    expect.arrayContaining([
      { key: 'service.name', value: { stringValue: 'shop' } },
      { key: 'team', value: { stringValue: 'pay' } },
    ]),
  );
  await app('startTracing(); await start();', { ...env, OTEL_SDK_DISABLED: 'true' }).ended;
  expect(spans).toHaveLength(6);
});

test.each([
  ['{}', {}, 1, 1],
  ['{ sampleRatio: 0 }', {}, 0, 0],
  ['{}', { OTEL_TRACES_SAMPLER: 'traceidratio', OTEL_TRACES_SAMPLER_ARG: '0' }, 0, 0],
  ["{ detail: 'transactions' }", {}, 0, 1],
  ['{}', { BEANSCOPE_DETAIL: 'starts' }, 0, 0],
])(
  'with %s and %j the start is kept, with %i calls and %i transactions',
  async (options, variables, calls, transactions) => {
    const { env, spans } = await collector();
    const code = `startTracing(${options}); (await start()).getBean(Greeter).greet('Ada');
    await new TransactionTemplate(new class extends TransactionManager { begin() { return { commit() {} }; } }()).execute(() => {});`;
    await app(code, { ...env, ...variables }).ended;
    const count = (name) => spans.filter((span) => span.name === name).length;
    expect([count('create greeter'), count('Greeter.greet'), count('commit')]).toEqual([1, calls, transactions]);
  },
);

test('values are recorded only on request', async () => {
  for (const recordValues of [false, true]) {
    const { env, spans } = await collector();
    await app(`startTracing({ recordValues: ${recordValues} }); (await start()).getBean(Greeter).greet('Ada');`, env)
      .ended;
    expect(JSON.stringify(spans).includes('hello Ada')).toBe(recordValues);
  }
});

test('another back end gets no open spans', async () => {
  const { env, spans, requests } = await collector();
  await app(
    "startTracing(); await new ApplicationContext().define('slow', { factory: () => sleep(1600, {}) }).refresh();",
    env,
  ).ended;
  expect(requests.map(({ url }) => url)).toContain('/healthz');
  expect(spans.map(({ name }) => name)).toEqual(['instantiate slow', 'create slow', 'start application']);
});

test('the shutdown hook closes the context and delivers, and then the signal ends the process', async () => {
  const { env, spans } = await collector();
  const running = app(
    `startTracing(); const context = new ApplicationContext().registerShutdownHook();
     await context.define('file', { factory: () => ({ end: () => sleep(10).then(() => console.log('closed')) }), destroyMethod: 'end' }).refresh();
     console.log('ready'); await sleep(60000);`,
    env,
  );
  await running.prints(/ready/);
  running.child.kill('SIGTERM');
  expect(await running.ended).toMatchObject({ signal: 'SIGTERM', stdout: 'ready\nclosed\n' });
  expect(spans.map(({ name }) => name)).toContain('destroy file');
});
