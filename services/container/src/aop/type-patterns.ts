import type { BeanType } from '../beans/bean-type.js';
import { typesOf } from '../beans/hooks.js';
import { classMarked, type Mark } from '../beans/metadata.js';
import type { AbstractClass } from '../support/objects.js';
import { didYouMean } from '../support/spelling.js';
import { matchesSequence, matchesWildcard } from '../support/wildcard.js';
import type { Reader } from './reader.js';

/** A plain object has no class, and fits only `*`. */
export type TypeTest = (type: AbstractClass | undefined) => boolean;

const joinTypes = {
  both:
    (a: TypeTest, b: TypeTest): TypeTest =>
    (type) =>
      a(type) && b(type),
  either:
    (a: TypeTest, b: TypeTest): TypeTest =>
    (type) =>
      a(type) || b(type),
  negated:
    (a: TypeTest): TypeTest =>
    (type) =>
      !a(type),
};

export const isWild = (name: string): boolean => name.includes('*') || name.includes('..');

/** As in Java, a bare name may be one from the aspect's own package. */
function lookUp<T>(reader: Reader, name: string, find: (name: string) => T | undefined): T | undefined {
  const { aspect, nameOf } = reader.scope;
  return find(name) ?? (aspect && find(nameOf(aspect).replace(/[^.]*$/, '') + name));
}

function unknown(reader: Reader, what: string, name: string, at: number): never {
  const known = reader.scope.knownNames();
  const full = known.find((other) => other.endsWith(`.${name}`));
  const isParameter = /^[a-z]\w*$/.test(name) && reader.text[at - 1] === '(';
  const advice = isParameter
    ? ' Parameters are not bound by name: read joinPoint.args or joinPoint.getAnnotation(...).'
    : ` Add it to the context's types: { '${name}': ... }.`;
  const hint = full ? ` Did you mean '${full}'?` : didYouMean(name, known) || advice;
  return reader.fail(`the ${what} '${name}' is not known.${hint}`, at, 'unknown-type');
}

export function findType(reader: Reader, name: string): BeanType | undefined {
  return lookUp(reader, name, reader.scope.type);
}

export function resolveType(reader: Reader, name: string, at: number): BeanType {
  if (name === 'Object' || name === 'java.lang.Object') return Object;
  return findType(reader, name) ?? unknown(reader, 'type', name, at);
}

export function exactName(reader: Reader, wanted: string): string {
  const { at } = reader;
  const name = reader.name(wanted);
  return isWild(name) || name.endsWith('.')
    ? reader.fail(`${wanted} must be named exactly here, without * or ..`, at)
    : name;
}

export function readAnnotation(reader: Reader): Mark<unknown> {
  const { at } = reader;
  const name = exactName(reader, 'an annotation');
  return lookUp(reader, name, reader.scope.annotation) ?? unknown(reader, 'annotation', name, at);
}

export function isSubtype(type: AbstractClass | undefined, ancestor: BeanType): boolean {
  return ancestor === Object || typesOf(type).includes(ancestor);
}

/** `*` stays inside one part of a name, and `..` stands for any number of parts. */
function wildTest(reader: Reader, name: string): (type: BeanType) => boolean {
  // A class without a dotted name has no package, and `*..` should still find it.
  const parts = name
    .replace(/^\*\.\./, '..')
    .replaceAll('..', '.\0.')
    .split('.')
    .filter(Boolean);
  return (type) => {
    const full = typeof type === 'function' ? reader.scope.nameOf(type) : type.name;
    return matchesSequence(parts, full.split('.'), (part) => part === '\0', matchesWildcard);
  };
}

export function namedTypeTest(reader: Reader, name: string, at: number, withSubtypes: boolean): TypeTest {
  if (name === '*') return () => true;
  if (name.endsWith('.') && !name.endsWith('..')) reader.fail(`'${name}' ends with a dot.`, at);
  if (isWild(name)) {
    const fits = wildTest(reader, name);
    return (type) => type !== undefined && (withSubtypes ? typesOf(type).some(fits) : fits(type));
  }
  const exact = resolveType(reader, name, at);
  return (type) => (withSubtypes ? isSubtype(type, exact) : type === exact);
}

/** `shop..*Service+`, `@shop.Tracked *`, and those joined by `&&`, `||` and `!`. */
export function readTypePattern(reader: Reader): TypeTest {
  const operand = (): TypeTest => {
    if (reader.take('@')) {
      const mark = readAnnotation(reader);
      const hasMark: TypeTest = (type) => classMarked(type, mark) !== undefined;
      return joinTypes.both(hasMark, reader.sees('(') || reader.sees('!') ? readTypePattern(reader) : operand());
    }
    const { at } = reader;
    const name = reader.name('a type pattern');
    return namedTypeTest(reader, name, at, reader.take('+'));
  };
  return reader.logic(operand, joinTypes);
}
