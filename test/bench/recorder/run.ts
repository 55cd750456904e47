import { startService } from '../../dashboard/support/service.js';
import { compare, medianWithRange, ratio } from '../container/compare.js';

async function measure(title, unit, work, names, rounds) {
  const service = await startService();
  const contenders = Object.fromEntries(names.map((name) => [name, ['../recorder/contender.mjs', work, name]]));
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: service.url };
  const { best, results, checks } = await compare(title, unit, contenders, env, rounds).finally(service.stop);
  if (checks.has(false)) throw new Error('A contender did not deliver every span.');
  return { best, results };
}

export const recorderParts = {
  async span() {
    const { best } = await measure("What a span costs the app's thread", 'ns', 'span', ['beanscope', 'official']);
    ratio(best.beanscope / best.official, 'the official SDK');
  },
  async 'tracing-set-up'() {
    await measure('Setting up tracing, on the main thread', 'ms', 'set-up', ['beanscope', 'preload', 'official']);
  },
  async 'recorded-start'() {
    const names = ['untraced', 'beanscope', 'official'];
    const { results } = await measure('A start of 10,000 beans, until stored', 'ms', 'start', names, 41);
    // The machine's speed changes from second to second, so each round is taken by itself.
    const added = (name, round) => results[name][round].value - results.untraced[round].value;
    const shares = results.untraced.map((_, round) => added('beanscope', round) / added('official', round));
    const [share, low, high] = medianWithRange(shares).map((value) => value.toFixed(2));
    console.log(`  => ${share} times what the official SDK adds (${low} to ${high})`);
  },
};
