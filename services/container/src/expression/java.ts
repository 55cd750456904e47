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
  return String(value ?? null);
}

function checkLength(parts: string[], separator: string): string {
  if (parts.reduce((sum, part) => sum + part.length + separator.length, 0) > longestText) {
    throw new RangeError(`the result would have more than ${longestText} characters`);
  }
  return parts.join(separator);
}

function splitText(text: string, source: string): string[] {
  const parts = withPattern(String(source), '', (pattern) => text.split(pattern));
  while (parts.length > 1 && parts.at(-1) === '') parts.pop();
  return parts;
}

function replaceMatches(text: string, source: string, replacement: string, flags: string): string {
  if (text.length * String(replacement).length > 16 * longestText) throw new RangeError('the result could be too long');
  return withPattern(String(source), flags, (pattern) =>
    text.replace(
      pattern,
      String(replacement).replaceAll('$0', () => '$&'),
    ),
  );
}

const common: Methods = { toString: show, equals: isSame };

const ofText: Methods = {
  ...common,
  ...native(
    String.prototype,
    'toUpperCase toLowerCase trim charAt indexOf lastIndexOf startsWith endsWith substring slice includes concat',
  ),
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
  subList: (items, from, to) => [...items].slice(from, to),
  slice: (items, from, to) => [...items].slice(from, to),
  get(items, index) {
    const list = [...items];
    if (!Number.isInteger(index) || index < 0 || index >= list.length)
      throw new RangeError(`there is no item ${index} among ${list.length}`);
    return list[index];
  },
};

const ofMap: Methods = {
  equals: isSame,
  size: (map) => asMap(map).size,
  isEmpty: (map) => asMap(map).size === 0,
  get: (map, key) => asMap(map).get(key),
  getOrDefault: (map, key, fallback) => asMap(map).get(key) ?? fallback,
  containsKey: (map, key) => asMap(map).has(key),
  has: (map, key) => asMap(map).has(key),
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

function numberFrom(given: unknown, whole: boolean): number {
  const number = String(given).trim() === '' ? Number.NaN : Number(given);
  if (whole ? !Number.isSafeInteger(number) : Number.isNaN(number))
    throw new RangeError(`it is given no ${whole ? 'whole ' : ''}number`);
  return number;
}

const integer = (given: unknown): number => numberFrom(given, true);
const decimal = (given: unknown): number => numberFrom(given, false);
const truth = (given: unknown): boolean => String(given).toLowerCase() === 'true';

/** Copies, so that no expression holds a global. */
const builtInTypes: Record<string, object> = {
  Math: Object.fromEntries(Object.getOwnPropertyNames(Math).map((name) => [name, Math[name as keyof Math]])),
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
