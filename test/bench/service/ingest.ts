import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BeanscopeClient } from '../../../services/trace-api/src/client.js';
import { cost, expectSame, launch, launchService, median, report } from './measure.js';
import { deliver, type Traffic } from './traffic.js';

const ROUNDS = 7;
const WARM_UP_SPANS = 50_000;
const SPANS_A_ROUND = 150_000;

/** The service and the baseline take turns, so that whatever else the machine does falls on both. */
export async function compareIngest(traffic: Traffic, folder: string): Promise<void> {
  const servers = [
    await launchService(['--db', join(folder, 'ingest.db')]),
    await launch(fileURLToPath(new URL('baseline.ts', import.meta.url)), [join(folder, 'baseline.db')]),
  ].map((server) => ({ server, sent: 0, perCpuSecond: [] as number[], perSecond: [] as number[] }));

  for (let round = 0; round <= ROUNDS; round++) {
    const batches = [...traffic.take(round === 0 ? WARM_UP_SPANS : SPANS_A_ROUND)];
    const spans = batches.reduce((sum, batch) => sum + batch.spans, 0);
    for (const each of servers) {
      const { seconds, cpuSeconds } = await cost(each.server, () => deliver(each.server.url, batches.values()));
      each.sent += spans;
      if (round === 0) continue;
      each.perCpuSecond.push(spans / cpuSeconds);
      each.perSecond.push(spans / seconds);
    }
  }
  for (const { server, sent } of servers) {
    expectSame('Spans stored', (await new BeanscopeClient(server).stats()).spans, sent);
    await server.stop();
  }

  const [ours, baseline] = servers as [(typeof servers)[0], (typeof servers)[0]];
  console.log('Ingest over HTTP');
  report('Service, spans a CPU-second', median(ours.perCpuSecond), { atLeast: 100_000 });
  report('Baseline, spans a CPU-second', median(baseline.perCpuSecond));
  report('Ratio', median(ours.perCpuSecond) / median(baseline.perCpuSecond), { atLeast: 2 });
  report('Service, spans a second', median(ours.perSecond));
  report('Baseline, spans a second', median(baseline.perSecond));
}
