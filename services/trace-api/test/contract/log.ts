import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { BeanscopeClient } from '../../src/client.js';
import { createQueries } from '../../src/queries/queries.js';
import { applyRetention } from '../../src/retention.js';
import { everyAnswer } from '../support/service.js';
import { call, range, records, start, step, type TestSpan, traceId } from '../support/spans.js';
import type { Engine } from './contract.js';

const DAY_MS = 86_400_000;

const ordinary = [
  ...start('a', 1),
  ...call('a', 2, { from: 200 }),
  ...call('a', 3, { from: 200, outcome: 'rolled-back' }),
];

/** Ids come from a small range, so that there are cycles, orphans and rival versions of one span. */
const stray: fc.Arbitrary<TestSpan> = fc
  .record({
    trace: fc.integer({ min: 3, max: 5 }),
    id: fc.integer({ min: 3, max: 7 }),
    parent: fc.option(fc.integer({ min: 1, max: 8 }), { nil: undefined }),
    name: fc.constantFrom('x', 'y'),
    end: fc.integer({ min: 0, max: 9 }),
    open: fc.boolean(),
    error: fc.option(fc.constant('no'), { nil: undefined }),
  })
  .map((span) => ({ ...span, start: (span.id + span.end) % 4 }));

/** Some spans, and the same spans shuffled, repeated and cut into batches. */
const deliveries = fc
  .tuple(fc.subarray(ordinary), fc.subarray(ordinary), fc.array(stray, { minLength: 5, maxLength: 25 }))
  .chain(([finished, snapshots, strays]) => {
    const spans = [...finished, ...snapshots.map((span) => ({ ...span, open: true })), ...strays];
    const batches = fc.subarray(spans).chain((again) => {
      const length = spans.length + again.length;
      return fc
        .tuple(
          fc.shuffledSubarray([...spans, ...again], { minLength: length }),
          fc.array(fc.nat(4), { minLength: length, maxLength: length }),
        )
        .map(([shuffled, slots]) => range(5).map((batch) => shuffled.filter((_, index) => slots[index] === batch - 1)));
    });
    return fc.record({ spans: fc.constant(spans), batches });
  });

/** Reads a stream until it has seen a trace, and then drops the connection. */
async function follow(client: BeanscopeClient, trace: number, cursor?: string, whenReady?: () => Promise<void>) {
  const seen = { traces: [] as string[], contexts: [] as string[], cursor };
  for await (const { event, data, cursor: last } of client.stream({ cursor })) {
    seen.cursor = last;
    if (event === 'ready') await whenReady?.();
    else {
      seen.traces.push(...data.traces.map((each) => each.traceId));
      seen.contexts.push(...data.contexts.map((each) => `${each.id} ${each.state}`));
      if (seen.traces.includes(traceId(trace))) break;
    }
  }
  return seen;
}

export function logCases({ fresh, propertyRuns }: Engine) {
  test('any order, batching and repetition gives the same answers, and so does a rebuild', async () => {
    const property = fc.asyncProperty(deliveries, async ({ spans, batches }) => {
      const [plain, shuffled] = [await fresh(), await fresh()];
      await plain.send(spans);
      for (const batch of batches) await shuffled.send(batch);
      const expected = await everyAnswer(plain.client);
      expect(expected.stats.spans).toBe(new Set(spans.map((span) => `${span.trace} ${span.id}`)).size);
      expect(await everyAnswer(shuffled.client)).toEqual(expected);
      await shuffled.store.rebuild(() => {});
      expect(await everyAnswer(shuffled.client)).toEqual(expected);
    });
    await fc.assert(property, { seed: 20_260_101, numRuns: propertyRuns, endOnFailure: true });
  });

  test('the stream gives what is new, and after a disconnect what was missed', async () => {
    const { client, send } = await fresh();
    await send([{ trace: 9, id: 1 }]);
    const first = await follow(client, 1, undefined, () => send(start('run', 1)));
    expect(first).toMatchObject({ traces: [traceId(1)], contexts: ['run running'] });
    for (const trace of range(10)) await send([{ trace: 10 + trace, id: 1 }]);
    const second = new Set<string>();
    for await (const { event, data } of client.stream({ cursor: first.cursor })) {
      if (event === 'change') for (const trace of data.traces) second.add(trace.traceId);
      if (range(10).every((trace) => second.has(traceId(10 + trace)))) break;
    }
    expect(second).toContain(traceId(11));
  });

  test('retention drops what is old, but for the start of a context that is still active', async () => {
    const { client, store, send } = await fresh();
    const close = { trace: 3, id: 1, start: 1500, attributes: step('context.close', 'closed') };
    const old = [
      ...start('killed', 1),
      ...start('closed', 2, { from: 1000 }),
      close,
      ...start('active', 4, { from: 2000 }),
    ];
    await store.append(records([...old, ...call('active', 5), { trace: 6, id: 1 }]), Date.now() - 30 * DAY_MS);
    await send([...call('active', 7, { from: 3000 }), { trace: 6, id: 2, parent: 1 }]);

    await applyRetention(store, createQueries(store), { maxAgeMs: 7 * DAY_MS, maxBytes: Infinity });
    const kept = await everyAnswer(client);
    expect(kept.traces.map((trace) => [trace.traceId, trace.spanCount])).toEqual([
      [traceId(7), 2],
      [traceId(4), 5],
      [traceId(6), 1],
    ]);
    expect(kept).toMatchObject({
      stats: { spans: 8, traces: 3 },
      contexts: [{ id: 'active' }],
      advice: { items: [{ calls: 1 }] },
    });
    await store.rebuild(() => {});
    expect(await everyAnswer(client)).toEqual(kept);
  });

  test('retention by size drops the oldest first', async () => {
    const { client, store } = await fresh();
    const noise = (n: number) =>
      range(100)
        .map((part) => traceId(n * 1000 + part))
        .join('');
    const day = (trace: number) =>
      records(range(200).map((id) => ({ trace, id, attributes: { noise: noise(trace * 1000 + id) } })));
    for (const trace of range(6)) await store.append(day(trace), Date.now() - (6 - trace) * DAY_MS);
    await applyRetention(store, createQueries(store), { maxAgeMs: Infinity, maxBytes: 1_500_000 });
    const left = (await client.traces()).items.map((trace) => trace.traceId);
    expect(left).toContain(traceId(6));
    expect(left).not.toContain(traceId(1));
  });
}
