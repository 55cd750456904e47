import { createContext, Script } from 'node:vm';

const longestMatchMs = 1000;
let runner: { script: Script; context: { work?: () => unknown } } | undefined;

/**
 * Uses a regular expression from configuration. Some take exponential time, and only a script's
 * timeout can interrupt one. The script is this fixed call: no configured text is ever run as code.
 */
export function withPattern<T>(source: string, flags: string, use: (pattern: RegExp) => T): T {
  runner ??= { script: new Script('work()'), context: createContext({}) };
  // Java writes flags inside the pattern.
  const inline = /^\(\?([ims]+)\)/.exec(source);
  const pattern = new RegExp(source.slice(inline?.[0].length), flags + (inline?.[1] ?? ''));
  runner.context.work = () => use(pattern);
  try {
    return runner.script.runInContext(runner.context, { timeout: longestMatchMs });
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new RangeError(`the pattern ran for more than ${longestMatchMs} ms. Simplify its repeats.`);
  } finally {
    runner.context.work = undefined;
  }
}

/** As in Java, the pattern must fit the whole text. */
export function matchesWhole(text: string, source: string): boolean {
  return withPattern(source, '', (pattern) => new RegExp(`^(?:${pattern.source})$`, pattern.flags).test(text));
}
