import { setTimeout as sleep } from 'node:timers/promises';
import { ref } from 'beanscope';
import { describe, expect, test, vi } from 'vitest';
import { recorded } from './recorded.js';

const MS = 1e6;
const waits = (ms, ...needs) => ({ factory: () => sleep(ms, {}), args: needs.map((name) => ref(name)) });

async function defined(beans, options = {}) {
  const app = await recorded(options);
  for (const [name, definition] of Object.entries(beans)) app.context.define(name, definition);
  return app;
}

async function started(beans, options = {}) {
  const app = await defined(beans, options);
  await app.context.refresh();
  await app.findings();
  return app;
}

describe('serial-start', () => {
  // Long enough that a stall of the machine does not make one of them stand out.
  const clients = { cache: waits(400), queue: waits(400), search: waits(400), mail: waits(400) };

  test('names the waits that could overlap, and none of them as a slow bean', async () => {
    const { findings } = await started(clients);
    const [finding, ...others] = await findings('serial-start=200ms', 'dominant-bean=100ms');
    expect(finding).toMatchObject({ id: 'serial-start:shop', message: expect.stringMatching(/would save about \d/) });
    expect(finding.beans.toSorted()).toEqual(Object.keys(clients).sort());
    expect(others).toEqual([]);
  });

  test.each([
    ['a parallel start', clients, { parallel: true }],
    ['a chain of dependencies', { a: waits(150), b: waits(150, 'a'), c: { ...waits(150), dependsOn: ['b'] } }, {}],
    [
      'work that holds the thread',
      Object.fromEntries(['a', 'b', 'c'].map((name) => [name, { factory: holdThread }])),
      {},
    ],
  ])('is not raised by %s', async (_, beans, options) => {
    const { findings } = await started(beans, options);
    expect(await findings('serial-start=100ms')).toEqual([]);
  });

  async function holdThread() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    return {};
  }
});

describe('in a parallel start', () => {
  // `orders` and `reports` only wait for `database`, which the start itself is building.
  const shop = {
    database: waits(600),
    cache: waits(50),
    reports: waits(0, 'database'),
    orders: waits(300, 'cache', 'database'),
    search: waits(400),
    web: waits(100, 'orders', 'search', 'reports'),
  };
  const orders = [
    ['defined first', shop],
    ['defined last', Object.fromEntries(Object.entries(shop).reverse())],
    ['named in dependsOn', { ...shop, orders: { ...waits(300, 'cache'), dependsOn: ['database'] } }],
  ];

  test.each(orders)(
    'waiting for a bean %s is no own time, and the critical path is the longest chain',
    async (_, beans) => {
      const { client, context, findings } = await started(beans, { parallel: true });
      const own = Object.fromEntries(
        (await client.beans(context.id)).items.map((bean) => [bean.name, bean.ownNanos / MS]),
      );
      expect(own.database).toBeGreaterThan(590);
      // Each of these would have 600 ms more if its wait were counted.
      expect(own.reports).toBeLessThan(500);
      expect(own.orders).toBeLessThan(800);
      expect(own.web).toBeLessThan(600);

      const { segments, durationNanos } = await client.startCriticalPath(context.id);
      const long = segments.filter((segment) => segment.bean && segment.durationNanos > 90 * MS);
      expect([...new Set(long.map(({ bean }) => bean))]).toEqual(['database', 'orders', 'web']);
      expect(segments.reduce((sum, segment) => sum + segment.durationNanos, 0)).toBe(durationNanos);
      const slow = (await findings('dominant-bean=200ms')).map(({ culprit }) => culprit);
      expect(slow.filter((name) => !['database', 'orders'].includes(name))).toEqual([]);
    },
  );

  test('waiting for a turn under a limit is no own time', async () => {
    const { client, context } = await started({ first: waits(600), second: waits(0) }, { parallel: 1 });
    expect((await client.bean(context.id, 'second')).ownNanos).toBeLessThan(500 * MS);
    const { segments } = await client.startCriticalPath(context.id);
    expect(segments.find(({ durationNanos }) => durationNanos > 500 * MS)?.bean).toBe('first');
  });

  test('a stuck start names every bean that it really waits on, and is no shorter than its steps', async () => {
    let release: (value: object) => void;
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    const hangs = { factory: () => gate };
    const { client, context, findings } = await defined(
      {
        web: waits(0, 'orders', 'cache'),
        orders: waits(0, 'database'),
        database: hangs,
        reports: waits(0, 'database'),
        cache: waits(0),
        queue: hangs,
      },
      { parallel: true },
    );
    const starting = context.refresh();
    const check = async () => {
      const [finding, ...others] = await findings();
      const { spans } = await client.trace(finding.evidence.traceId);
      const run = await client.context(context.id);
      expect([finding.kind, others]).toEqual(['stuck-start', []]);
      expect(finding.message).toMatch(
        /It has waited .* on (database .* on queue|queue .* on database) .* That holds up /,
      );
      const [listed] = (await client.contexts()).items;
      expect(run.blockedBy.toSorted()).toEqual(['database', 'queue']);
      expect(run.waitingOn.toSorted()).toEqual(['database', 'orders', 'queue', 'reports', 'web']);
      expect(
        Math.max(...spans.map((span) => Number(BigInt(span.endTimeUnixNano) - BigInt(span.startTimeUnixNano)))),
      ).toBeLessThanOrEqual(listed.startDurationNanos);
    };
    await vi.waitFor(check, { timeout: 20_000, interval: 200 }).finally(() => release({}));
    await starting;
  });
});
