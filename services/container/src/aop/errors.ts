import { BeansError } from '../beans/errors.js';
import { nameErrors, pointAt } from '../support/errors.js';

/** An aspect or advisor cannot work as it is written. */
export class AopConfigError extends BeansError {}

export class PointcutError extends AopConfigError {
  constructor(
    message: string,
    readonly reason: 'syntax' | 'unknown-type' | 'unknown-pointcut' | 'unsupported',
  ) {
    super(message);
  }
}

/** Advice cannot be applied to this call. */
export class AopInvocationError extends Error {}

nameErrors({ AopConfigError, PointcutError, AopInvocationError });

export function pointcutError(
  subject: string,
  text: string,
  at: number,
  message: string,
  reason: PointcutError['reason'],
): Error {
  return new PointcutError(`The pointcut of ${subject} cannot be used: ${message}\n${pointAt(text, at)}`, reason);
}
