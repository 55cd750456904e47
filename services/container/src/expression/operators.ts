import { Fault } from './errors.js';
import { isInstance, isSame, longestText, show } from './java.js';
import { kindOf } from './members.js';
import { matchesWhole } from './patterns.js';

export function truthOf(value: unknown, at: number): boolean {
  if (typeof value === 'boolean') return value;
  const word = typeof value === 'string' ? value.trim().toLowerCase() : '';
  if (['true', 'on', 'yes', '1'].includes(word)) return true;
  if (['false', 'off', 'no', '0'].includes(word)) return false;
  throw new Fault(`true or false is needed here, not ${kindOf(value)}.`, at);
}

/** Null is less than everything. */
function compare(a: unknown, b: unknown, at: number): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  const comparable =
    (typeof a === typeof b && typeof a !== 'object' && typeof a !== 'function') ||
    (a instanceof Date && b instanceof Date);
  if (!comparable) throw new Fault(`${kindOf(a)} cannot be compared with ${kindOf(b)}.`, at);
  return (a as number) < (b as number) ? -1 : Number((a as number) > (b as number));
}

const arithmetic: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '^': (a, b) => a ** b,
};

function calculate(operator: string, a: unknown, b: unknown, at: number): unknown {
  if (typeof a === 'number' && typeof b === 'number') {
    const result = arithmetic[operator]?.(a, b) as number;
    if (Number.isFinite(result)) return result + 0;
    throw new Fault(b === 0 ? 'this divides by zero.' : 'the result is not a finite number.', at);
  }
  const tooLong = (): never => {
    throw new Fault(`the result would have more than ${longestText} characters.`, at);
  };
  if (operator === '+' && (typeof a === 'string' || typeof b === 'string')) {
    const text = show(a) + show(b);
    return text.length > longestText ? tooLong() : text;
  }
  if (operator === '*' && typeof a === 'string' && typeof b === 'number' && Number.isInteger(b) && b >= 0) {
    return a.length * b > longestText ? tooLong() : a.repeat(b);
  }
  throw new Fault(`${operator} cannot join ${kindOf(a)} and ${kindOf(b)}.`, at);
}

/** The operators that need both of their sides. */
export function operate(operator: string, a: unknown, b: unknown, at: number): unknown {
  switch (operator) {
    case '==':
      return isSame(a, b);
    case '!=':
      return !isSame(a, b);
    case '<':
      return compare(a, b, at) < 0;
    case '<=':
      return compare(a, b, at) <= 0;
    case '>':
      return compare(a, b, at) > 0;
    case '>=':
      return compare(a, b, at) >= 0;
    case 'instanceof':
      return isInstance(a, b);
    case 'between':
      if (!Array.isArray(b) || b.length !== 2) throw new Fault('between needs a list of two, as in {1, 5}.', at);
      return compare(a, b[0], at) >= 0 && compare(a, b[1], at) <= 0;
    case 'matches':
      if (a === null || typeof b !== 'string') throw new Fault('matches needs text on both sides.', at);
      return matchesWhole(show(a), b);
    default:
      return calculate(operator, a, b, at);
  }
}
