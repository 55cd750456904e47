import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { beanscope, CLI, node, spawnService } from './support/cli.js';
import { Senders } from './support/senders.js';
import { scratch, serve, serveFile, talkTo } from './support/service.js';
import { range, request, start, traceId } from './support/spans.js';

test('every acknowledged span outlives kill -9 in mid-ingest, ten times over', async () => {
  const db = scratch('killed.db');
  const senders = new Senders();
  for (const round of range(10)) {
    const service = await spawnService(['--db', db]);
    onTestFinished(() => void service.child.kill());
    await senders.sendUntilFault([service.url], round, () => setTimeout(round).then(() => service.stop('SIGKILL')));
  }
  await senders.expectNoneLost((await serveFile(db)).client);
});

test('a host may be given in brackets', async () => {
  const service = await spawnService(['--db', scratch('brackets.db'), '--host', '[127.0.0.1]']);
  onTestFinished(() => void service.child.kill());
  expect((await fetch(`${service.url}/healthz`)).status).toBe(200);
});

test('SIGTERM lets a request in progress finish', async () => {
  const db = scratch('drained.db');
  const service = await spawnService([], { BEANSCOPE_DB: db });
  const headers = { 'Content-Type': 'application/json', Expect: '100-continue' };
  const upload = httpRequest(`${service.url}/v1/traces`, { method: 'POST', headers });
  await once(upload, 'continue');
  const exited = service.stop();
  await vi.waitFor(() => expect(fetch(`${service.url}/healthz`)).rejects.toThrow(), { timeout: 5000 });
  const [response] = await once(upload.end(JSON.stringify(request([{ id: 1 }]))), 'response');
  expect(response.resume().statusCode).toBe(200);
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
  expect(existsSync(`${db}-wal`)).toBe(false);
  expect(await (await serveFile(db)).client.stats()).toEqual({ spans: 1, traces: 1 });
});

test('when the disk takes no more, ingest gets 503 and what was acknowledged stays readable', async () => {
  const command = [process.execPath, CLI, 'serve', '--port', '0', '--db', scratch('full.db')];
  const child = spawn('sh', ['-c', 'ulimit -f 1000 && exec "$@"', 'sh', ...command]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const [line] = await once(createInterface(child.stdout), 'line');
  const url = line.split(' ').at(-1);
  const senders = new Senders();
  const failures = await senders.sendUntilFault([url], 1, async () => {});
  expect(failures.map((response) => [response?.status, response?.headers.get('retry-after')])).toEqual(
    range(4).map(() => [503, '1']),
  );
  await senders.expectNoneLost(talkTo(url).client);
});

test('a command that cannot run says why in one line', async () => {
  const { url } = await serve();
  const db = scratch('new.db');
  const cases: [string[], RegExp, Record<string, string>?][] = [
    [['serve', '--db', db, '--port', new URL(url).port], /already in use/],
    [['serve', '--port', '0', '--db', `${db}-missing/x.db`], /Cannot open the database.*does not exist/],
    [['serve', '--port', '99999'], /0 to 65535/],
    [['serve', '--retain-age', '7'], /with its unit/],
    [['serve', '--port', '0', '--db', db], /--token must be/, { BEANSCOPE_TOKEN: '' }],
    [['serve', '--clickhouse', 'tcp://me:hunter2@127.0.0.1'], /^(?!.*hunter2).*must have the form/],
    [['export', '--db', `${db}-missing`], /no database at/],
  ];
  for (const [args, cause, env] of cases) {
    const { code, stderr } = await node([CLI, ...args], env).exited;
    expect([code, stderr.trimEnd().split('\n')]).toEqual([2, [expect.stringMatching(cause)]]);
  }
});

test('check judges the latest run by its findings and its budget', async () => {
  const db = scratch('check.db');
  const { url, send } = await serveFile(db);
  expect(await beanscope('check', '--url', url)).toMatchObject({ code: 2, stderr: expect.stringContaining('no run') });
  await send([
    ...start('broken', 1).map((span) => ({ ...span, error: 'no \x1b[2J route' })),
    ...start('sound', 2, { from: 1000 }),
  ]);

  expect(await beanscope('check', '--url', url, '--start-budget', '100ms')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Passed'),
  });
  expect(await beanscope('check', '--db', db, '--start-budget', '99ms')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('took 100 ms, over its budget of 99 ms'),
  });
  const broken = await beanscope('check', 'broken', '--url', url);
  expect(broken).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('error failed-start: The start failed in pool'),
  });
  expect(broken.stdout).not.toContain('\x1b');
  const lenient = await beanscope('check', 'broken', '--url', url, '--fail-on', 'cycle,stuck-start', '--json');
  expect([lenient.code, JSON.parse(lenient.stdout)]).toMatchObject([
    0,
    { findings: [{ evidence: { traceId: traceId(1) } }], failures: [] },
  ]);

  await send(start('unfinished', 3, { from: 2000 }).map((span) => ({ ...span, open: true })));
  expect(await beanscope('check', '--url', url)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Failed: found stuck-start'),
  });
});
