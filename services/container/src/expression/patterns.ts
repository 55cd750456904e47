import { createContext, Script } from 'node:vm';

const longestMatchMs = 1000;
let runner: { script: Script; context: { work?: () => unknown } } | undefined;

const posixClasses = new Map(
  Object.entries({
    Lower: 'a-z',
    Upper: 'A-Z',
    Alpha: 'a-zA-Z',
    Digit: '0-9',
    Alnum: 'a-zA-Z0-9',
    XDigit: '0-9a-fA-F',
    Punct: '!-\\/:-@\\[-`\\{-~',
    Blank: ' \\t',
    Space: '\\s',
  }),
);

const literally = (text: string): string =>
  text.replace(/[ -/:-@[-`{-~]/g, (sign) => `\\x${sign.charCodeAt(0).toString(16)}`);

/** Rewrites the escapes of Java's that JavaScript would read as plain letters. */
function compile(given: string, flags: string): RegExp {
  let inClass = false;
  let unicode = '';
  const source = given.replace(/\\Q(.*?)(?:\\E|$)|\\p\{(\w+)\}|\\(.)|[[\]]/gs, (whole, quoted, name, escaped) => {
    if (whole === '[' || whole === ']') inClass = whole === '[';
    if (quoted !== undefined) return literally(quoted);
    const posix = posixClasses.get(name);
    if (posix) return inClass ? posix : `[${posix}]`;
    if (name || escaped === 'p' || escaped === 'P') unicode = 'u';
    if (escaped === 'A') return '(?<![^])';
    return escaped === 'z' ? '(?![^])' : /^\W$/.test(escaped ?? '') && escaped < '\x7f' ? literally(escaped) : whole;
  });
  return new RegExp(source, flags + unicode);
}

/**
 * Uses a regular expression from configuration. Some take exponential time, and only a script's
 * timeout can interrupt one. The script is this fixed call: no configured text is ever run as code.
 */
export function withPattern<T>(source: string, flags: string, use: (pattern: RegExp) => T): T {
  runner ??= { script: new Script('work()'), context: createContext({}) };
  // Java writes flags inside the pattern.
  const inline = /^\(\?([ims]+)\)/.exec(source);
  const pattern = compile(source.slice(inline?.[0].length), flags + (inline?.[1] ?? ''));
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
