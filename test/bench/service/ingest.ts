import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BeanscopeClient } from '../../../services/trace-api/src/client.js';
import { decodeProtobuf } from '../../../services/trace-api/src/otlp/decode.js';
import { resourceSpansJson } from '../../../services/trace-api/src/otlp/to-json.js';
import { cost, expectSame, launch, launchService, report } from './measure.js';
import { type Batch, deliver, type Traffic } from './traffic.js';

/** Short, because the machine's speed changes within seconds. */
const ROUNDS = 70;
const WARM_UP_SPANS = 50_000;
const SPANS_A_ROUND = 15_000;

function inJson({ body, spans }: Batch): Batch {
  return { body: Buffer.from(JSON.stringify({ resourceSpans: resourceSpansJson(decodeProtobuf(body).spans) })), spans };
}

/** The servers take turns, so that whatever else the machine does falls on all. `against` is another build's CLI. */
export async function compareIngest(
  traffic: Traffic,
  folder: string,
  encoding: 'protobuf' | 'JSON',
  against?: string,
): Promise<void> {
  const fileOf = (name: string): string => join(folder, `${encoding} ${name}.db`);
  const baseline = fileURLToPath(new URL('baseline.ts', import.meta.url));
  const launchers = {
    Service: (db: string) => launchService(['--db', db]),
    ...(against && { 'Other build': (db: string) => launchService(['--db', db], against) }),
    ...(encoding === 'protobuf' && !against && { Baseline: (db: string) => launch(baseline, [db]) }),
  };
  const servers = [];
  for (const [name, start] of Object.entries(launchers))
    servers.push({ name, server: await start(fileOf(name)), cpuSeconds: 0, seconds: 0 });

  let [sent, timed] = [0, 0];
  for (let round = 0; round <= ROUNDS; round++) {
    const minted = [...traffic.take(round === 0 ? WARM_UP_SPANS : SPANS_A_ROUND)];
    const batches = encoding === 'JSON' ? minted.map(inJson) : minted;
    const spans = batches.reduce((sum, batch) => sum + batch.spans, 0);
    sent += spans;
    if (round > 0) timed += spans;
    for (const each of servers) {
      const { seconds, cpuSeconds } = await cost(each.server, () => deliver(each.server.url, batches.values()));
      if (round === 0) continue;
      each.cpuSeconds += cpuSeconds;
      each.seconds += seconds;
    }
  }

  console.log(`Ingest of ${encoding} over HTTP`);
  for (const { name, server, cpuSeconds, seconds } of servers) {
    expectSame('Spans stored', (await new BeanscopeClient(server).stats()).spans, sent);
    await server.stop();
    report(`${name}, spans a CPU-second`, timed / cpuSeconds);
    report(`${name}, spans a second`, timed / seconds);
    report(`${name}, bytes a span`, statSync(fileOf(name)).size / sent);
  }
  const [ours, other] = servers;
  if (ours && other) report('Ratio of spans a CPU-second', other.cpuSeconds / ours.cpuSeconds);
}
