import { fileURLToPath } from 'node:url';
import { launch } from '../../support/apps.js';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
/** The median, and the range in which the true one lies nineteen times in twenty if the values are independent. */
export function medianWithRange(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const edge = Math.max(0, Math.floor(values.length / 2 - Math.sqrt(values.length)));
  return [median(values), sorted[edge], sorted.at(-1 - edge)];
}

export const figure = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

/**
 * Runs each contender in turn, several times over, and gives the best of each: a shared machine only ever adds time.
 * A peer that cannot do the work is left out.
 */
export async function compare(title, unit, contenders, env = {}, usualRounds = 5) {
  const rounds = Number(process.env.BENCH_ROUNDS ?? usualRounds);
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  const failures = {};
  for (let round = 0; round < rounds; round++) {
    for (const [name, [script, ...args]] of Object.entries(contenders)) {
      if (failures[name]) continue;
      const { code, stdout, stderr } = await launch(
        process.execPath,
        [fileURLToPath(new URL(script, import.meta.url)), ...args],
        { env },
      ).ended;
      if (code === 0) results[name].push(JSON.parse(stdout));
      else if (/beanscope/.test(name) || !stderr.includes('Maximum call stack'))
        throw new Error(`${name} failed:\n${stderr.slice(0, 3000)}`);
      else failures[name] = 'overflows the stack';
    }
  }
  console.log(`\n${title}`);
  const best = {};
  for (const [name, found] of Object.entries(results)) {
    const values = found.map(({ value }) => value);
    if (!failures[name]) best[name] = Math.min(...values);
    console.log(
      `  ${name.padEnd(28)}${failures[name] ?? `${figure(best[name])} ${unit}  (median ${figure(median(values))}, worst ${figure(Math.max(...values))})`}`,
    );
  }
  const checks = new Set(Object.values(results).flatMap((found) => found.map(({ check }) => check)));
  return { best, results, checks };
}

export function ratio(value, of) {
  console.log(`  => ${value.toFixed(2)} times ${of}`);
}

/** Beanscope against the fastest of the others, after a check that all computed the same. */
export async function race(title, unit, contenders, env = {}) {
  const { best, checks } = await compare(title, unit, contenders, env);
  if (checks.size !== 1 || checks.has(false)) throw new Error(`The contenders disagree: ${[...checks].join(' | ')}`);
  const { beanscope, ...others } = best;
  const [name, fastest] = Object.entries(others).sort(([, a], [, b]) => a - b)[0];
  ratio(beanscope / fastest, name);
}
