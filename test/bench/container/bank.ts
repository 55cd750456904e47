import { Agent, request } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { startService } from '../../dashboard/support/service.js';
import { launch } from '../../support/apps.js';
import { figure, median } from './compare.js';

/** Each round has new processes, since two of one program differ by several percent. */
const rounds = 3;
const turns = 7;

const sampled = { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.1' };
/** It registers first, so the bank's own startTracing() does nothing. */
const official = { NODE_OPTIONS: `--import ${new URL('../recorder/official-preload.mjs', import.meta.url)}` };

const modes = {
  off: { OTEL_SDK_DISABLED: 'true' },
  'sampled at 10%': sampled,
  'detail: transactions': { BEANSCOPE_DETAIL: 'transactions' },
  full: {},
  'official SDK, sampled': { ...official, ...sampled },
  'official SDK, full': official,
};

/** Transfers a second, from 16 connections. */
async function load(url, milliseconds) {
  const agent = new Agent({ keepAlive: true });
  const post = (body) =>
    new Promise((resolve, reject) => {
      const onResponse = (response) =>
        response
          .resume()
          .on('end', () =>
            response.statusCode === 200 ? resolve() : reject(new Error(`HTTP ${response.statusCode}`)),
          );
      request(`${url}/transfers`, { method: 'POST', agent }, onResponse).on('error', reject).end(body);
    });
  const began = performance.now();
  let done = 0;
  const client = async () => {
    for (let turn = 0; performance.now() - began < milliseconds; turn++, done++)
      await post(JSON.stringify({ from: 1 + (turn % 2), to: 2 - (turn % 2), amount: 1 }));
  };
  await Promise.all(Array.from({ length: 16 }, client));
  agent.destroy();
  return (done * 1000) / (performance.now() - began);
}

async function startBank(variables) {
  const service = await startService();
  // In memory, so that the disk does not hide what tracing costs.
  const env = { ...variables, OTEL_EXPORTER_OTLP_ENDPOINT: service.url, BANK_DB: ':memory:' };
  const bank = launch(process.execPath, ['examples/bank/dist/main.js', '--port', '0'], { env });
  async function stop() {
    bank.child.kill();
    const { stdout } = await bank.ended;
    await service.stop();
    return JSON.parse(/Spans: (.*)/.exec(stdout)?.[1] ?? '{}').dropped;
  }
  return { listening: bank.prints(/listening on (\S+)/), stop };
}

/** The modes take short turns, since the machine's speed changes from one minute to the next. */
async function ratesInTurns() {
  const banks = [];
  let dropped;
  try {
    for (const [name, variables] of Object.entries(modes)) {
      const bank = { name, rates: [], ...(await startBank(variables)) };
      banks.push(bank);
      [, bank.url] = await bank.listening;
      // The app, its worker and the service all have code to compile at first.
      await load(bank.url, 8000);
    }
    for (let turn = 0; turn < turns; turn++) {
      for (const { url, rates } of banks) {
        // Spans are sent late. So the count begins once they flow, and the next mode once they are stored.
        await load(url, 500);
        rates.push(await load(url, 1000));
        await setTimeout(500);
      }
    }
  } finally {
    dropped = await Promise.all(banks.map((bank) => bank.stop()));
  }
  if (dropped.some((count) => count !== 0)) throw new Error(`Spans were dropped: ${dropped}.`);
  return banks;
}

export async function measureBank() {
  const rates = Object.fromEntries(Object.keys(modes).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const bank of await ratesInTurns()) rates[bank.name].push(...bank.rates);
  console.log('\nThe bank example, with the load and the trace service on the same machine');
  for (const [name, found] of Object.entries(rates)) {
    const share = median(found.map((rate, turn) => rate / rates.off[turn]));
    console.log(`  ${name.padEnd(28)}${figure(median(found))} transfers a second, ${Math.round(100 * share)}%`);
  }
}
