import { readFileSync } from 'node:fs';

export const table = (name) => JSON.parse(readFileSync(new URL(`tables/${name}.json`, import.meta.url), 'utf8'));

/** Spring's name for one of our errors. */
export const javaName = (error) =>
  /^(Fixture|App|Callback|Advice|Target)Error$/.test(error.constructor.name)
    ? error.constructor.name
    : error.name.replace(/Error$/, 'Exception');

export const rootCause = (error) => (error.cause instanceof Error ? rootCause(error.cause) : error);

/** A class with a name that is chosen at run time. */
export const classNamed = (name, Parent = Object) =>
  Object.defineProperty(Parent === Object ? class {} : class extends Parent {}, 'name', { value: name });

/** Applies a decorator as experimentalDecorators would. */
export function decorate(decorator, type, method) {
  if (method) decorator(type.prototype, method, Object.getOwnPropertyDescriptor(type.prototype, method));
  else decorator(type);
}
