import { types } from 'node:util';
import { isDeclaredAsync, type Method, memberOf, methodMarked, methodsOf, nearestMarked } from '../aop/methods.js';
import { type AbstractClass, type AnyFunction, isGenerator, isPlainObject, lineage } from '../support/objects.js';
import { originalOfBound } from '../support/resemble.js';
import { transactionalMark } from './definition.js';

// A method that was bound while it had no wrapper passes neither a wrapper nor the proxy.

/** A field may hold a large table of data, while one of handlers is small. */
const mostRead = 100;
/** Only a call can tell whether a plain method gives a promise. One that returns no call's result hardly does. */
const mayGivePromise = /\breturn\b[^;]*\(|\.then\(|\bPromise\b/;

/** The value of a field, or the entries of a table in it. No getter is run. */
function heldIn(value: unknown): unknown[] {
  if (types.isProxy(value)) return [];
  if (types.isMap(value) || types.isSet(value)) return value.size > mostRead ? [] : [...value.values()];
  if (!Array.isArray(value) && !isPlainObject(value)) return [value];
  if (Array.isArray(value) && value.length > mostRead) return [];
  return Object.keys(value as object)
    .slice(0, mostRead)
    .map((key) => Object.getOwnPropertyDescriptor(value, key)?.value);
}

/** The bound functions in a bean's fields that lead to no wrapper. */
function bareBindingsOf(bean: object): { field: string; name: unknown }[] {
  return Object.keys(bean).flatMap((field) =>
    heldIn(Object.getOwnPropertyDescriptor(bean, field)?.value)
      .filter((value): value is AnyFunction => typeof value === 'function' && !originalOfBound(value as AnyFunction))
      .map(({ name }) => ({ field, name }))
      .filter(({ name }) => typeof name === 'string' && name.startsWith('bound ')),
  );
}

/** A name does not tell whose method was bound, so the source of the class is asked. */
function isHandedOut(type: AbstractClass, { name }: Method, field: string): boolean {
  const member = `this\\.${name.replace(/\W/g, '\\$&')}`;
  // In the method's own place the function is covered, and only a copy that was taken from there is not.
  const use = new RegExp(field === name ? `${member}\\s*[,;)\\]}]` : `${member}\\.bind\\(this\\b`);
  return lineage(type).some((owner) => use.test(Function.prototype.toString.call(owner)));
}

function whyLost(method: Method): string | undefined {
  if (!nearestMarked(method, transactionalMark) || memberOf(method)?.has(transactionalMark) || isGenerator(method.body))
    return undefined;
  if (methodMarked(method, transactionalMark) || isDeclaredAsync(method))
    return 'it only inherits the mark, and was bound before the context knew its class. Put @Transactional on the method itself';
  return mayGivePromise.test(String(method.body))
    ? 'the mark on a class reaches a bound method only if that is async. If it returns a promise, declare it async'
    : undefined;
}

/** Warns of the transactional methods that a new bean holds bound, without their transaction. */
export function lostBindings(type: AbstractClass, bean: object): string[] {
  const bindings = bareBindingsOf(bean);
  if (bindings.length === 0) return [];
  return methodsOf(Object.create(type.prototype), []).flatMap((method) => {
    const bound = bindings.find(
      ({ field, name }) => name === `bound ${method.name}` && isHandedOut(type, method, field),
    );
    const why = bound && whyLost(method);
    return why
      ? [`${type.name}.${method.name}, as bound in the field '${bound.field}', gets no transaction: ${why}.`]
      : [];
  });
}
