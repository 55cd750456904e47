export type Dialect = 'sqlite' | 'postgresql' | 'mysql';

/** A stretch of SQL. A `name` is a quoted one, a `mark` stands for a value, and `end` ends a statement. */
export interface Piece {
  kind: 'code' | 'comment' | 'literal' | 'name' | 'mark' | 'end';
  text: string;
}

const blockComment = String.raw`/\*[^]*?(?:\*/|$)`;
const plainString = `'[^']*(?:''[^']*)*'?`;
const escapedString = (quote: string): string =>
  String.raw`${quote}[^${quote}\\]*(?:(?:\\[^]|${quote}${quote})[^${quote}\\]*)*${quote}?`;
const number = String.raw`0[xX][\da-fA-F]+|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?`;
/** All three databases take whatever is not ASCII for a letter. */
const letters = String.raw`a-zA-Z_\x80-\uffff`;
const wordPart = String.raw`[${letters}\d$]`;
const word = `[${letters}]${wordPart}*`;
const kinds = ['end', 'comment', 'literal', 'name', 'mark'] as const;

function scanner(parts: Record<(typeof kinds)[number], string>, others = word): RegExp {
  return new RegExp(`${kinds.map((kind) => `(?<${kind}>${parts[kind]})`).join('|')}|${others}`, 'g');
}

/** MySQL runs what is inside `/*!50001 ...`, so only the edges of such a comment are one. No server has version 999999. */
const versionedStart = String.raw`/\*M?!(?!999999)\d*`;

function mysqlScanner(delimiter: string): RegExp {
  const end = delimiter.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  return scanner(
    {
      end,
      comment: String.raw`--(?=\s|$)[^\n]*|#[^\n]*|${versionedStart}|${blockComment}`,
      literal: `${escapedString("'")}|${escapedString('"')}|${number}`,
      name: '`[^`]*`',
      mark: String.raw`\?`,
    },
    String.raw`\*(?=/)|[${letters}](?:(?!${end})${wordPart})*`,
  );
}

const scanners: Record<Dialect, RegExp> = {
  sqlite: scanner({
    end: ';',
    comment: String.raw`--[^\n]*|${blockComment}`,
    literal: `${plainString}|${number}`,
    name: '"[^"]*"|`[^`]*`|\\[[^\\]]*\\]',
    mark: String.raw`\?\d*|[:@$]${word}`,
  }),
  postgresql: scanner({
    end: ';',
    comment: String.raw`--[^\n]*|/\*`,
    literal: String.raw`[eE]${escapedString("'")}|${plainString}|(?<tag>\$(?:[${letters}][${letters}\d]*)?\$)[^]*?(?:\k<tag>|$)|${number}`,
    name: '"[^"]*"',
    mark: String.raw`\?\??|\$\d+`,
  }),
  mysql: mysqlScanner(';'),
};

/** PostgreSQL's block comments nest. */
function endOfComment(sql: string, from: number): number {
  const edge = /\/\*|\*\//g;
  edge.lastIndex = from;
  for (let depth = 1; edge.test(sql); ) {
    depth += sql[edge.lastIndex - 1] === '*' ? 1 : -1;
    if (depth === 0) return edge.lastIndex;
  }
  return sql.length;
}

const opensVersioned = new RegExp(`^${versionedStart}$`);

/** Cuts SQL into pieces. A line such as `DELIMITER $$`, which only MySQL's own client knows, is obeyed and left out. */
export function piecesOf(sql: string, dialect: Dialect): Piece[] {
  const pieces: Piece[] = [];
  let pattern = scanners[dialect];
  let done = 0;
  let inVersioned = false;
  let inStatement = false;
  pattern.lastIndex = 0;
  for (let found = pattern.exec(sql); found; found = pattern.exec(sql)) {
    const { 0: text, index, groups } = found;
    let kind = kinds.find((group) => groups?.[group] !== undefined);
    if (dialect === 'postgresql' && text === '/*') pattern.lastIndex = endOfComment(sql, pattern.lastIndex);
    else if (dialect === 'mysql') {
      const delimiter = !inStatement && /^delimiter[ \t]+(\S+).*/i.exec(sql.slice(index, index + 200));
      if (delimiter) {
        pattern = mysqlScanner(delimiter[1] as string);
        done = pattern.lastIndex = index + delimiter[0].length;
        continue;
      }
      if (kind === 'comment') inVersioned ||= opensVersioned.test(text);
      else if (inVersioned && text === '*') {
        inVersioned = false;
        kind = 'comment';
        pattern.lastIndex++;
      } else if (inVersioned && kind === 'end') kind = undefined;
      if (kind !== 'comment') inStatement = kind !== 'end';
    }
    if (!kind) continue;
    pieces.push({ kind: 'code', text: sql.slice(done, index) }, { kind, text: sql.slice(index, pattern.lastIndex) });
    done = pattern.lastIndex;
  }
  pieces.push({ kind: 'code', text: sql.slice(done) });
  return pieces;
}
