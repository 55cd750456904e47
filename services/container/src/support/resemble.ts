import type { AnyFunction, MemberKey, Untyped } from './objects.js';

/** reflect-metadata keeps what it knows by identity, so a stand-in needs its own copy. */
export function copyMetadata(to: object, from: object, member?: MemberKey): void {
  const reflect = Reflect as Untyped;
  for (const key of reflect.getOwnMetadataKeys?.(from, member) ?? [])
    reflect.defineMetadata(key, reflect.getOwnMetadata(key, from, member), to, member);
}

/**
 * Makes a function pass for the one that it stands for. Libraries go by a function's name, length, source,
 * members and metadata, and by whether it is async.
 */
export function resemble(copy: AnyFunction, original: AnyFunction): AnyFunction {
  Object.defineProperties(copy, {
    name: { value: original.name },
    length: { value: original.length },
    toString: { value: () => original.toString(), writable: true, configurable: true },
  });
  copyMetadata(copy, original);
  return Object.setPrototypeOf(copy, original);
}

/** What a bound stand-in stands for. bind() keeps a function's prototype, and that of a stand-in is its original. */
export function originalOfBound(bound: AnyFunction): AnyFunction | undefined {
  const above = Object.getPrototypeOf(bound);
  return typeof above === 'function' && !Object.hasOwn(above, 'constructor') ? above : undefined;
}
