import { setTimeout } from 'node:timers/promises';
import { startService } from '../../dashboard/support/service.js';
import { launch } from '../../support/apps.js';
import { load } from '../load.js';
import { figure, median, medianWithRange } from './compare.js';

/** Each round has new processes, since two of one program differ by several percent. */
const rounds = Number(process.env.ROUNDS ?? 6);
const turns = 7;

const sampled = { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.1' };
/** It registers first, so the bank's own startTracing() does nothing. */
const official = { NODE_OPTIONS: `--import ${new URL('../recorder/official-preload.mjs', import.meta.url)}` };

const modes = {
  'sampled at 10%': sampled,
  'detail: transactions': { BEANSCOPE_DETAIL: 'transactions' },
  full: {},
  'official SDK, sampled': { ...official, ...sampled },
  'official SDK, full': official,
};

/** Transfers a second, from 16 connections. */
async function rateOf({ url }, milliseconds) {
  const began = performance.now();
  const done = await load(`${url}/transfers`, {
    connections: 16,
    goesOn: () => performance.now() - began < milliseconds,
    bodyOf: (turn) => JSON.stringify({ from: 1 + (turn % 2), to: 2 - (turn % 2), amount: 1 }),
  });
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

/** The machine's speed changes from second to second, so each turn of a mode lies between two of the untraced bank. */
async function takeTurns(results) {
  const banks = [];
  let dropped;
  try {
    for (const [name, variables] of Object.entries({ off: { OTEL_SDK_DISABLED: 'true' }, ...modes })) {
      const bank = { name, ...(await startBank(variables)) };
      banks.push(bank);
      [, bank.url] = await bank.listening;
      // The app, its worker and the service all have code to compile at first, and with fewer spans that takes longer.
      await rateOf(bank, variables.OTEL_TRACES_SAMPLER ? 16_000 : 8000);
    }
    const [off, ...traced] = banks;
    await setTimeout(500);
    await rateOf(off, 200);
    let before = await rateOf(off, 700);
    for (let turn = 0; turn < turns; turn++) {
      for (const bank of traced) {
        // Spans are sent late. So the count begins once they flow, and the next one once they are stored.
        await rateOf(bank, 500);
        const rate = await rateOf(bank, 1000);
        await setTimeout(500);
        await rateOf(off, 200);
        const after = await rateOf(off, 700);
        results[bank.name].push({ rate, untraced: (before + after) / 2 });
        before = after;
      }
    }
  } finally {
    dropped = await Promise.all(banks.map((bank) => bank.stop()));
  }
  if (dropped.some((count) => count !== 0)) throw new Error(`Spans were dropped: ${dropped}.`);
}

export async function measureBank() {
  const results = Object.fromEntries(Object.keys(modes).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) await takeTurns(results);
  console.log('\nThe bank example, with the load and the trace service on the same machine');
  const off = Object.values(results).flatMap((found) => found.map(({ untraced }) => untraced));
  console.log(`  ${'off'.padEnd(28)}${figure(median(off))} transfers a second`);
  for (const [name, found] of Object.entries(results)) {
    const [share, low, high] = medianWithRange(found.map(({ rate, untraced }) => (100 * rate) / untraced)).map(figure);
    const rate = figure(median(found.map(({ rate }) => rate)));
    console.log(`  ${name.padEnd(28)}${rate} transfers a second, ${share}% (${low} to ${high})`);
  }
}
