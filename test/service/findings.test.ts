import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { BeanscopeClient, FindingKind } from '../../services/trace-api/src/client.js';
import { node } from '../../services/trace-api/test/support/cli.js';
import { serve } from '../../services/trace-api/test/support/service.js';

const APP = fileURLToPath(new URL('app.mjs', import.meta.url));

async function launch(fault: FindingKind | 'none') {
  const { url, client } = await serve();
  const app = node([APP, fault], { OTEL_EXPORTER_OTLP_ENDPOINT: url });
  onTestFinished(() => void app.child.kill('SIGKILL'));
  return { app, client };
}

/** The only run, and its findings with the span that each points to. */
async function runOf(client: BeanscopeClient) {
  const { items } = await client.contexts();
  expect(items).toHaveLength(1);
  const id = items[0]?.id as string;
  const findings = (await client.findings(id)).items.map(async (finding) => {
    const { spans } = await client.trace(finding.evidence.traceId);
    return { ...finding, span: spans.find(({ spanId }) => spanId === finding.evidence.spanId)?.attributes };
  });
  return { context: await client.context(id), findings: await Promise.all(findings) };
}

const stepOf = (event: string, bean?: string) => ({
  'beanscope.event': event,
  ...(bean && { 'beanscope.bean.name': bean }),
});

test('a healthy app has no finding, though one of its transactions rolls back', async () => {
  const { app, client } = await launch('none');
  expect(await app.exited).toEqual({ code: 0, stdout: 'Error\n', stderr: '' });
  const { context, findings } = await runOf(client);
  expect([context.state, findings]).toEqual(['closed', []]);

  expect(await client.bean(context.id, 'orders')).toMatchObject({
    type: expect.stringContaining('Orders'),
    source: expect.stringMatching(/app\.mjs:\d+$/),
    state: 'destroyed',
    advisors: [{ name: 'timing', methods: ['place'] }],
    dependencies: [
      { beans: ['gateway'], reason: 'only-candidate' },
      { beans: ['stock'], reason: 'only-candidate' },
      { beans: ['placing'], reason: 'name' },
      { point: 'cart', via: 'provider' },
    ],
  });
  const participants = [
    { name: 'Orders.place', action: 'began' },
    { name: 'Stock.reserve', action: 'joined' },
  ];
  expect((await client.transactions({ contextId: context.id })).items).toMatchObject([
    {
      outcome: 'rolled-back',
      participants,
      rollback: { cause: 'error', unexpected: false, error: { message: 'Out of stock' } },
    },
    { outcome: 'committed', participants, statementCount: 1, rollback: null },
  ]);
  expect((await client.advice()).items).toMatchObject([{ aspect: 'timing', kind: 'around', calls: 2 }]);
  for (const { traceId } of (await client.traces()).items) {
    expect((await client.trace(traceId)).spans.filter((span) => span.marks)).toEqual([]);
  }
});

test.each<[FindingKind, RegExp, object]>([
  ['dominant-bean', /^gateway took .* by itself, \d+% of the/, stepOf('bean.create', 'gateway')],
  ['cycle', /circle: ledger -> reports -> ledger\. reports got ledger before/, stepOf('bean.inject', 'reports')],
  [
    'early-bean',
    /^gateway was built too early to be processed by .*auditor.*, because auditor needs it/,
    stepOf('bean.create', 'gateway'),
  ],
  ['captive-bean', /singleton orders holds cart, whose scope is prototype/, stepOf('bean.inject', 'orders')],
  ['unmatched-pointcut', /Orders\.plase\(\.\.\)\) of timing matches no method/, stepOf('context.refresh')],
  [
    'surprise-rollback',
    /^Orders\.place asked to commit.*Stock\.reserve had failed with Error: Out of stock/,
    { 'beanscope.tx.name': 'Stock.reserve' },
  ],
  ['long-transaction', /^Orders\.place held a transaction open for [\d.]+ s/, stepOf('tx.scope')],
  [
    'failed-destroy',
    /^gateway failed to be destroyed with Error: The socket is already closed/,
    stepOf('bean.destroy', 'gateway'),
  ],
])('an app with the fault %s has that finding and no other', async (kind, message, span) => {
  const { app, client } = await launch(kind);
  expect(await app.exited).toMatchObject({ code: 0 });
  expect((await runOf(client)).findings).toMatchObject([{ kind, message: expect.stringMatching(message), span }]);
});

test('a start that throws uncaught still delivers its trace, with the root cause', async () => {
  const { app, client } = await launch('failed-start');
  expect(await app.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('No route to the payment host') });
  expect(await runOf(client)).toMatchObject({
    context: { state: 'failed' },
    findings: [
      {
        kind: 'failed-start',
        message: expect.stringMatching(
          /failed in gateway .* RangeError: No route to the payment host\. Needed by: orders\./,
        ),
        beans: ['gateway', 'orders'],
        span: stepOf('bean.init', 'gateway'),
      },
    ],
  });
});

test('a start that hangs shows the bean that it waits on, while it hangs and after it is killed', async () => {
  const { app, client } = await launch('stuck-start');
  const stuck = {
    context: { state: 'starting', waitingOn: ['orders', 'gateway'] },
    findings: [{ kind: 'stuck-start', beans: ['gateway', 'orders'], span: stepOf('bean.init', 'gateway') }],
  };
  await vi.waitFor(async () => expect(await runOf(client)).toMatchObject(stuck), { timeout: 30_000, interval: 200 });
  expect(await app.stop('SIGKILL')).toMatchObject({ code: null, stdout: '' });
  expect(await runOf(client)).toMatchObject(stuck);
});
