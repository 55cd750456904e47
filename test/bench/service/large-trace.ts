import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { BeanscopeClient } from '../../../services/trace-api/src/client.js';
import { launchBrowser } from '../../support/browser.js';
import { expectSame, launchService, type Measured, median, report } from './measure.js';
import { BATCH_SPANS, type Batch, deliver } from './traffic.js';

const TRACE_ID = randomBytes(16).toString('hex');
const ROUNDS = 5;
const SPANS_A_JOB = 4;

/** A consumer that never ends its root: each job is a span with three steps, and jobs overlap. The root comes last. */
function* longRunningTrace(spans: number): Generator<Batch> {
  const began = BigInt(Date.now() - spans) * 1_000_000n;
  const [rootId, newId] = ['1'.repeat(16), (): string => randomBytes(8).toString('hex')];
  const span = (
    spanId: string,
    parentSpanId: string | undefined,
    name: string,
    from: number,
    to: number,
    job: number,
  ) => ({
    traceId: TRACE_ID,
    spanId,
    parentSpanId,
    name,
    startTimeUnixNano: String(began + BigInt(Math.round(from * 1e6))),
    endTimeUnixNano: String(began + BigInt(Math.round(to * 1e6))),
    attributes: Object.entries({ system: 'queue', topic: 'orders', 'job.id': `job-${job}` }).map(([key, value]) => ({
      key,
      value: { stringValue: value },
    })),
  });
  const batchOf = (some: object[]): Batch => {
    const resource = { attributes: [{ key: 'service.name', value: { stringValue: 'consumer' } }] };
    return {
      body: Buffer.from(JSON.stringify({ resourceSpans: [{ resource, scopeSpans: [{ spans: some }] }] })),
      spans: some.length,
    };
  };
  let batch: object[] = [];
  for (let job = 0; job < spans / SPANS_A_JOB; job++) {
    const [id, from] = [newId(), job * SPANS_A_JOB + 10 * Math.random()];
    for (const [step, name] of ['read', 'price', 'save'].entries())
      batch.push(span(newId(), id, name, from + step + Math.random() / 2, from + step + 0.5 + Math.random() / 2, job));
    batch.push(span(id, rootId, 'job', from, from + 3, job));
    if (batch.length < BATCH_SPANS) continue;
    yield batchOf(batch);
    batch = [];
  }
  yield batchOf([...batch, span(rootId, undefined, 'consume', 0, spans + 20, -1)]);
}

/** How long some work takes, and the longest wait of /healthz meanwhile. */
async function watched({ url }: Measured, work: () => Promise<unknown>): Promise<{ ms: number; healthMs: number }> {
  let [working, healthMs] = [true, 0];
  const watching = (async () => {
    for (; working; await setTimeout(20)) {
      const asked = performance.now();
      expectSame('The status of /healthz', (await fetch(`${url}/healthz`).then(drained)).status, 200);
      healthMs = Math.max(healthMs, performance.now() - asked);
    }
  })();
  const began = performance.now();
  await work().finally(() => {
    working = false;
  });
  const ms = performance.now() - began;
  await watching;
  return { ms, healthMs };
}

async function drained(response: Response): Promise<Response> {
  for await (const _ of response.body ?? []);
  return response;
}

/** `store` holds the flags that name an empty store. Each round has a new process, with nothing cached. */
export async function measureLargeTrace(spans: number, store: string[], db?: string): Promise<void> {
  console.log(`One trace of ${spans.toLocaleString('en-US')} spans, under a heap of 512 MB`);
  const start = async (...flags: string[]): Promise<Measured> => {
    const service = await launchService([...store, ...flags], undefined, { NODE_OPTIONS: '--max-old-space-size=512' });
    await fetch(`${service.url}/healthz`).then(drained);
    return service;
  };
  let service = await start();
  const sent = await deliver(service.url, longRunningTrace(spans));
  await service.stop();
  if (db) report('Bytes a span', statSync(db).size / sent);

  const get = (path: string) => async () =>
    expectSame(`The status of ${path}`, (await fetch(`${service.url}/api/v1/${path}`).then(drained)).status, 200);
  const firstPages: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    service = await start();
    firstPages.push((await watched(service, get(`traces/${TRACE_ID}?limit=1000`))).ms);
    await service.stop();
  }
  const browser = await launchBrowser();
  const firstRows: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    service = await start();
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    await page.goto(`${service.url}/traces/${TRACE_ID}`, { waitUntil: 'commit' });
    const shown = () => document.querySelector('[role=treegrid] [role=row]') && performance.now();
    firstRows.push(Number(await (await page.waitForFunction(shown, null, { polling: 10 })).jsonValue()));
    await page.close();
    await service.stop();
  }
  await browser.close();
  report('The first page of 1,000 spans, ms', median(firstPages));
  report("The dashboard's first rows, ms", median(firstRows));

  service = await start();
  const show = (name: string, { ms, healthMs }: { ms: number; healthMs: number }): void => {
    report(`${name}, ms`, ms);
    report('  longest wait of /healthz meanwhile, ms', healthMs);
  };
  show('A search for one of its spans', await watched(service, get(`traces?attribute=job.id=job-${spans / 8}`)));
  show('All its spans', await watched(service, get(`traces/${TRACE_ID}`)));
  show('Its critical path', await watched(service, get(`traces/${TRACE_ID}/critical-path`)));
  show('Its export', await watched(service, get(`traces/${TRACE_ID}/export?format=protobuf`)));
  report('Peak memory of the service, MB', (await service.usage()).peakMegabytes);
  await service.stop();

  // On ClickHouse the day's period would have to end first.
  if (!db) return;
  service = await start('--retain-age', '1s');
  const expired = async (): Promise<void> => {
    while ((await new BeanscopeClient(service).traces()).items.length > 0) await setTimeout(100);
  };
  show('Its expiry', await watched(service, expired));
  await service.stop();
}

export const measureOnSqlite = (spans: number, folder: string): Promise<void> =>
  measureLargeTrace(spans, ['--db', join(folder, 'one-trace.db')], join(folder, 'one-trace.db'));
