import type { Fixed } from '../spans/fixed.js';
import { type Dialect, type Piece, piecesOf } from './pieces.js';

/** What one pass over a statement's text shows. */
export interface SqlText {
  /** As it was given. */
  source: string;
  /** What the driver gets. */
  text: string;
  /** How many values it takes, or undefined where it uses the driver's own kind of parameter. */
  parameters: number | undefined;
  /** The text without comments and with `?` for each literal, for spans. */
  redacted: string;
  /** The first word, in upper case. */
  operation: string;
  /** The statements of a script, each as written and redacted, with the number of its marks. */
  statements: { text: string; redacted: string; parameters: number }[];
  /** What its spans have in common. @internal */
  attributes: Fixed | undefined;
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

/**
 * Splits at semicolons. A routine's body holds some too, and lasts to the last END before the next
 * routine, unless a DELIMITER of its own ends it.
 */
function statementsOf(pieces: readonly Piece[]): SqlText['statements'] {
  const parts: { part: Piece[]; end?: string }[] = [{ part: [] }];
  for (const piece of pieces) {
    const last = parts.at(-1) as (typeof parts)[number];
    if (piece.kind === 'end') {
      last.end = piece.text;
      parts.push({ part: [] });
    } else last.part.push(piece);
  }
  const statements: SqlText['statements'] = [];
  let routine: SqlText['statements'][number] | undefined;
  for (const { part, end = ';' } of parts) {
    const parameters = part.filter(({ kind }) => kind === 'mark').length;
    const statement = { text: part.map(({ text }) => text).join(''), redacted: redact(part), parameters };
    const { redacted } = statement;
    if (redacted === '') continue;
    statements.push(statement);
    if (end !== ';') routine = undefined;
    else if (routineStart.test(redacted)) routine = opensBlock.test(redacted) ? statement : undefined;
    else if (routine && closesBlock.test(redacted)) {
      for (const inner of statements.splice(statements.lastIndexOf(routine) + 1)) {
        routine.text += `;${inner.text}`;
        routine.redacted += `; ${inner.redacted}`;
        routine.parameters += inner.parameters;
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
    source: sql,
    text: pieces.map(forDriver).join(''),
    parameters: native ? undefined : marks.filter((mark) => mark === '?').length,
    redacted,
    operation: /[a-z]+/i.exec(redacted)?.[0].toUpperCase() ?? 'SQL',
    statements: statementsOf(pieces),
    attributes: undefined,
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
