export type Dialect = 'sqlite' | 'postgresql' | 'mysql';

/** What one pass over a statement's text shows. */
export interface SqlText {
  /** What the driver gets. */
  text: string;
  /** How many values it takes, or undefined where it uses the driver's own kind of parameter. */
  parameters: number | undefined;
  /** The text without comments and with `?` for each literal, for spans. */
  redacted: string;
  /** The first word, in upper case. */
  operation: string;
  /** The statements of a script, each as written and redacted. */
  statements: { text: string; redacted: string }[];
}

const comment = String.raw`--[^\n]*|/\*[^]*?(?:\*/|$)`;
const plainString = `'[^']*(?:''[^']*)*'?`;
const escapedString = (quote: string): string =>
  String.raw`${quote}[^${quote}\\]*(?:(?:\\[^]|${quote}${quote})[^${quote}\\]*)*${quote}?`;
const number = String.raw`0[xX][\da-fA-F]+|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const word = String.raw`[\p{L}_][\p{L}\p{N}_$]*`;

function scanner(comments: string, strings: string, names: string, marks: string): RegExp {
  return new RegExp(
    `(?<comment>${comments})|(?<literal>${strings}|${number})|${names}|${word}|(?<mark>${marks}|;)`,
    'gu',
  );
}

const scanners: Record<Dialect, RegExp> = {
  sqlite: scanner(comment, plainString, '"[^"]*"|`[^`]*`|\\[[^\\]]*\\]', String.raw`\?\d*|[:@$]${word}`),
  postgresql: scanner(
    String.raw`--[^\n]*|/\*`,
    String.raw`[eE]${escapedString("'")}|${plainString}|(?<tag>\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$)[^]*?(?:\k<tag>|$)`,
    '"[^"]*"',
    String.raw`\?\??|\$\d+`,
  ),
  mysql: scanner(
    String.raw`--(?=\s|$)[^\n]*|#[^\n]*|/\*[^]*?(?:\*/|$)`,
    `${escapedString("'")}|${escapedString('"')}`,
    '`[^`]*`',
    String.raw`\?`,
  ),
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

interface Piece {
  kind: 'code' | 'comment' | 'literal' | 'mark';
  text: string;
}

function piecesOf(sql: string, dialect: Dialect): Piece[] {
  const pattern = scanners[dialect];
  const pieces: Piece[] = [];
  let done = 0;
  pattern.lastIndex = 0;
  for (let found = pattern.exec(sql); found; found = pattern.exec(sql)) {
    const kind = (['comment', 'literal', 'mark'] as const).find((group) => found.groups?.[group] !== undefined);
    if (!kind) continue;
    if (dialect === 'postgresql' && found[0] === '/*') pattern.lastIndex = endOfComment(sql, pattern.lastIndex);
    pieces.push(
      { kind: 'code', text: sql.slice(done, found.index) },
      { kind, text: sql.slice(found.index, pattern.lastIndex) },
    );
    done = pattern.lastIndex;
  }
  return [...pieces, { kind: 'code', text: sql.slice(done) }];
}

const redact = (pieces: readonly Piece[]): string =>
  pieces
    .map(({ kind, text }) => (kind === 'literal' ? '?' : kind === 'comment' ? ' ' : text))
    .join('')
    .trim();

const routineStart =
  /^(create\s+(or\s+replace\s+)?(definer\s*=\s*\S+\s+)?((temp|temporary|aggregate)\s+)?(trigger|procedure|function|event)|begin\s+not\s+atomic)\b/i;
const opensBlock = /\b(begin|then|loop|do|repeat)\b/i;
const closesBlock = /^(end|until)\b/i;

/** Splits at semicolons. A routine's body holds some too, and lasts to the last END before the next routine. */
function statementsOf(pieces: readonly Piece[]): SqlText['statements'] {
  const parts: Piece[][] = [[]];
  for (const piece of pieces) {
    if (piece.kind === 'mark' && piece.text === ';') parts.push([]);
    else parts.at(-1)?.push(piece);
  }
  const statements: SqlText['statements'] = [];
  let routine: SqlText['statements'][number] | undefined;
  for (const part of parts) {
    const statement = { text: part.map(({ text }) => text).join(''), redacted: redact(part) };
    const { redacted } = statement;
    if (redacted === '') continue;
    statements.push(statement);
    if (routineStart.test(redacted)) routine = opensBlock.test(redacted) ? statement : undefined;
    else if (routine && closesBlock.test(redacted)) {
      for (const inner of statements.splice(statements.lastIndexOf(routine) + 1)) {
        routine.text += `;${inner.text}`;
        routine.redacted += `; ${inner.redacted}`;
      }
    }
  }
  return statements;
}

function read(sql: string, dialect: Dialect, hasValues: boolean): SqlText {
  const pieces = piecesOf(sql, dialect);
  const marks = pieces.filter(({ kind }) => kind === 'mark').map(({ text }) => text);
  // With $1, or with no values at all, a ? on PostgreSQL is the JSON operator.
  const native = marks.some((mark) => mark.length > 1 && mark !== '??') || (dialect === 'postgresql' && !hasValues);
  let count = 0;
  const forDriver = ({ kind, text }: Piece): string => {
    if (kind !== 'mark' || dialect !== 'postgresql') return text;
    return text === '??' ? '?' : text === '?' && !native ? ` $${++count} ` : text;
  };
  const redacted = redact(pieces);
  return {
    text: pieces.map(forDriver).join(''),
    parameters: native ? undefined : marks.filter((mark) => mark === '?').length,
    redacted,
    operation: /[a-z]+/i.exec(redacted)?.[0].toUpperCase() ?? 'SQL',
    statements: statementsOf(pieces),
  };
}

const mostCached = 500;
const longestCached = 10_000;

/** Reads statements of one dialect, and remembers the latest. */
export class SqlReader {
  readonly #withValues = new Map<string, SqlText>();
  readonly #withoutValues = new Map<string, SqlText>();

  constructor(private readonly dialect: Dialect) {}

  read(sql: string, hasValues: boolean): SqlText {
    const cache = hasValues ? this.#withValues : this.#withoutValues;
    let text = cache.get(sql);
    if (!text) {
      text = read(sql, this.dialect, hasValues);
      if (cache.size >= mostCached) cache.delete(cache.keys().next().value as string);
      if (sql.length <= longestCached) cache.set(sql, text);
    }
    return text;
  }
}
