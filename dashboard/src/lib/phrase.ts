/** A sentence in parts, so that a page can set names as code and link beans without parsing any text. */
export type Phrase = Part[];
export type Part = string | { code: string } | { bean: string };

export const code = (text: string): Part => ({ code: text });
export const bean = (name: string): Part => ({ bean: name });

export function say(strings: TemplateStringsArray, ...values: (Part | Phrase)[]): Phrase {
  return strings.flatMap((text, index) => [text, values[index] ?? ''].flat()).filter((part) => part !== '');
}

const LIST_LIMIT = 12;

/** `a`, `a and b`, `a, b and c`; a long list ends with how many more there are. */
export function list(parts: Part[]): Phrase {
  const shown =
    parts.length > LIST_LIMIT ? [...parts.slice(0, LIST_LIMIT), `${parts.length - LIST_LIMIT} more`] : parts;
  return shown.flatMap((part, index) => (index === 0 ? [part] : [index === shown.length - 1 ? ' and ' : ', ', part]));
}

export function plainText(phrase: Phrase): string {
  return phrase.map((part) => (typeof part === 'string' ? part : 'code' in part ? part.code : part.bean)).join('');
}
