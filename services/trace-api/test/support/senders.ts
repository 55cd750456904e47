import { expect } from 'vitest';
import type { BeanscopeClient } from '../../src/client.js';
import { all, talkTo } from './service.js';
import { range, request, traceId } from './spans.js';

const SPANS_A_BATCH = 40;

/** Sends batches, one trace each, and remembers which were acknowledged. */
export class Senders {
  readonly acknowledged: number[] = [];
  #next = 1;

  /** Calls `fault` when `count` more are acknowledged, with others in flight. Each sender ends at its first failure. */
  async sendUntilFault(urls: string[], count: number, fault: () => Promise<unknown>) {
    const goal = this.acknowledged.length + count;
    const failures: (Response | undefined)[] = [];
    let faulted: Promise<unknown> | undefined;
    const sender = async (url: string) => {
      for (let sent = 0; sent < 2000; sent++) {
        const trace = this.#next++;
        const batch = request(range(SPANS_A_BATCH).map((id) => ({ trace, id, start: trace })));
        const response = await talkTo(url)
          .post(batch)
          .catch(() => undefined);
        if (response?.status !== 200) return void failures.push(response);
        this.acknowledged.push(trace);
        if (this.acknowledged.length >= goal) faulted ??= fault();
      }
    };
    await Promise.all(urls.flatMap((url) => range(4).map(() => sender(url))));
    await faulted;
    expect(faulted).toBeDefined();
    return failures;
  }

  async expectNoneLost(client: BeanscopeClient) {
    const stored = await all((cursor) => client.traces({ limit: 1000, cursor }));
    const whole = new Set(stored.filter(({ spanCount }) => spanCount === SPANS_A_BATCH).map((trace) => trace.traceId));
    expect(this.acknowledged.filter((trace) => !whole.has(traceId(trace)))).toEqual([]);
    for (const trace of this.acknowledged.slice(-10))
      expect((await client.trace(traceId(trace))).spans).toHaveLength(SPANS_A_BATCH);
  }
}
