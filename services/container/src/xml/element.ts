import { BeanDefinitionStoreError } from '../beans/errors.js';
import { didYouMean } from '../support/spelling.js';

export interface Attribute {
  /** The short name of its namespace, such as `p`, or '' for none. */
  space: string;
  name: string;
  value: string;
  line: number;
}

export function xmlError(place: string, message: string, cause?: unknown): Error {
  return new BeanDefinitionStoreError(`${place}: ${message}`, cause === undefined ? undefined : { cause });
}

/** Spells out the characters that an editor shows as a space, or not at all. */
export function visible(text: string): string {
  return text.replace(
    /(?![ \t\n])[\p{Z}\p{C}]/gu,
    (sign) => `U+${(sign.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, '0')}`,
  );
}

/** An element, with the checks that keep anything unknown from passing unnoticed. */
export class Element {
  readonly children: Element[] = [];
  text = '';
  /** Where the first text that is not white space stands. */
  textLine: number | undefined;

  constructor(
    /** With our own prefix, whatever the file's is: `bean`, `aop:config`. */
    readonly tag: string,
    readonly attributes: readonly Attribute[],
    readonly file: string,
    readonly line: number,
  ) {}

  get source(): string {
    return `${this.file}:${this.line}`;
  }

  sourceOf(attribute: string): string {
    return `${this.file}:${this.#find(attribute)?.line ?? this.line}`;
  }

  #find(name: string): Attribute | undefined {
    return this.attributes.find((attribute) => attribute.space === '' && attribute.name === name);
  }

  fail(message: string, attribute?: string, cause?: unknown): never {
    throw xmlError(attribute ? this.sourceOf(attribute) : this.source, message, cause);
  }

  /** Each list is names with spaces between. `#text` among the children allows text, and `p:` or `c:` among the attributes those. */
  allow(attributes: string, children = ''): this {
    const names = attributes.split(' ').filter(Boolean);
    for (const { space, name, line } of this.attributes) {
      if (names.includes(space === '' ? name : `${space}:`)) continue;
      const plain = names.filter((known) => !known.endsWith(':'));
      const hint = didYouMean(name, plain) || (plain.length > 0 ? ` It takes ${plain.join(', ')}.` : ' It takes none.');
      throw xmlError(
        `${this.file}:${line}`,
        `<${this.tag}> has no attribute '${space ? `${space}:` : ''}${name}'.${hint}`,
      );
    }
    const tags = children.split(' ').filter(Boolean);
    if (!tags.includes('#text') && this.text.trim() !== '') {
      const attribute = ['bean', 'value'].find((name) => names.includes(name));
      const fix = tags.includes('value')
        ? 'Put it in <value>.'
        : attribute
          ? `Write it as ${attribute}="...".`
          : 'Remove it, or make it a comment.';
      // Where a value may stand, it may be a password.
      const shown = tags.includes('value') ? '' : `, "${visible(this.text.trim().split('\n')[0]?.slice(0, 20) ?? '')}"`;
      throw xmlError(`${this.file}:${this.textLine ?? this.line}`, `<${this.tag}> holds loose text${shown}. ${fix}`);
    }
    for (const child of this.children) {
      if (!tags.includes(child.tag) && child.tag !== 'description') child.#refuseIn(this, tags);
      if (child.tag === 'meta') child.allow('key value');
    }
    return this;
  }

  #refuseIn(parent: Element, tags: readonly string[]): never {
    const known = tags.filter((tag) => tag !== '#text');
    const prefixed = known.find((tag) => tag.split(':').at(-1) === this.tag.split(':').at(-1));
    const hint = prefixed
      ? ` Did you mean '${prefixed}'?`
      : didYouMean(this.tag, known) ||
        (known.length > 0 ? ` It may hold ${known.join(', ')}.` : ' It holds no elements.');
    const isMethodInjection = this.tag === 'lookup-method' || this.tag === 'replaced-method';
    return this.fail(
      `<${this.tag}> is not known inside <${parent.tag}>.${isMethodInjection ? ' Method injection is not supported: inject provider(...), or use around advice.' : hint}`,
    );
  }

  /** The children that mean something. */
  get content(): Element[] {
    return this.children.filter(({ tag }) => tag !== 'description' && tag !== 'meta');
  }

  all(tag: string): Element[] {
    return this.children.filter((child) => child.tag === tag);
  }

  /** As it is written. */
  raw(name: string): string | undefined {
    return this.#find(name)?.value;
  }

  /** Trimmed. An empty value counts as absent. */
  get(name: string): string | undefined {
    return this.raw(name)?.trim() || undefined;
  }

  required(name: string): string {
    return this.get(name) ?? this.fail(`<${this.tag}> needs the attribute '${name}'.`);
  }

  /** Split at commas, semicolons and white space. */
  list(name: string): string[] {
    return (
      this.get(name)
        ?.split(/[\s,;]+/)
        .filter(Boolean) ?? []
    );
  }

  oneOf<const T extends string>(name: string, choices: readonly T[]): T | undefined {
    const given = this.get(name);
    if (given === undefined || choices.includes(given as T)) return given as T | undefined;
    return this.fail(
      `${name}="${given}" is not allowed.${didYouMean(given, choices) || ` Choose from ${choices.join(', ')}.`}`,
      name,
    );
  }

  /** `default` counts as absent. */
  flag(name: string): boolean | undefined {
    const given = this.oneOf(name, ['true', 'false', 'default']);
    return given === undefined || given === 'default' ? undefined : given === 'true';
  }

  integer(name: string, resolve = (text: string): string => text): number | undefined {
    const given = this.get(name);
    if (given === undefined) return undefined;
    const text = resolve(given).trim();
    return /^[+-]?\d{1,15}$/.test(text) ? Number(text) : this.fail(`${name}="${given}" must be a whole number.`, name);
  }
}
