import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LargeTrace } from '../../src/queries/large/large-trace.js';
import { createQueries } from '../../src/queries/queries.js';
import { applyRetention } from '../../src/retention.js';
import type { Store } from '../../src/store/store.js';
import { LARGE_WEIGHT, type StoredTrace, WEIGHT } from '../../src/store/summary.js';
import { all } from '../support/service.js';
import { call, range, records, spanId, type TestSpan, traceId } from '../support/spans.js';
import type { Engine } from './contract.js';

const DAY_MS = 86_400_000;
const BALLAST_ID = 999_999;

/** Ids come from a small range, so that there are cycles, orphans, snapshots and rivals. */
const tangle = fc
  .sample(
    fc.record({
      id: fc.integer({ min: 3, max: 150 }),
      parent: fc.option(fc.integer({ min: 1, max: 160 }), { nil: undefined }),
      start: fc.integer({ min: 0, max: 30 }),
      end: fc.integer({ min: 0, max: 60 }),
      service: fc.constantFrom('shop', 'billing'),
      open: fc.boolean(),
      error: fc.option(fc.constant('no'), { nil: undefined }),
    }),
    { seed: 17, numRuns: 300 },
  )
  .map((span, index) => ({ ...span, end: span.end + index / 1000 }));

const jobs = (from: number, count: number): TestSpan[] =>
  range(count).map((n) => ({ id: from + n, parent: 1, start: from + n, attributes: { job: from + n } }));

/** Counts the spans that a store decodes for its readers. */
function countReads(store: Store) {
  const read = { spans: 0 };
  const { entries, versions } = store;
  store.entries = async function* (...args) {
    for await (const entry of entries.apply(store, args)) {
      read.spans += entry.spans.length;
      yield entry;
    }
  };
  store.versions = async function* (...args) {
    for await (const spans of versions.apply(store, args)) {
      read.spans += spans.length;
      yield spans;
    }
  };
  return read;
}

export function largeTraceCases({ fresh }: Engine) {
  test('a trace that is read by its outline gives what it gives when read whole', async () => {
    const answers = async (ballast: string) => {
      const { client, store, send } = await fresh();
      const last = { id: BALLAST_ID, start: 100, attributes: { ballast } };
      await send([...call('run', 1), ...tangle.slice(0, 100)]);
      for (const batch of [[last], tangle.slice(100), tangle.slice(50, 150)]) await send(batch);
      const [summary] = await store.summaries([traceId(1)]);
      const { spans, ...trace } = await client.trace(traceId(1));
      const exported = Buffer.from(await client.exportTrace(traceId(1), 'jsonl')).toString();
      return {
        isLarge: (summary?.[WEIGHT] ?? 0) >= LARGE_WEIGHT,
        trace,
        spans: spans.filter((span) => span.spanId !== spanId(BALLAST_ID)),
        transactions: await client.traceTransactions(traceId(1)),
        exported: new Set(exported.match(/"spanId":"\w+"/g)),
      };
    };
    expect(await answers('x'.repeat(LARGE_WEIGHT))).toEqual({ ...(await answers('x')), isLarge: true });
  });

  test('its first page is the same before and after all of it has been read', async () => {
    const { client, store, send } = await fresh();
    // Most spans hang below an earlier one that is near, and the rest is the tangle that each trace has a share of.
    const spansOf = (trace: number, oddity: number): TestSpan[] =>
      fc
        .sample(fc.tuple(fc.nat(999), fc.nat(999), fc.nat(999), fc.nat(999)), {
          seed: trace,
          numRuns: 400,
          unbiased: true,
        })
        .map(([odd, above, from, length], index) => {
          const isOdd = odd < oddity;
          const id = isOdd && odd % 2 ? 1 + (from % 400) : index + 1;
          const near = above % 3 === 0 ? 1 : Math.max(1, id - 1 - (above % 5));
          const start = isOdd ? from % 200 : (index >> 1) + (from % 3);
          return {
            trace,
            id,
            parent: id === 1 ? undefined : isOdd && odd % 3 === 0 ? 1 + (above % 440) : near,
            start: id === 1 ? 0 : start,
            end: id === 1 ? 300 : start + (length % 12) + index / 1000,
            service: length % 40 === 0 ? `service ${above % 5}` : 'shop',
            open: isOdd && length % 2 === 0,
          };
        });
    let shortCuts = 0;
    for (let trace = 1; trace <= 24; trace++) {
      const spans = spansOf(trace, trace).filter(({ id }) => id !== 1 || trace % 4 > 0);
      await send([{ trace, id: BALLAST_ID, start: 500, attributes: { ballast: 'x'.repeat(LARGE_WEIGHT) } }]);
      for (let to = spans.length; to > 0; to -= 50) await send(spans.slice(Math.max(0, to - 50), to));
      const firstPage = () => client.trace(traceId(trace), { limit: 10 + 3 * trace });
      const before = await firstPage();
      await client.trace(traceId(trace));
      expect(before).toEqual(await firstPage());
      const [summary] = await store.summaries([traceId(trace)]);
      if (await LargeTrace.beginning(store, summary as StoredTrace, 10 + 3 * trace)) shortCuts++;
    }
    // Both ways must have been taken for the comparison to say anything.
    expect([shortCuts >= 8, shortCuts < 24]).toEqual([true, true]);
  });

  test('its first page marks a shared id, though the other span came in a batch of which nothing is shown', async () => {
    const { client, send } = await fresh();
    await send([{ id: BALLAST_ID, start: 500, attributes: { ballast: 'x'.repeat(LARGE_WEIGHT) } }]);
    await send([{ id: 3, parent: 2, start: 70, open: true }]);
    await send([{ id: 1, end: 100 }, ...jobs(1, 60)]);
    const { spans } = await client.trace(traceId(1), { limit: 3 });
    expect(spans.map(({ marks }) => marks)).toEqual([undefined, undefined, ['shared-id']]);
  });

  test('it takes its place in a list by its start, however many traces come among its parts', async () => {
    const { client, send } = await fresh();
    await send([{ trace: 1, id: 1, start: 45, attributes: { ballast: 'x'.repeat(LARGE_WEIGHT) } }]);
    for (const n of range(12)) await send([...jobs(100 + 10 * n, 1), { trace: 1 + n, id: 1, start: 20 * (n - 1) }]);
    const listed = await all((cursor) => client.traces({ cursor, limit: 3 }));
    expect(listed.map((trace) => trace.traceId)).toEqual([13, 12, 11, 10, 9, 8, 7, 6, 5, 1, 4, 3, 2].map(traceId));
  });

  test('a page and a search read little of it, and it expires from its oldest part on', async () => {
    const { client, store, send } = await fresh();
    await store.append(records(jobs(1, 3000)), Date.now() - 30 * DAY_MS);
    for (const batch of range(6)) await send(jobs(2501 + 500 * batch, 500));
    await send([{ id: 1, name: 'consume', end: 9000 }]);

    const read = countReads(store);
    const page = await client.trace(traceId(1), { limit: 10 });
    expect([page.spanCount, page.spans.map((span) => span.spanId)]).toEqual([6001, range(10).map(spanId)]);
    expect((await client.traces({ attribute: ['job=5000'] })).items).toHaveLength(1);
    expect((await client.traces({ attribute: ['job=7000'] })).items).toEqual([]);
    expect(read.spans).toBeLessThan(1200);

    await applyRetention(store, createQueries(store), { maxAgeMs: 7 * DAY_MS, maxBytes: Infinity });
    const rest = await client.trace(traceId(1), { limit: 2 });
    expect([rest.name, rest.spans.map((span) => span.spanId)]).toEqual(['consume', [1, 3002].map(spanId)]);
    expect(await client.stats()).toEqual({ spans: 3001, traces: 1 });
  });
}
