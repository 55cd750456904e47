import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTracing } from 'beanscope/tracing';
import { startBank } from './context.js';
import { listen } from './server.js';

// What `beanscope demo` runs: a start that fails, and then two releases of the bank with some traffic.

const traffic: [what: string, path: string, body?: unknown][] = [
  ['the accounts', '/accounts'],
  ['a transfer that commits', '/transfers', { from: 1, to: 2, amount: 2500 }],
  ['a transfer that rolls back', '/transfers', { from: 2, to: 1, amount: 9_000_000 }],
  [
    'a payroll with one payment too many',
    '/payroll',
    [1000, 9_000_000, 1500].map((amount) => ({ from: 1, to: 2, amount })),
  ],
  ['a transfer with its fee', '/transfers/with-fee', { from: 1, to: 2, amount: 750 }],
  ['a surprise rollback', '/transfers/with-fee', { from: 2, to: 1, amount: 55_750 }],
];

async function runRelease(release: string, db: string, cost: number, profiles: string[]): Promise<void> {
  const context = await startBank({ profiles, properties: { bank: { db, key: { cost } } } });
  const server = await listen(context, 0);
  for (const [what, path, body] of traffic) {
    const response = await fetch(server.url + path, body ? { method: 'POST', body: JSON.stringify(body) } : {});
    await response.text();
    console.log(`${release}: ${what} (${response.status})`);
  }
  await server.close();
  await context.close();
}

const tracing = startTracing({ serviceName: 'bank' });
const folder = mkdtempSync(join(tmpdir(), 'beanscope-bank-'));
try {
  // scrypt takes only a power of two.
  await runRelease('A broken release', join(folder, 'broken.db'), 50_000, []).catch((error: Error) => {
    console.log(`A broken release: ${error.message.split('\n')[0]}`);
  });
  await runRelease('Release 1', join(folder, 'one.db'), 2 ** 15, []);
  await runRelease('Release 2', join(folder, 'two.db'), 2 ** 17, ['cards']);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
const { dropped } = await tracing.shutdown();
if (dropped > 0) process.exitCode = 1;
