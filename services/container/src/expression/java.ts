import { isDeepStrictEqual } from 'node:util';
import { type AnyFunction, isPlainObject, type Untyped } from '../support/objects.js';
import { matchesWhole, withPattern } from './patterns.js';

// The parts of Java's library that Spring configuration leans on. Text, numbers and collections offer
// these methods and no others, so an expression cannot change a collection or make a huge string.

type Methods = Record<string, (self: Untyped, ...args: Untyped[]) => unknown>;

export const longestText = 1_000_000;

const native = (prototype: Untyped, names: string): Methods =>
  Object.fromEntries(names.split(' ').map((name) => [name, (self, ...args) => prototype[name].apply(self, args)]));

export function isSame(a: unknown, b: unknown): boolean {
  const isData = (value: unknown): boolean =>
    Array.isArray(value) || isMap(value) || value instanceof Set || value instanceof Date;
  return a === b || (isData(a) && isDeepStrictEqual(a, b));
}

export function isMap(value: unknown): value is Map<unknown, unknown> | Record<string, unknown> {
  return value instanceof Map || isPlainObject(value);
}

export function asMap(value: Map<unknown, unknown> | Record<string, unknown>): Map<unknown, unknown> {
  return value instanceof Map ? value : new Map(Object.entries(value));
}

export function show(value: unknown): string {
  if (Array.isArray(value) || value instanceof Set) return checkLength([...value].map(show), ',');
  if (isMap(value)) {
    const entries = [...asMap(value)].map(([key, item]) => `${show(key)}=${show(item)}`);
    return `{${checkLength(entries, ', ')}}`;
  }
  return String(value ?? null);
}

function checkLength(parts: string[], separator: string): string {
  if (parts.reduce((sum, part) => sum + part.length + separator.length, 0) > longestText) {
    throw new RangeError(`the result would have more than ${longestText} characters`);
  }
  return parts.join(separator);
}

/** A limit above zero is the most parts. Without a limit, empty parts at the end are dropped. */
function splitText(text: string, source: string, limit = 0): string[] {
  const parts: string[] = [];
  let done = 0;
  withPattern(String(source), 'g', (pattern) => {
    for (const { 0: found, index } of text.matchAll(pattern)) {
      if (parts.length + 1 === limit) break;
      if (index + found.length === 0) continue;
      parts.push(text.slice(done, index));
      done = index + found.length;
    }
  });
  parts.push(text.slice(done));
  while (limit === 0 && parts.length > 1 && parts.at(-1) === '') parts.pop();
  return parts;
}

function replaceMatches(text: string, source: string, replacement: string, flags: string): string {
  if (text.length * String(replacement).length > 16 * longestText) throw new RangeError('the result could be too long');
  // Java escapes with a backslash, and writes the whole match as $0.
  const ours = String(replacement).replace(/\\(.)|\$0/gs, (_, escaped?: string) =>
    escaped === '$' ? '$$' : (escaped ?? '$&'),
  );
  return withPattern(String(source), flags, (pattern) => text.replace(pattern, ours));
}

/** JavaScript would quietly move the ends inside. */
function range(whole: string | unknown[], from: number, to = whole.length): unknown {
  if (from >= 0 && from <= Number(to) && to <= whole.length) return whole.slice(from, to);
  throw new RangeError(`${from} to ${to} is no range within a length of ${whole.length}`);
}

const common: Methods = { toString: show, equals: isSame };

const ofText: Methods = {
  ...common,
  ...native(
    String.prototype,
    'toUpperCase toLowerCase trim indexOf lastIndexOf startsWith endsWith slice includes concat',
  ),
  substring: range,
  charAt: (text, index) => range(text, index, Number(index) + 1),
  length: (text) => text.length,
  isEmpty: (text) => text === '',
  isBlank: (text) => text.trim() === '',
  strip: (text) => text.trim(),
  contains: (text, part) => text.includes(part),
  equalsIgnoreCase: (text, other) => text.toLowerCase() === String(other).toLowerCase(),
  matches: (text, source) => matchesWhole(text, String(source)),
  split: splitText,
  replace: (text, from, to) => checkLength(text.split(String(from)), String(to)),
  replaceAll: (text, source, to) => replaceMatches(text, source, to, 'g'),
  replaceFirst: (text, source, to) => replaceMatches(text, source, to, ''),
};

const ofNumber: Methods = {
  ...common,
  ...native(Number.prototype, 'toFixed'),
  intValue: Math.trunc,
  longValue: Math.trunc,
  doubleValue: Number,
};

const holds = (items: Iterable<unknown>, item: unknown): boolean => [...items].some((other) => isSame(other, item));

const ofList: Methods = {
  ...common,
  size: (items) => [...items].length,
  isEmpty: (items) => [...items].length === 0,
  contains: holds,
  includes: holds,
  indexOf: (items, item) => [...items].findIndex((other) => isSame(other, item)),
  join: (items, separator = ',') => checkLength([...items].map(show), String(separator)),
  subList: (items, from, to) => range([...items], from, to),
  slice: (items, from, to) => [...items].slice(from, to),
  get(items, index) {
    const list = [...items];
    if (!Number.isInteger(index) || index < 0 || index >= list.length)
      throw new RangeError(`there is no item ${index} among ${list.length}`);
    return list[index];
  },
};

/** The keys of a plain object are all text. */
const keyIn = (map: unknown, key: unknown): unknown => (map instanceof Map ? key : show(key));
const entryOf = (map: Untyped, key: unknown, fallback?: unknown): unknown =>
  asMap(map).get(keyIn(map, key)) ?? fallback;
const hasKey = (map: Untyped, key: unknown): boolean => asMap(map).has(keyIn(map, key));

const ofMap: Methods = {
  ...common,
  size: (map) => asMap(map).size,
  isEmpty: (map) => asMap(map).size === 0,
  get: entryOf,
  getOrDefault: entryOf,
  getProperty: entryOf,
  containsKey: hasKey,
  has: hasKey,
  keySet: (map) => [...asMap(map).keys()],
  values: (map) => [...asMap(map).values()],
};

/** The methods of a value that is data, or undefined for any other object. */
export function methodsOfData(value: unknown): Readonly<Record<string, AnyFunction>> | undefined {
  if (typeof value === 'string') return ofText;
  if (typeof value === 'number') return ofNumber;
  if (typeof value !== 'object' && typeof value !== 'function') return common;
  if (Array.isArray(value) || value instanceof Set) return ofList;
  return isMap(value) ? ofMap : undefined;
}

function integer(given: unknown, radix = 10): number {
  const text = String(given).trim();
  const isWhole = [...text.replace(/^[+-]/, '')].every((digit) => Number.parseInt(digit, 36) < radix);
  const number = Number.parseInt(text, radix);
  if (!isWhole || !Number.isSafeInteger(number)) throw new RangeError('it is given no whole number');
  return number;
}

function decimal(given: unknown): number {
  const number = String(given).trim() === '' ? Number.NaN : Number(given);
  if (Number.isNaN(number)) throw new RangeError('it is given no number');
  return number;
}

/** A function of Math answers a wrong argument with NaN, which would go on into a bean. */
function ofMath(name: string): unknown {
  const member: unknown = Math[name as keyof Math];
  if (typeof member !== 'function') return member;
  return (...args: unknown[]) => {
    if (args.length < member.length) throw new RangeError('it is given too few numbers');
    return member(...args.map(decimal));
  };
}

const truth = (given: unknown): boolean => String(given).toLowerCase() === 'true';

/** Copies, so that no expression holds a global. */
const builtInTypes: Record<string, object> = {
  Math: Object.fromEntries(Object.getOwnPropertyNames(Math).map((name) => [name, ofMath(name)])),
  Integer: { MAX_VALUE: 2 ** 31 - 1, MIN_VALUE: -(2 ** 31), parseInt: integer, valueOf: integer },
  Long: {
    MAX_VALUE: Number.MAX_SAFE_INTEGER,
    MIN_VALUE: Number.MIN_SAFE_INTEGER,
    parseLong: integer,
    valueOf: integer,
  },
  Double: { MAX_VALUE: Number.MAX_VALUE, parseDouble: decimal, valueOf: decimal },
  Boolean: { TRUE: true, FALSE: false, parseBoolean: truth, valueOf: truth },
  String: { valueOf: show },
  System: { currentTimeMillis: Date.now },
};
for (const type of Object.values(builtInTypes)) Object.freeze(type);

export function builtInType(name: string): object | undefined {
  const short = name.replace(/^java\.lang\./, '');
  return Object.hasOwn(builtInTypes, short) ? builtInTypes[short] : undefined;
}

export function isInstance(value: unknown, type: unknown): boolean {
  if (typeof type === 'function') return type.prototype !== undefined && value instanceof type;
  if (type === builtInTypes.Integer || type === builtInTypes.Long) return Number.isInteger(value);
  const kinds = { string: builtInTypes.String, number: builtInTypes.Double, boolean: builtInTypes.Boolean };
  return type !== undefined && type === kinds[typeof value as keyof typeof kinds];
}
