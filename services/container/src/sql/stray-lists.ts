import { warnOnce } from '../support/errors.js';
import { InvalidDataAccessApiUsageError } from './errors.js';
import { type Dialect, piecesOf } from './pieces.js';
import type { SqlText } from './sql-text.js';
import { flatten, isBlank, splitAtCommas, type Token, treeOf, usesNumbers } from './tokens.js';
import { isList } from './values.js';

// Outside a plain `in (?)` an array is one value. It differs from every key, so a negation holds for every row.

const mayHoldStray = /\b(in|any|all|some)\s*\(\s*(select|values)\b|<>|!=/i;
const comparesWithQuery = /^(in|any|all|some)$/i;
const endsColumn = /^(as|from|where|union)$/i;

const solid = (tokens: readonly Token[] = []): Token[] => tokens.filter((token) => !isBlank(token));
const textOf = (tokens: readonly Token[]): string =>
  flatten(tokens)
    .map(({ text }) => text)
    .join('');

/** What stands alone as the one column of a subquery: the marks of `select ?` and `values (?), (?)`. */
function loneColumns(query: readonly Token[]): Token[] {
  return query.flatMap(({ text }, at) => {
    const [first, next] = [query[at + 1], query[at + 2]];
    if (/^select$/i.test(text)) return first && (!next || endsColumn.test(next.text)) ? [first] : [];
    if (!/^values$/i.test(text)) return [];
    const rows = splitAtCommas(query.slice(at + 1)).map((row) => solid(row.at(-1)?.inside));
    return rows.filter((row) => row.length === 1).flat();
  });
}

/** Each mark with the two-sign operator before it, unless the other side is a JSON function. */
function comparisons(level: readonly Token[]): { mark: Token; operator: string }[] {
  return level.flatMap((mark, at) => {
    const before = (count: number): string => textOf(level.slice(Math.max(at - count, 0), at));
    return mark.index === undefined || /json_|->/i.test(before(5)) ? [] : [{ mark, operator: before(2).slice(-2) }];
  });
}

/** Refuses an array where only a list can be meant, and warns where it probably is. */
export function checkStrayLists(sql: SqlText, dialect: Dialect, params: readonly unknown[]): void {
  if (!mayHoldStray.test(sql.redacted)) return;
  const pieces = piecesOf(sql.source, dialect);
  const tree = treeOf(pieces, usesNumbers(pieces));
  const levels = [tree, ...flatten(tree).flatMap(({ inside }) => (inside ? [inside] : []))].map(solid);
  const holdsList = ({ index }: Token): boolean => index !== undefined && isList(params[index]);
  const message = ({ index }: Token, more = ''): string =>
    `Value ${index} is an array, which is one value here and equals no key. For a list, write in (?) or not in (?).${more}\n  ${sql.redacted.slice(0, 200)}`;

  const column = levels
    .flatMap((level) => level.filter((_, at) => comparesWithQuery.test(level[at - 1]?.text ?? '')))
    .flatMap(({ inside }) => loneColumns(solid(inside)))
    .find(holdsList);
  if (column) throw new InvalidDataAccessApiUsageError(message(column));

  // On PostgreSQL, `tags <> ?` is the ordinary way to compare an array column.
  if (dialect !== 'mysql') return;
  const compared = levels.flatMap(comparisons).filter(({ mark }) => holdsList(mark));
  const negated = compared.find(({ operator }) => operator === '<>' || operator === '!=');
  // `set doc = ? where doc <> ?` shows that the arrays are JSON.
  if (!negated || compared.some(({ operator }) => /[^!<>]=/.test(operator))) return;
  const why = message(negated.mark, ' For JSON, give JSON.stringify(value).');
  if (/^(DELETE|UPDATE)$/.test(sql.operation)) throw new InvalidDataAccessApiUsageError(why);
  warnOnce(why);
}
