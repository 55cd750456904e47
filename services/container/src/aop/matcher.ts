import type { Method } from './methods.js';

/** Yes, no, or a test of each call's arguments. */
export type Match = boolean | ((args: readonly unknown[]) => boolean);
export type Matcher = (method: Method) => Match;

export function both(first: Matcher, second: Matcher): Matcher {
  return (method) => {
    const a = first(method);
    const b = a && second(method);
    if (a === true || b === false) return b;
    return b === true ? a : (args) => (a as typeof b)(args) && b(args);
  };
}

export function negated(matcher: Matcher): Matcher {
  return (method) => {
    const match = matcher(method);
    return typeof match === 'boolean' ? !match : (args) => !match(args);
  };
}

export function either(first: Matcher, second: Matcher): Matcher {
  return negated(both(negated(first), negated(second)));
}
