import { expect, test } from 'vitest';
import { beanscope, CLI, node } from './support/cli.js';
import { scratch, serveFile } from './support/service.js';
import { start } from './support/spans.js';

test('a store named by a flag overrules one named by a variable', async () => {
  const db = scratch('flag.db');
  const { url, send } = await serveFile(db);
  await send(start('run', 1));
  const clickhouse = { BEANSCOPE_CLICKHOUSE: url, BEANSCOPE_CLICKHOUSE_CLUSTER: 'main' };
  const cases: [string[], Record<string, string>][] = [
    [['export', '--db', db], clickhouse],
    [['check', '--url', url], { BEANSCOPE_DB: `${db}-missing`, ...clickhouse }],
    [['check', '--db', db], { BEANSCOPE_URL: `${url}/nowhere` }],
  ];
  for (const [args, env] of cases) expect(await node([CLI, ...args], env).exited).toMatchObject({ code: 0 });
});

test('two stores named in the same way are refused', async () => {
  const db = scratch('both.db');
  const { url } = await serveFile(db);
  const refused = { code: 2, stderr: expect.stringContaining('cannot be used with') };
  expect(await beanscope('export', '--db', db, '--clickhouse', url)).toMatchObject(refused);
  expect(await node([CLI, 'check'], { BEANSCOPE_DB: db, BEANSCOPE_URL: url }).exited).toMatchObject(refused);
});

test('a mistyped command does not repeat a password', async () => {
  const { url } = await serveFile(scratch('secret.db'));
  const secret = url.replace('//', '//me:hunter2@');
  for (const args of [
    ['serve', `--clickhose=${secret}`],
    ['serve', '--port', secret],
    ['check', '--url', secret],
  ]) {
    const { code, stderr } = await beanscope(...args);
    expect([code, stderr]).toEqual([2, expect.not.stringContaining('hunter2')]);
  }
});
