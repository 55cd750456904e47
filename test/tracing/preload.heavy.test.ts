import { mkdirSync, symlinkSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { root } from '../support/apps.js';
import { folderWith } from '../support/files.js';
import { app, eventually, node, preamble, project, service } from './support/apps.js';

const preloaded = (files, env, main = 'main.js') =>
  node(['--import', 'beanscope/register', main], { cwd: project(files), env }).ended;
const count = (spans, name) => spans.filter((span) => span.name === name).length;
const wait = (ms) => `Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${ms});`;

const vendor = {
  'vendor/pdf/package.json': '{ "name": "pdf" }',
  'vendor/pdf/index.js': "require('./fonts.js');",
  'vendor/pdf/fonts.js': wait(1200),
};
const start = "new ApplicationContext({ name: 'shop' }).define('basket', { class: Map }).refresh();";

test.each([
  ['ES modules', 'js', "import './reports.js'; import { ApplicationContext } from 'beanscope';", "import 'pdf';"],
  [
    'CommonJS',
    'cjs',
    "require('./reports.cjs'); const { ApplicationContext } = require('beanscope');",
    "require('pdf');",
  ],
])('with %s, every import is timed, by package and file', async (_, ending, imports, reports) => {
  const { env, client, latest, findings } = await service();
  const files = { ...vendor, [`main.${ending}`]: imports + start, [`reports.${ending}`]: reports };
  expect(await preloaded(files, env, `main.${ending}`)).toMatchObject({ code: 0, stderr: '' });
  const run = await latest();
  expect((await client.contexts()).items).toMatchObject([{ name: 'shop', state: 'running' }]);
  const loading = await client.loading(run.id);
  expect(loading.imports.find(({ name }) => name === 'pdf')).toMatchObject({
    importer: `reports.${ending}`,
    fileCount: 2,
    nanos: expect.toSatisfy((nanos) => nanos >= 1.2e9 && nanos < run.bootDurationNanos),
    slowestFiles: [{ file: 'node_modules/pdf/fonts.js' }, {}],
  });
  expect(await findings()).toContainEqual(
    expect.objectContaining({
      id: 'slow-import:pdf',
      message: expect.stringContaining(`imported by reports.${ending}`),
    }),
  );
});

test('a file that is required late lies under the step that asked, names its importer, and is counted', async () => {
  const { env, spans } = await service();
  const files = {
    'main.cjs': `
      const { ApplicationContext } = require('beanscope');
      const tracing = require('beanscope/tracing').startTracing();
      const { fonts, layout } = require('./lazy.cjs');
      fonts();
      new ApplicationContext().define('pdf', { factory: layout }).refresh()
        .then(tracing.flush).then(() => console.log(JSON.stringify(tracing.stats())));`,
    'lazy.cjs': "exports.fonts = () => require('./fönts.cjs'); exports.layout = () => import('./layout.js');",
    'fönts.cjs': '',
    'layout.js': '',
  };
  const { stdout, stderr } = await preloaded(files, env, 'main.cjs');
  const all = await spans();
  const placeOf = (file) => {
    const { parentSpanId, attributes } = all.find(({ name }) => name === `import ${file}`);
    return [all.find(({ spanId }) => spanId === parentSpanId).name, attributes['beanscope.module.importer']];
  };
  expect(stderr).toBe('');
  expect(['lazy.cjs', 'fönts.cjs', 'layout.js'].map(placeOf)).toEqual([
    ['import main.cjs', 'main.cjs'],
    ['import main.cjs', 'lazy.cjs'],
    ['instantiate pdf', 'lazy.cjs'],
  ]);
  expect(JSON.parse(stdout)).toEqual({ sent: all.length, dropped: 0, queued: 0 });
});

test('a file that never finishes loading is shown while it holds the thread', async () => {
  const { env, spans, findings } = await service();
  const cwd = project({ 'main.cjs': "require('./stuck.cjs');", 'stuck.cjs': `for (;;) ${wait(20)}` });
  node(['--import', 'beanscope/register', 'main.cjs'], { cwd, env });
  await eventually(findings).toContainEqual(
    expect.objectContaining({ kind: 'blocked-thread', message: expect.stringContaining('stuck.cjs') }),
  );
  await eventually(async () => count(await spans(), 'import stuck.cjs')).toBe(1);
});

test('a script that only loads its files is no run, and one that makes a span is', async () => {
  const { env, client } = await service();
  const main = "import { trace } from '@opentelemetry/api'; await new Promise((done) => setTimeout(done, 600));";
  await preloaded({ 'main.js': main }, env);
  expect((await client.contexts()).items).toEqual([]);
  await preloaded({ 'main.js': `${main} trace.getTracer('app').startSpan('work').end();` }, env);
  expect((await client.contexts()).items).toHaveLength(1);
});

test("requests in and out have spans, in one trace that is not the start's", async () => {
  const { env, spans, latest } = await service();
  const main = `
    import { once } from 'node:events';
    import { createServer, get } from 'node:http';
    import { ApplicationContext } from 'beanscope';
    let url;
    const server = createServer((request, response) =>
      request.url === '/inner' ? response.end() : get(url + '/inner', (reply) => reply.resume().on('end', () => response.end())));
    await new ApplicationContext().define('web', { factory: () => once(server.listen(0, '127.0.0.1'), 'listening') }).refresh();
    url = 'http://127.0.0.1:' + server.address().port;
    await (await fetch(url + '/outer?token=secret')).text();
    server.close().closeAllConnections();`;
  expect(await preloaded({ 'main.js': main }, env)).toMatchObject({ code: 0, stderr: '' });
  const http = (await spans()).filter(({ attributes }) => attributes['http.request.method']);
  expect(
    http.map(({ kind, attributes }) => `${kind} ${attributes['url.path'] ?? new URL(attributes['url.full']).pathname}`),
  ).toEqual(['client /outer', 'server /outer', 'client /inner', 'server /inner']);
  expect(http.slice(1).map(({ parentSpanId }) => parentSpanId)).toEqual(http.slice(0, -1).map(({ spanId }) => spanId));
  expect(http[0].traceId).not.toBe((await latest()).start.traceId);
  expect(JSON.stringify(http)).not.toContain('secret');
});

describe('beside the preload no span is lost or doubled', () => {
  const ownSdk = (url) => `
    import { context as contexts, trace } from '@opentelemetry/api';
    import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
    import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
    import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
    import { ApplicationContext } from 'beanscope';
    const tracer = trace.getTracer('app');
    const exporter = new OTLPTraceExporter({ url: '${url}/v1/traces' });
    const tracing = new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] });
    trace.setGlobalTracerProvider(tracing);
    contexts.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    const context = new ApplicationContext({ name: 'shop' }).define('basket', { class: Map });`;
  const work = "await context.refresh(); tracer.startSpan('own').end(); await tracing.shutdown();";

  async function expectOnce({ spans, client }) {
    const all = await spans();
    expect([count(all, 'own'), count(all, 'create basket'), (await client.contexts()).items.length]).toEqual([1, 1, 1]);
  }

  test('with startTracing()', async () => {
    const ours = await service();
    expect(await preloaded({ 'main.js': preamble + work }, ours.env)).toMatchObject({ code: 0, stderr: '' });
    await expectOnce(ours);
  });

  test("with the app's own SDK, which sends to the same service", async () => {
    const ours = await service();
    expect(await preloaded({ 'main.js': ownSdk(ours.url) + work }, ours.env)).toMatchObject({ code: 0, stderr: '' });
    await expectOnce(ours);
  });

  test("with the app's own SDK, which sends elsewhere", async () => {
    const [ours, theirs] = [await service(), await service()];
    expect(await preloaded({ 'main.js': ownSdk(theirs.url) + work }, ours.env)).toMatchObject({ code: 0, stderr: '' });
    await expectOnce(ours);
    await expectOnce(theirs);
  });
});

test.each(['esm', 'cjs'])('an app that is bundled as %s still delivers at a crash', async (format) => {
  const { env, findings } = await service();
  const main = `${preamble} context.refresh().then(() => { tracer.startSpan('own work'); throw new Error('in a bundle'); });`;
  const outfile = join(folderWith(), format === 'esm' ? 'app.mjs' : 'app.cjs');
  const entryPoints = [join(project({ 'main.js': main }), 'main.js')];
  await build({ entryPoints, outfile, format, bundle: true, minify: true, platform: 'node', logLevel: 'silent' });
  expect((await node([outfile], { env }).ended).code).toBe(1);
  expect(await findings()).toMatchObject([
    { kind: 'crashed', message: expect.stringMatching(/in a bundle.*own work/) },
  ]);
});

test("where no worker may run, the app's thread delivers", async () => {
  const { env, client } = await service();
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const network = process.allowedNodeEnvironmentFlags.has('--allow-net') ? ['--allow-net'] : [];
  const code = "await context.refresh(); await context.close(); console.log(process.permission.has('worker'));";
  const ended = await app(code, env, {}, [permission, ...network, '--allow-fs-read=*', '--no-warnings']).ended;
  expect(ended).toMatchObject({ code: 0, stdout: 'false\n', stderr: '' });
  expect((await client.contexts()).items).toMatchObject([{ state: 'closed' }]);
});

describe("the app's copy of the OpenTelemetry API", () => {
  function withApi(files, place) {
    const folder = project(files);
    const scope = join(folder, 'node_modules/@opentelemetry');
    unlinkSync(scope);
    mkdirSync(scope);
    symlinkSync(place, join(scope, 'api'));
    return folder;
  }
  const newer = join(root, 'node_modules/opentelemetry-api-1.10');
  const imports = "import { trace } from '@opentelemetry/api'; import { startTracing } from 'beanscope/tracing';";
  const work =
    "tracer.startActiveSpan('outer', (span) => { trace.getTracer('late').startSpan('inner').end(); span.end(); });";

  test.each([
    ['startTracing()', [], `${imports} const tracer = trace.getTracer('early'); startTracing(); ${work}`],
    ['the preload', ['--import', 'beanscope/register'], `${imports} const tracer = trace.getTracer('early'); ${work}`],
  ])('may be 1.10, with %s', async (_, flags, main) => {
    const { env, spans } = await service();
    const ended = await node([...flags, 'main.js'], { cwd: withApi({ 'main.js': main }, newer), env }).ended;
    expect(ended).toMatchObject({ code: 0, stderr: '' });
    const [outer, inner] = (await spans()).filter(({ name }) => name === 'outer' || name === 'inner');
    expect([outer.name, inner.parentSpanId]).toEqual(['outer', outer.spanId]);
  });

  test('is named when its version is outside the range', async () => {
    const { env } = await service();
    const other = folderWith({
      'package.json': '{ "name": "@opentelemetry/api", "version": "2.0.0" }',
      'index.js': '',
    });
    const cwd = withApi({ 'main.js': "import { startTracing } from 'beanscope/tracing'; startTracing();" }, other);
    expect((await node(['main.js'], { cwd, env }).ended).stderr).toMatch(
      /api 2\.0\.0, and Beanscope works with 1\.9 and 1\.10/,
    );
  });

  test('is not refused its SDK in silence', async () => {
    const { env } = await service();
    const { stderr } = await app('trace.setGlobalTracerProvider({ getTracer() {} }); await context.refresh();', env)
      .ended;
    expect(stderr).toMatch(
      /^beanscope: the app's OpenTelemetry SDK was not registered, because startTracing\(\) came first.*\n$/,
    );
  });
});
