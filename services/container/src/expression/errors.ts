import { hideInSpans } from '../spans/values.js';
import { nameErrors, pointAt } from '../support/errors.js';

/** The root of the errors of `${...}` and `#{...}`. */
export class BeanExpressionError extends Error {}

/** A placeholder has no value, or its value leads back to itself. */
export class PlaceholderResolutionError extends BeanExpressionError {}
export class SpelParseError extends BeanExpressionError {}
export class SpelEvaluationError extends BeanExpressionError {}

nameErrors({ BeanExpressionError, PlaceholderResolutionError, SpelParseError, SpelEvaluationError });

/** What went wrong at one place of an expression, before it is known whose expression it is. */
export class Fault extends Error {
  constructor(
    message: string,
    readonly at: number,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Adds the expression with a caret. Placeholders may have put secrets into it, so spans do not get it. */
export function located(Type: typeof BeanExpressionError, fault: Fault, text: string, subject: string): Error {
  const excerpt = pointAt(text, Math.min(fault.at, text.length));
  const options = fault.cause === undefined ? undefined : { cause: fault.cause };
  const quoted = fault.message.match(/'[^']*'/g) ?? [];
  return hideInSpans(new Type(`${subject}: ${fault.message}\n${excerpt}`, options), [excerpt, ...quoted]);
}
