import { expect, test } from 'vitest';
import type { TraceQuery } from '../../src/client.js';
import { all } from '../support/service.js';
import { at, range, spanId, step, traceId } from '../support/spans.js';
import type { Engine } from './contract.js';

export function traceCases({ fresh }: Engine) {
  test('resent spans count once, however they are batched', async () => {
    const { client, send } = await fresh();
    expect(await client.stats()).toEqual({ spans: 0, traces: 0 });
    const [a, b, c] = [
      { id: 1, name: 'root', end: 9 },
      { id: 2, parent: 1, start: 1, error: 'no' },
      { trace: 2, id: 1 },
    ];
    await send([b]);
    await Promise.all([send([a, b, a]), send([c, a]), send([b, c])]);
    expect(await client.stats()).toEqual({ spans: 3, traces: 2 });
    expect((await client.traces({ name: 'root' })).items).toEqual([
      {
        traceId: traceId(1),
        name: 'root',
        service: 'shop',
        event: null,
        contextId: null,
        startTimeUnixNano: at(0),
        durationNanos: 9e6,
        spanCount: 2,
        errorCount: 1,
        openCount: 0,
      },
    ]);
  });

  test('the latest snapshot wins, and the finished span beats every snapshot', async () => {
    const { client, send } = await fresh();
    const state = async () => {
      const { spans } = await client.trace(traceId(1));
      return [
        spans.map((span) => [span.open, span.endTimeUnixNano]),
        (await client.traces({ status: 'open' })).items.length,
      ];
    };
    await send([{ id: 1, open: true, end: 2000 }]);
    await send([{ id: 1, open: true, end: 1000 }]);
    expect(await state()).toEqual([[[true, at(2000)]], 1]);
    await send([{ id: 1, end: 2500 }]);
    await send([{ id: 1, open: true, end: 2501 }]);
    expect(await state()).toEqual([[[false, at(2500)]], 0]);
    expect((await client.traces({ maxDurationMs: 2500 })).items).toMatchObject([{ durationNanos: 2500e6 }]);
    expect(await client.stats()).toEqual({ spans: 1, traces: 1 });
  });

  test('a trace is ok again when the finished span lacks the error of its snapshot', async () => {
    const { client, send } = await fresh();
    const retried = { id: 2, parent: 1, start: 0.5 };
    await send([{ id: 1 }, { ...retried, open: true, error: 'first try' }]);
    await send([retried]);
    expect((await client.traces({ status: 'ok' })).items).toMatchObject([{ traceId: traceId(1) }]);
    expect((await client.traces({ status: 'error' })).items).toEqual([]);
  });

  test('odd spans are kept as they were sent, and marked', async () => {
    const { client, send } = await fresh();
    await send([
      { id: 1, start: 10, end: 20 },
      { id: 2, parent: 1, start: 5, end: 12 },
      { id: 3, parent: 1, start: 8.5, end: 12 },
      { id: 4, parent: 1, start: 30 },
      { id: 5, parent: 99, start: 31 },
      { id: 6, parent: 7, start: 32 },
      { id: 7, parent: 6, start: 33 },
      { id: 8, start: 40, end: 35 },
    ]);
    const { spans } = await client.trace(traceId(1));
    expect(spans.map((span) => [Number(span.spanId), span.startTimeUnixNano, span.marks])).toEqual([
      [2, at(5), ['clock-skew']],
      [3, at(8.5), undefined],
      [1, at(10), undefined],
      [4, at(30), ['late']],
      [5, at(31), ['orphan']],
      [6, at(32), ['parent-cycle']],
      [7, at(33), ['parent-cycle']],
      [8, at(40), ['ends-before-start']],
    ]);
    expect(spans[5]?.parentSpanId).toBe(spanId(7));
  });

  test('each filter may be met by another span, in another batch', async () => {
    const { client, send } = await fresh();
    const odd = `it's "a" \\ %s {x} \n\0 ü😀`;
    await send([
      { trace: 1, id: 1, name: 'GET /', start: 0, end: 10 },
      { trace: 2, id: 1, name: 'GET /', start: 100, end: 110, attributes: { tags: ['a', 'b=c'], code: 200 } },
      {
        trace: 3,
        id: 1,
        name: odd,
        start: 200,
        error: 'no',
        attributes: step('bean.init', odd, { 'bean.name': 'pool' }),
      },
    ]);
    await send([{ trace: 2, id: 2, parent: 1, name: 'charge', service: 'billing', start: 3_600_000, end: 3_600_100 }]);
    const cases: [TraceQuery, number[]][] = [
      [{}, [3, 2, 1]],
      [{ service: 'billing', name: 'GET /' }, [2]],
      [{ service: 'billing', to: at(100) }, [2]],
      [{ service: 'nobody' }, []],
      [{ name: odd }, [3]],
      [{ contextId: odd, bean: 'pool' }, [3]],
      [{ attribute: ['tags=b=c', 'code=200', 'region=billing-west'] }, [2]],
      [{ attribute: ['code=201'] }, []],
      [{ status: 'error' }, [3]],
      [{ status: 'ok' }, [2, 1]],
      [{ from: at(100), to: at(200) }, [3, 2]],
      [{ from: at(100.001) }, [3]],
      [{ to: '2023-11-14T23:13:20.000000123+01:00' }, [1]],
      [{ minDurationMs: 10 }, [2, 1]],
      [{ minDurationMs: 3_600_000 }, [2]],
      [{ maxDurationMs: 10 }, [3, 1]],
    ];
    for (const [query, traces] of cases) {
      expect([query, (await client.traces(query)).items.map((trace) => trace.traceId)]).toEqual([
        query,
        traces.map(traceId),
      ]);
    }
  });

  test('pages hold each trace once, newest first, also when starts tie', async () => {
    const { client, send } = await fresh();
    const startOf = (trace: number) => (trace % 7) * 1_000_000;
    await send(
      range(600).map((trace) => ({
        trace,
        id: 2,
        parent: 1,
        start: startOf(trace) + 5e5 * (trace % 5),
        name: `kind ${trace % 2}`,
      })),
    );
    await send(range(600).map((trace) => ({ trace, id: 1, start: startOf(trace) })));
    const expected = range(600).sort((a, b) => startOf(b) - startOf(a) || (traceId(a) < traceId(b) ? 1 : -1));
    const list = async (query: TraceQuery) =>
      (await all((cursor) => client.traces({ ...query, cursor }))).map((trace) => trace.traceId);
    expect(await list({ limit: 130 })).toEqual(expected.map(traceId));
    expect(await list({ limit: 70, name: 'kind 1' })).toEqual(expected.filter((trace) => trace % 2).map(traceId));
  });

  test('a large trace reads whole, or in pages', async () => {
    const { client, send } = await fresh();
    await send(range(2500).map((id) => ({ id, parent: id - 1 || undefined, start: id, end: 9000 - id })));
    const { spans } = await client.trace(traceId(1));
    expect(spans.map((span) => span.spanId)).toEqual(range(2500).map(spanId));
    const paged = await all(async (cursor) => {
      const page = await client.trace(traceId(1), { limit: 1200, cursor });
      return { ...page, items: page.spans };
    });
    expect(paged).toEqual(spans);
    await send([{ id: 2501 }]);
    expect((await client.trace(traceId(1))).spans).toHaveLength(2501);
  });
}
