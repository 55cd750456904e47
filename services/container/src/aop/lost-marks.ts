import { type Mark, ownMetadata } from '../beans/definitions/metadata.js';
import {
  type AbstractClass,
  descriptorOf,
  isAsyncFunction,
  keyName,
  lineage,
  type Untyped,
} from '../support/objects.js';
import { annotationMarks } from './aspect-marks.js';

const labelOf = ({ name }: Mark<unknown>): string => `@${name.slice(name.lastIndexOf('.') + 1)}`;

/** Why each annotation on a member of a class can bring it no advice, and what to do about it. */
export function lostAnnotations(type: AbstractClass): string[] {
  return lineage(type).flatMap((owner) =>
    (ownMetadata(owner)?.members ?? []).flatMap(({ key, marks, isStatic, access }) => {
      const mark = [...marks.keys()].find((one) => annotationMarks.has(one));
      const isMethod = typeof descriptorOf(type.prototype, key)?.value === 'function';
      if (!mark || (isMethod && !isStatic)) return [];
      const why =
        isStatic || access
          ? 'no proxy sees a call of a static or #private method. Make it an ordinary method'
          : 'another decorator or a subclass has replaced the method with an accessor, which is never advised. Leave it a method';
      return `${labelOf(mark)} brings no advice to ${owner.name}.${keyName(key)}: ${why}.`;
    }),
  );
}

/** The fields into which a class writes an async function of its own. They look like methods, and get no advice. */
export function asyncFieldsOf(type: AbstractClass, bean: object): string[] {
  const isWrittenHere = (value: unknown): boolean =>
    typeof value === 'function' &&
    isAsyncFunction(value as Untyped) &&
    lineage(type).some((owner) => String(owner).includes(Function.prototype.toString.call(value)));
  return Object.keys(bean).filter(
    (key) => !(key in type.prototype) && isWrittenHere(Object.getOwnPropertyDescriptor(bean, key)?.value),
  );
}
