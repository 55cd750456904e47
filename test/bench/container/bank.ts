import { setTimeout } from 'node:timers/promises';
import { startService } from '../../dashboard/support/service.js';
import { launch } from '../../support/apps.js';
import { load } from '../load.js';
import { figure, median, medianWithRange } from './compare.js';

/** Each round has new processes, since two of one program differ by several percent. */
const rounds = Number(process.env.ROUNDS ?? 8);
const turns = 9;

const sampled = { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.1' };
/** It registers first, so the bank's own startTracing() does nothing. */
const official = { NODE_OPTIONS: `--import ${new URL('../recorder/official-preload.mjs', import.meta.url)}` };

const untraced = { OTEL_SDK_DISABLED: 'true' };

const modes = {
  'off as well, as a control': untraced,
  full: {},
  'detail: transactions': { BEANSCOPE_DETAIL: 'transactions' },
  'sampled at 10%': sampled,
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

function startBank(service, variables) {
  // In memory, so that the disk does not hide what tracing costs.
  const env = { ...variables, OTEL_EXPORTER_OTLP_ENDPOINT: service.url, BANK_DB: ':memory:' };
  const bank = launch(process.execPath, ['examples/bank/dist/main.js', '--port', '0'], { env });
  async function stop() {
    bank.child.kill();
    const { stdout } = await bank.ended;
    return JSON.parse(/Spans: (.*)/.exec(stdout)?.[1] ?? '{}').dropped;
  }
  return { listening: bank.prints(/listening on (\S+)/), stop };
}

/** Spans are sent late. So the count begins once they flow, and the next turn once they are stored. */
async function turnOf(bank) {
  await rateOf(bank, 400);
  const rate = await rateOf(bank, 750);
  await setTimeout(350);
  return rate;
}

/**
 * The machine's speed changes from second to second, so each traced turn lies between two untraced ones. Only two
 * banks run at a time, since V8 shrinks the heap of one that waits for long.
 */
async function takeTurns(service, variables, startsFirst) {
  const banks = [];
  const found = [];
  let dropped;
  try {
    for (const own of startsFirst ? [variables, untraced] : [untraced, variables]) banks.push(startBank(service, own));
    for (const bank of banks) [, bank.url] = await bank.listening;
    const [traced, off] = startsFirst ? banks : banks.toReversed();
    // The app and its worker have code to compile at first, and with fewer spans that takes longer.
    for (let n = 0; n < (variables.OTEL_TRACES_SAMPLER ? 12 : 4); n++)
      for (const bank of banks) await rateOf(bank, 2000);
    await setTimeout(350);
    let before = await turnOf(off);
    for (let turn = 0; turn < turns; turn++) {
      const rate = await turnOf(traced);
      const after = await turnOf(off);
      found.push({ rate, untraced: (before + after) / 2 });
      before = after;
    }
  } finally {
    dropped = await Promise.all(banks.map((bank) => bank.stop()));
  }
  if (dropped.some((count) => count !== 0)) throw new Error(`Spans were dropped: ${dropped}.`);
  return found;
}

export async function measureBank() {
  const results = Object.fromEntries(Object.keys(modes).map((name) => [name, []]));
  // One for all, since a service outlives the apps that it records, and has long compiled its code.
  const service = await startService();
  try {
    for (let round = 0; round < rounds; round++)
      for (const [name, variables] of Object.entries(modes))
        results[name].push(...(await takeTurns(service, variables, round % 2 === 0)));
  } finally {
    await service.stop();
  }
  console.log('\nThe bank example, with the load and the trace service on the same machine');
  const off = Object.values(results).flatMap((found) => found.map(({ untraced }) => untraced));
  console.log(`  ${'off'.padEnd(28)}${figure(median(off))} transfers a second`);
  for (const [name, found] of Object.entries(results)) {
    const [share, low, high] = medianWithRange(found.map(({ rate, untraced }) => (100 * rate) / untraced)).map(figure);
    const rate = figure(median(found.map(({ rate }) => rate)));
    console.log(`  ${name.padEnd(28)}${rate} transfers a second, ${share}% (${low} to ${high})`);
  }
}
