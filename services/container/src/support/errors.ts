import type { AbstractClass } from './objects.js';

/** Sets each class's `name` from its key, which a minifier leaves alone. */
export function nameErrors(classes: Record<string, AbstractClass<Error>>): void {
  for (const [name, type] of Object.entries(classes)) {
    Object.defineProperty(type.prototype, 'name', { value: name, writable: true, configurable: true });
  }
}

/** A call was made at a time when it cannot work. */
export class IllegalStateError extends Error {}

nameErrors({ IllegalStateError });

/** Anything can be thrown, including values that cannot be turned into text. */
export function messageOf(error: unknown): string {
  try {
    if (error instanceof AggregateError && error.message === '') return error.errors.map(messageOf).join('; ');
    return error instanceof Error ? String(error.message) : String(error);
  } catch {
    return 'a value that cannot be printed';
  }
}

export function errorName(error: unknown): string {
  if (!(error instanceof Error)) return error === null ? 'null' : typeof error;
  return error.name === 'Error' ? error.constructor.name || 'Error' : error.name;
}

export function describeError(error: unknown): string {
  return error instanceof Error ? `${errorName(error)}: ${messageOf(error)}` : messageOf(error);
}

/** For failures that have no caller to reach, such as a destroy method that throws. */
export function warn(message: string): void {
  console.warn(`beanscope: ${message}`);
}

/** The text with a caret under one place, cut to a window when it is long. */
export function pointAt(text: string, position: number): string {
  const from = Math.max(0, position - 100);
  const shown = text.slice(from, position + 100).replace(/\s/g, ' ');
  return `  ${shown}\n  ${' '.repeat(position - from)}^`;
}
