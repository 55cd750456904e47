import { Fault } from './errors.js';

export interface Token {
  kind: 'number' | 'string' | 'name' | 'symbol' | 'end';
  text: string;
  at: number;
}

const patterns: [Token['kind'], RegExp][] = [
  ['number', /0[xX][\da-fA-F]+[lL]?|\d+(\.\d+)?([eE][+-]?\d+)?[lLfFdD]?/y],
  ['string', /'(?:[^']|'')*'|"(?:[^"]|"")*"/y],
  ['symbol', /[?^$!]\[|\?[.:]|[<>=!]=|&&|\|\||[-+*/%^<>!?:.,()[\]{}@&#=]/y],
  ['name', /[\p{L}_$][\p{L}\p{N}_$]*/uy],
];

/** Reads one token at a time, since the text after an expression's closing brace is not SpEL. */
export function tokenAt(text: string, from: number): Token {
  let at = from;
  while (/\s/.test(text[at] ?? '')) at++;
  if (at >= text.length) return { kind: 'end', text: '', at };
  for (const [kind, pattern] of patterns) {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    if (found) return { kind, text: found[0], at };
  }
  const isQuote = text[at] === "'" || text[at] === '"';
  throw new Fault(isQuote ? 'this quote is never closed.' : `the character '${text[at]}' has no meaning here.`, at);
}

export function unquote({ text }: Token): string {
  const quote = text[0] as string;
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}
