import type { AttributeValue, Span } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import type { Injection } from './injection-words.js';
import type { Rollback } from './rollback-words.js';

/** Any attribute value as text. Spans can come from anywhere, so no key is trusted to have its usual type. */
export function show(value: AttributeValue): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

export function text({ attributes }: Pick<Span, 'attributes'>, key: string): string | undefined {
  const value = attributes[key];
  return value === undefined || value === null ? undefined : show(value);
}

export function texts(span: Span, key: string): string[] {
  const value = span.attributes[key];
  return value === undefined || value === null ? [] : [value].flat().map(show);
}

export function flag(span: Span, key: string): boolean {
  return span.attributes[key] === true;
}

export function errorOf(span: Span): Record<'type' | 'message' | 'stack', string | undefined> {
  const thrown = span.events?.findLast(({ name }) => name === 'exception') ?? { attributes: {} };
  return {
    type: text(span, Attr.errorType) ?? text(thrown, 'exception.type'),
    message: span.statusMessage ?? text(thrown, 'exception.message'),
    stack: text(thrown, 'exception.stacktrace'),
  };
}

export function injectionOf(span: Span): Injection {
  return {
    sources: texts(span, Attr.injectSources),
    reason: text(span, Attr.injectReason),
    wanted: text(span, Attr.injectWanted),
    passedOver: texts(span, Attr.injectPassedOver),
    propertyKeys: texts(span, Attr.injectPropertyKeys),
    earlyReference: flag(span, Attr.injectEarlyReference),
    via: text(span, Attr.injectVia),
  };
}

export function rollbackOf(span: Span): Rollback {
  return {
    cause: text(span, Attr.rollbackCause),
    decidedBy: text(span, Attr.rollbackDecidedBy),
    errorType: text(span, Attr.rollbackErrorType),
    errorMessage: text(span, Attr.rollbackErrorMessage),
  };
}

/** Every span of a run has these, so they would match everything. */
const UNSEARCHED = new Set<string>([Attr.contextId, Attr.contextName]);
const searchTexts = new WeakMap<Span, string>();

/** What a search looks through, in lower case. */
export function searchText(span: Span): string {
  let found = searchTexts.get(span);
  if (found === undefined) {
    const parts = [span.name, span.spanId, span.statusMessage];
    for (const key in span.attributes) if (!UNSEARCHED.has(key)) parts.push(text(span, key));
    found = parts.join('\n').toLowerCase();
    searchTexts.set(span, found);
  }
  return found;
}
