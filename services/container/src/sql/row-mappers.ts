import { accessorOf, attempt, read, writableNames } from '../beans/creation/properties.js';
import { convert, typeOfInitial } from '../beans/definitions/convert.js';
import { propertyTypes } from '../beans/definitions/declarations.js';
import { messageOf } from '../support/errors.js';
import { type Class, isClass, methodOf, putOwn, type Untyped } from '../support/objects.js';
import { type ColumnType, isColumnType, readColumn } from './columns.js';
import { InvalidDataAccessApiUsageError } from './errors.js';

export type Row = Record<string, Untyped>;
export type RowMapper<T> = (row: Row, index: number) => T;

/** A column's name in any case, or its place from 1. */
type Column = string | number;

/** A row, with JDBC's ways to read it. As there, NULL gives 0 as a number and false as a boolean. */
export interface ResultSet extends Row {
  getObject(column: Column): Untyped;
  getString(column: Column): string;
  getInt(column: Column): number;
  getLong(column: Column): number;
  getFloat(column: Column): number;
  getDouble(column: Column): number;
  getBoolean(column: Column): boolean;
  getDate(column: Column): Date;
  getTimestamp(column: Column): Date;
}

/** Spring's RowMapper. */
export interface RowMapperObject<T> {
  mapRow(row: ResultSet, index: number): T;
}

export type Mapper<T> = RowMapper<T> | RowMapperObject<T>;

/** What a row's properties cannot tell: they keep one value for a name, and put a name such as `1` first. */
const cells = new WeakMap<Row, { names: readonly string[]; values: readonly unknown[] }>();

function columnOf(row: Row, column: Column): unknown {
  const { names, values } = cells.get(row) ?? { names: Object.keys(row), values: Object.values(row) };
  let place = typeof column === 'number' ? column - 1 : names.indexOf(column);
  if (place < 0 && typeof column === 'string')
    place = names.findIndex((one) => one.toLowerCase() === column.toLowerCase());
  if (place in names) return values[place];
  throw new InvalidDataAccessApiUsageError(`The row has no column ${column}. It has ${names.join(', ')}.`);
}

const getterTypes: [names: string, type?: ColumnType, ofNull?: unknown][] = [
  ['Object'],
  ['String', String],
  ['Int Long Float Double', Number, 0],
  ['Boolean', Boolean, false],
  ['Date Timestamp', Date],
];

const getters = Object.fromEntries(
  getterTypes.flatMap(([names, type, ofNull = null]) => {
    function value(this: Row, column: Column): unknown {
      const found = columnOf(this, column);
      return type ? (readColumn(found, type) ?? ofNull) : found;
    }
    return names.split(' ').map((name) => [`get${name}`, { value, enumerable: false }]);
  }),
);

export const isMapper = (given: unknown): boolean =>
  typeof given === 'function' || methodOf(given, 'mapRow') !== undefined;

const readsProperties = (mapper: unknown): mapper is BeanPropertyRowMapper<Untyped> =>
  mapper instanceof BeanPropertyRowMapper && mapper.mapRow === BeanPropertyRowMapper.prototype.mapRow;

/** Whether a mapper is given JDBC's getters, and so needs its rows from `resultSetOf`. */
export const readsResultSet = (mapper: unknown): boolean =>
  typeof mapper === 'object' && isMapper(mapper) && !readsProperties(mapper);

export function resultSetOf(names: readonly string[], values: readonly unknown[]): ResultSet {
  const row: Row = Object.fromEntries(names.map((name, place) => [name, values[place]]));
  cells.set(row, { names, values });
  return Object.defineProperties(row, getters) as ResultSet;
}

export function mapperOf<T>(mapper: Mapper<T>): RowMapper<T> {
  if (typeof mapper === 'function') {
    if (!isClass(mapper) || !String(mapper).startsWith('class')) return mapper;
    const fix = 'mapRow' in mapper.prototype ? `new ${mapper.name}()` : `new BeanPropertyRowMapper(${mapper.name})`;
    throw new InvalidDataAccessApiUsageError(`A class is no row mapper. Write ${fix}.`);
  }
  if (readsProperties(mapper)) return (row) => mapper.mapRow(row);
  if (isMapper(mapper)) return (row, index) => mapper.mapRow(row as ResultSet, index);
  throw new InvalidDataAccessApiUsageError('A row mapper is a function, or an object with a mapRow method.');
}

const letters = (name: string): string => name.replace(/[_ ]/g, '').toLowerCase();

type Write = (bean: Untyped, value: unknown) => void;

/** Makes an instance for each row, and puts `first_name` into `firstName`. A column without a property is left out. */
export class BeanPropertyRowMapper<T extends object> implements RowMapperObject<T> {
  readonly #type: Class<T>;
  readonly #writers = new Map<string, Write | undefined>();

  constructor(type: new () => T) {
    if (!isClass(type)) throw new TypeError('A BeanPropertyRowMapper needs the class that it makes.');
    this.#type = type;
  }

  #writerFor(bean: T, column: string): Write | undefined {
    const declared = propertyTypes(this.#type);
    const names = [...writableNames(bean), ...Object.keys(declared)];
    // The compiler has erased every field, so the columns alone tell the names.
    const derived = (/[a-z]/.test(column) ? column : column.toLowerCase()).replace(/_+(.)/g, (_, next) =>
      next.toUpperCase(),
    );
    const name = names.length === 0 ? derived : names.find((one) => letters(one) === letters(column) && one[0] !== '_');
    if (name === undefined) return undefined;
    const initial = typeOfInitial(attempt(() => read(bean, name)));
    const type = declared[name] ?? (isColumnType(initial) ? initial : undefined);
    const label = `${this.#type.name}.${name}`;
    const setter = accessorOf(bean, 'set', name);
    const converted = (value: unknown): unknown => {
      try {
        return isColumnType(type)
          ? readColumn(value, type)
          : typeof value === 'string'
            ? convert(value, type, label)
            : value;
      } catch (cause) {
        throw new InvalidDataAccessApiUsageError(`The column ${column} does not fit ${label}. ${messageOf(cause)}`, {
          cause,
        });
      }
    };
    if (setter) return (target, value) => setter.call(target, converted(value));
    return names.length === 0
      ? (target, value) => putOwn(target, name, value)
      : (target, value) => Reflect.set(target, name, converted(value));
  }

  mapRow(row: Row): T {
    const bean = new this.#type();
    const columns = Object.keys(row);
    for (const column of columns)
      if (!this.#writers.has(column)) this.#writers.set(column, this.#writerFor(bean, column));
    if (!columns.some((column) => this.#writers.get(column))) {
      throw new InvalidDataAccessApiUsageError(
        `${this.#type.name} has a property for none of the columns ${columns.join(', ')}. Add fields, or rename the columns with AS.`,
      );
    }
    for (const column of columns) this.#writers.get(column)?.(bean, row[column]);
    return bean;
  }
}
