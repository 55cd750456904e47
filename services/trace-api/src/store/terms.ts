import type { Attributes, AttributeValue } from '@beanscope/shared/api';
import type { SpanRecord } from '../span.js';
import { TermSet } from './term-set.js';

/**
 * A term is a hash of something that a trace can be searched by. Stores index terms to find candidates, and
 * the spans themselves give the last word. The hash is part of the stored format.
 */
export interface SpanCriteria {
  service?: string;
  name?: string;
  attributes: [key: string, value: string][];
}

const SERVICE = 1;
const NAME = 2;
const ATTRIBUTE = 3;
export const STATUS_TERMS = { error: 4, open: 5 } as const;
/** Stands for every term. The terms of a very rich resource would otherwise be indexed again for each trace. */
export const ANY_TERM = 6;
const MAX_RESOURCE_TERMS = 256;

/** Such a time differs on every span and nobody searches by it: indexing it would only fill the signatures. */
const isIndexed = (key: string): boolean => !(key.endsWith('_ns') && key.startsWith('beanscope.'));

/** FNV-1a, cut to 30 bits so that V8 keeps it unboxed. */
function hash(seed: number, text: string): number {
  let value = Math.imul(seed ^ 0x811c9dc5, 0x01000193);
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), 0x01000193);
  return value >>> 2;
}

/** By key: its own hash, and its last value with that value's term. Most spans repeat the one before. */
const keys = new Map<string, { seed: number; value: string | undefined; term: number }>();
const REMEMBERED_LENGTH = 256;

function attributeTerm(key: string, value: string): number {
  let known = keys.get(key);
  if (!known) {
    if (keys.size >= 4096) keys.clear();
    known = { seed: hash(ATTRIBUTE, key), value: undefined, term: 0 };
    if (key.length <= REMEMBERED_LENGTH) keys.set(key, known);
  }
  if (known.value !== value) {
    known.term = hash(known.seed, value);
    known.value = value.length <= REMEMBERED_LENGTH ? value : undefined;
  }
  return known.term;
}

function addAttributes(terms: TermSet, attributes: Attributes): void {
  for (const key in attributes) {
    const value = attributes[key] as AttributeValue;
    if (typeof value === 'number' && !isIndexed(key)) continue;
    if (typeof value !== 'object') terms.add(attributeTerm(key, String(value)));
    else if (Array.isArray(value)) {
      for (const item of value) if (typeof item !== 'object') terms.add(attributeTerm(key, String(item)));
    }
  }
}

const resourceTerms = new WeakMap<object, number[]>();
const gathered = new TermSet();

export function termsOfSpans(spans: readonly SpanRecord[]): number[] {
  const terms = gathered;
  let resource: SpanRecord['resource'] | undefined;
  for (const span of spans) {
    if (span.resource !== resource) {
      resource = span.resource;
      for (const term of termsOfResource(span)) terms.add(term);
    }
    terms.add(hash(NAME, span.name));
    if (span.status === 'error') terms.add(STATUS_TERMS.error);
    if (span.open) terms.add(STATUS_TERMS.open);
    addAttributes(terms, span.attributes);
    if (span.events) for (const event of span.events) addAttributes(terms, event.attributes);
  }
  return terms.take();
}

function termsOfResource({ resource, service }: SpanRecord): number[] {
  let known = resourceTerms.get(resource);
  if (!known) {
    const terms = new TermSet();
    terms.add(hash(SERVICE, service));
    addAttributes(terms, resource.fields.attributes);
    known = terms.take();
    if (known.length > MAX_RESOURCE_TERMS) known = [ANY_TERM];
    resourceTerms.set(resource, known);
  }
  return known;
}

/** One thing that some span of a trace must have. Without a term, the index knows nothing of it. */
export interface Criterion {
  term: number | undefined;
  isMetBy(span: SpanRecord): boolean;
}

/** Each criterion may be met by a different span. A list matches by any of its items. */
export function criteriaOf({ service, name, attributes }: SpanCriteria): Criterion[] {
  const criteria = attributes.map(([key, wanted]): Criterion => {
    const has = (owner: { attributes: Attributes }): boolean =>
      Object.hasOwn(owner.attributes, key) &&
      ([owner.attributes[key]] as unknown[]).flat().some((item) => typeof item !== 'object' && String(item) === wanted);
    return {
      term: isIndexed(key) ? attributeTerm(key, wanted) : undefined,
      isMetBy: (span) => has(span) || has(span.resource.fields) || (span.events?.some(has) ?? false),
    };
  });
  if (service !== undefined)
    criteria.push({ term: hash(SERVICE, service), isMetBy: (span) => span.service === service });
  if (name !== undefined) criteria.push({ term: hash(NAME, name), isMetBy: (span) => span.name === name });
  return criteria;
}

export const termsOfCriteria = (criteria: SpanCriteria): number[] =>
  criteriaOf(criteria).flatMap(({ term }) => term ?? []);
