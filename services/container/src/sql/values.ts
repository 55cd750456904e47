import { types } from 'node:util';
import { classOf, isObject, isPromise, methodOf, type Untyped } from '../support/objects.js';

// What a statement's values are to the drivers, which send `{}` for an object that they do not know.

const isIterator = (value: Untyped): boolean => typeof value?.next === 'function' && Symbol.iterator in value;

/** A list wherever it stands. */
export const isList = (value: unknown): value is Iterable<unknown> =>
  Array.isArray(value) || types.isSet(value) || isIterator(value);

/** A list inside an IN. Elsewhere a typed array is a blob, and another library's collection may be JSON. */
export const isIterable = (value: unknown): value is Iterable<unknown> =>
  isObject(value) &&
  Symbol.iterator in value &&
  !types.isUint8Array(value) &&
  !types.isStringObject(value) &&
  !types.isMap(value) &&
  !methodOf(value, 'toPostgres');

/** An iterator that is given again would be an empty list, for which `not in` holds everywhere. */
const drained = new WeakMap<object, unknown[]>();

export function itemsOf(list: Iterable<unknown>): unknown[] {
  if (Array.isArray(list)) return list;
  const items = drained.get(list) ?? [...list];
  if (isIterator(list)) drained.set(list, items);
  return items;
}

const writesItself = (value: unknown): boolean => Boolean(methodOf(value, 'toJSON') ?? methodOf(value, 'toPostgres'));

/** PostgreSQL would take the `{}` of a Set or an iterator for an empty array. */
export const asArray = (value: unknown): unknown => (isList(value) && !writesItself(value) ? itemsOf(value) : value);

export const isInvalidDate = (value: unknown): boolean => types.isDate(value) && Number.isNaN(value.getTime());

/** An item of a list as a column holds it. The drivers would send a URL or a Decimal as JSON, in quotes that no key has. */
export function asKey(item: unknown): unknown {
  if (!isObject(item) || types.isDate(item) || ArrayBuffer.isView(item) || methodOf(item, 'toPostgres')) return item;
  if (types.isAnyArrayBuffer(item)) return Buffer.from(item);
  const plain = types.isBoxedPrimitive(item) ? item.valueOf() : methodOf(item, 'toJSON')?.call(item);
  return plain === undefined || isObject(plain) ? item : plain;
}

/** An object that only a JSON column could equal, such as a row of an earlier query. */
export const isRecord = (value: unknown): boolean =>
  isObject(value) &&
  !Array.isArray(value) &&
  !ArrayBuffer.isView(value) &&
  !writesItself(value) &&
  classOf(value)?.name !== 'TypedParameter';

/** mysql.raw() works only where mysql2 pastes values into the text. Bound, it is `{}`. */
const isRawSql = (value: object): boolean => Object.keys(value).join() === 'toSqlString';

/** Says what a value is, and what to do, if its content would not reach the database. */
export function whyUnsendable(value: unknown): string | undefined {
  if (typeof value === 'function') return 'a function. Call it';
  if (!isObject(value) || methodOf(value, 'toPostgres')) return undefined;
  if (Array.isArray(value)) return whyUnsendable(value.find(whyUnsendable));
  if (isPromise(value) || methodOf(value, 'then')) return 'a promise. Await it';
  if (isInvalidDate(value)) return 'an invalid Date. Give a valid one, or null';
  if (writesItself(value)) return undefined;
  if (isRawSql(value)) return 'raw SQL, which cannot be bound. Write it into the statement';
  if (Symbol.asyncIterator in value) return 'a stream or an async iterator. Read it first';
  if (types.isMap(value)) return 'a Map. Give its keys(), or Object.fromEntries(map) for JSON';
  return isList(value) ? 'a Set or an iterator inside a list. Make it an array' : undefined;
}
