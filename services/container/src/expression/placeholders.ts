import { didYouMean } from '../support/spelling.js';
import { PlaceholderResolutionError } from './errors.js';

export interface PropertyLookup {
  /** The value as it is stored, placeholders and all. */
  raw(key: string): string | undefined;
  /** For suggesting a spelling. */
  keys(): Iterable<string>;
  /** Whether a placeholder without a value stays in the text. */
  readonly lenient?: boolean;
}

const deepest = 64;
const mostPlaceholders = 10_000;
const longestResult = 1_000_000;

/** The place of the brace that closes the one before `from`, or -1. */
function closingBrace(text: string, from: number): number {
  for (let index = from, depth = 0; index < text.length; index++) {
    if (text[index] === '{') depth++;
    else if (text[index] === '}' && depth-- === 0) return index;
  }
  return -1;
}

/** The first colon that is not inside a nested placeholder. */
function separator(content: string): number {
  for (let index = 0, depth = 0; index < content.length; index++) {
    if (content[index] === '{') depth++;
    else if (content[index] === '}') depth--;
    else if (content[index] === ':' && depth === 0) return index;
  }
  return -1;
}

class Resolver {
  #count = 0;
  #depth = 0;
  readonly #open: string[] = [];

  constructor(
    private readonly properties: PropertyLookup,
    private readonly subject: string,
    private readonly keysRead: string[],
  ) {}

  #refuse(reason: string): never {
    throw new PlaceholderResolutionError(`${this.subject} ${reason}`);
  }

  resolve(text: string): string {
    if (++this.#depth > deepest) this.#refuse(`has placeholders nested more than ${deepest} deep. Flatten them.`);
    let result = '';
    let done = 0;
    for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', done)) {
      const end = closingBrace(text, start + 2);
      if (end < 0) break;
      const whole = text.slice(start, end + 1);
      const escaped = start > done && text[start - 1] === '\\';
      result +=
        text.slice(done, escaped ? start - 1 : start) +
        (escaped ? whole : (this.#valueOf(whole.slice(2, -1)) ?? whole));
      done = end + 1;
      if (++this.#count > mostPlaceholders || result.length > longestResult) {
        this.#refuse(`expands past the limit of ${mostPlaceholders} placeholders or ${longestResult} characters.`);
      }
    }
    this.#depth--;
    return result + text.slice(done);
  }

  #valueOf(content: string): string | undefined {
    // A key may itself hold a colon.
    const colon = this.properties.raw(content) === undefined ? separator(content) : -1;
    const key = this.resolve(colon < 0 ? content : content.slice(0, colon));
    if (!this.keysRead.includes(key)) this.keysRead.push(key);
    if (this.#open.includes(key))
      this.#refuse(`needs a property that refers to itself: ${[...this.#open, key].join(' -> ')}.`);
    const raw = this.properties.raw(key);
    if (raw !== undefined) {
      this.#open.push(key);
      const value = this.resolve(raw);
      this.#open.pop();
      return value;
    }
    if (colon >= 0) return this.resolve(content.slice(colon + 1));
    if (this.properties.lenient) return undefined;
    const through = this.#open.length > 0 ? ` (through '${this.#open.join("', '")}')` : '';
    const hint = didYouMean(key, this.properties.keys()) || ` Set it, or give a default: \${${key}:default}.`;
    return this.#refuse(`needs the property '${key}'${through}, which is not set.${hint}`);
  }
}

/** Replaces each `${key}` and `${key:default}`. The keys that it asked for are added to `keysRead`. */
export function resolvePlaceholders(
  text: string,
  properties: PropertyLookup,
  subject = 'The text',
  keysRead: string[] = [],
): string {
  return text.includes('${') ? new Resolver(properties, subject, keysRead).resolve(text) : text;
}
