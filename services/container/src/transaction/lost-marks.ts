import { asyncFieldsOf } from '../aop/lost-marks.js';
import { type Method, methodsOf, nearestMarked } from '../aop/methods.js';
import { classMarked, membersMarked } from '../beans/definitions/metadata.js';
import {
  type AbstractClass,
  descriptorOf,
  isGenerator,
  keyName,
  type MemberKey,
  type Untyped,
} from '../support/objects.js';
import { transactionalMark } from './definition.js';
import { declarationOf } from './wrapper.js';

// Where @Transactional cannot take effect. Each message names the member, the reason and the fix.

export function generatorWarning(label: string, asker: string): string {
  return (
    `${asker} gives no transaction to ${label}: a generator's body runs after the call has returned. ` +
    'Do its writes in an ordinary transactional method, or in a TransactionTemplate.'
  );
}

/** A plain iterator cannot await a statement. */
export const mayWrite = ({ key, body }: Method): boolean => isGenerator(body) && key !== Symbol.iterator;

/** A getter that hands out the wrapper, as those that bind methods do, has lost nothing. */
function keepsWrapper(type: AbstractClass, key: MemberKey): boolean {
  try {
    const given = Object.create(type.prototype)[key];
    return declarationOf(given) !== undefined || given.name === `bound ${keyName(key)}`;
  } catch {
    return false;
  }
}

export function lostTransactions(type: AbstractClass): string[] {
  const generators = methodsOf(Object.create(type.prototype), [])
    .filter((method) => mayWrite(method) && nearestMarked(method, transactionalMark))
    .map(({ name }) => generatorWarning(`${type.name}.${name}`, '@Transactional'));
  const replaced = membersMarked(type, transactionalMark)
    .map(({ member }) => member.key)
    .filter((key) => typeof descriptorOf(type.prototype, key)?.value !== 'function' && !keepsWrapper(type, key))
    .map(
      (key) =>
        `@Transactional may not reach ${type.name}.${keyName(key)}: another decorator or a subclass has replaced the method with an accessor. ` +
        'It has its transaction only if that calls the original. Leave it a method.',
    );
  return [...generators, ...replaced];
}

/** The async functions that a @Transactional class writes into its own fields. */
export function lostFields(type: AbstractClass, bean: Untyped): string[] {
  if (!classMarked(type, transactionalMark)) return [];
  return asyncFieldsOf(type, bean).map(
    (key) =>
      `@Transactional on the class gives no transaction to ${type.name}.${key}: it is a field. Make it a method.`,
  );
}
