import type { Piece } from './pieces.js';

// A statement as a tree of its brackets.

/** A word, sign or other piece. A bracket has what it encloses `inside`, and a mark the `index` of its value. */
export interface Token extends Piece {
  inside?: Token[];
  closer?: string;
  index?: number;
}

export const usesNumbers = (pieces: readonly Piece[]): boolean =>
  pieces.some(({ kind, text }) => kind === 'mark' && /^\$\d/.test(text));
export const isBlank = ({ kind, text }: Token): boolean => kind === 'comment' || text.trim() === '';
export const flatten = (tokens: readonly Token[]): Token[] =>
  tokens.flatMap((one) => [one, ...flatten(one.inside ?? [])]);

export function treeOf(pieces: readonly Piece[], isNumbered: boolean): Token[] {
  const open: Token[] = [{ kind: 'code', text: '', inside: [] }];
  let count = 0;
  for (const piece of pieces) {
    for (const text of piece.kind === 'code' ? (piece.text.match(/[\p{L}\p{N}_$]+|\s+|./gsu) ?? []) : [piece.text]) {
      const token: Token = { kind: piece.kind, text };
      const parent = open.at(-1) as Token;
      if (open.length > 1 && (text === ')' || text === ']')) {
        parent.closer = text;
        open.pop();
        continue;
      }
      parent.inside?.push(token);
      if (text === '(' || text === '[') open.push(Object.assign(token, { inside: [] }));
      else if (piece.kind !== 'mark') continue;
      else if (!isNumbered && text === '?') token.index = count++;
      else if (/^\$\d+$/.test(text)) token.index = Number(text.slice(1)) - 1;
    }
  }
  return open[0]?.inside ?? [];
}

export function splitAtCommas(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = [[]];
  for (const token of tokens) {
    if (token.text === ',') parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}
