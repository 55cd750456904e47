import { InvalidDataAccessApiUsageError } from './errors.js';
import { type Dialect, piecesOf } from './pieces.js';
import { flatten, isBlank, splitAtCommas, type Token, treeOf, usesNumbers } from './tokens.js';
import { asKey, isIterable, isRecord, itemsOf } from './values.js';

// No driver binds a list to `in (?)`: each sends one value, which equals nothing, so `not in` holds for every row.

const mostValues: Record<Dialect, number> = { sqlite: 32_766, postgresql: 65_535, mysql: 65_535 };
const startsQuery = /^(select|with|values|table)$/i;
const takesArray = /^(\[|select|any|all|some)$/i;
/** After any other word, brackets hold a function's arguments and are no row. */
const precedesRow = /^(where|and|or|xor|not|on|when|then|else|having|select|by|row|returning|\W)$/i;

/** How the driver gives a key above 2^53. */
const isLongDigits = (value: unknown): boolean => typeof value === 'string' && /^-?\d{16,}$/.test(value);

/** How many columns stand left of IN: two in `(a, b) in (?)`. */
function widthOf(before: readonly Token[]): number {
  const row = before.at(-1);
  const isRow = row?.text === '(' && precedesRow.test(before.at(-2)?.text ?? '(');
  return isRow ? splitAtCommas(row.inside ?? []).length : 1;
}

/** Writes a statement anew, and collects its values in their new order. */
class Expansion {
  readonly values: unknown[] = [];
  expanded = false;
  /** PostgreSQL gives a `$1` that stands twice one type, so it must stay one parameter. */
  readonly #renumbered = new Map<number, string>();

  constructor(
    private readonly dialect: Dialect,
    private readonly params: readonly unknown[],
    private readonly isNumbered: boolean,
  ) {}

  /** `item` writes one item in place of the mark of a list. */
  write(tokens: readonly Token[], item?: { mark: Token; write(): string }): string {
    const before: Token[] = [];
    let text = '';
    let lastBracketAt = 0;
    for (const token of tokens) {
      const { inside, index } = token;
      if (token === item?.mark) text += item.write();
      else if (index !== undefined) text += this.#markFor(index);
      else if (!inside) text += token.text;
      else if (/^in$/i.test(before.at(-1)?.text ?? '') && this.#holdsValues(token))
        text = text.slice(0, lastBracketAt) + this.#list(inside, before, text.slice(lastBracketAt));
      else {
        lastBracketAt = text.length;
        text += token.text + this.write(inside, item) + (token.closer ?? '');
      }
      if (!isBlank(token)) before.push(token);
    }
    return text;
  }

  #holdsValues({ inside = [], closer }: Token): boolean {
    return closer === ')' && !startsQuery.test(inside.find((token) => !isBlank(token))?.text ?? 'select');
  }

  #bind(value: unknown): string {
    const count = this.values.push(value);
    return this.isNumbered ? `$${count}` : '?';
  }

  #markFor(index: number): string {
    const mark = this.#renumbered.get(index) ?? this.#bind(this.params[index]);
    if (this.isNumbered) this.#renumbered.set(index, mark);
    return mark;
  }

  /** `left` is what has been written from the latest bracket to the IN, and the result takes its place. */
  #list(inside: readonly Token[], before: readonly Token[], left: string): string {
    const isNegated = /^not$/i.test(before.at(-2)?.text ?? '');
    const width = widthOf(before.slice(0, isNegated ? -2 : -1));
    const bound = this.values.length;
    const items = splitAtCommas(inside).flatMap((element) => this.#items(element, width));
    // MariaDB compares the text in a list of several rows as doubles, and that of a single row exactly.
    const isInexact = this.dialect === 'mysql' && width > 1 && this.values.slice(bound).some(isLongDigits);
    if (isInexact && !left.includes('?'))
      return `(${items.map((one) => `${left}(${one})`).join(isNegated ? ' and ' : ' or ')})`;
    if (items.length > 0) return `${left}(${items.join(', ')})`;
    if (this.dialect === 'sqlite') return `${left}()`;
    // The others have no empty list. A comparison with NULL is unknown, and IS turns that into the right answer.
    const nothing = width > 1 ? `(${Array(width).fill('null').join(', ')})` : 'null';
    return `${left}(${nothing}) is ${isNegated ? 'not false' : 'true'} `;
  }

  /** An element that has a list is repeated for each item, so `?::uuid` and `lower(?)` work too. */
  #items(element: readonly Token[], width: number): string[] {
    const all = flatten(element);
    const [mark, second] = all.filter(({ index }) => index !== undefined && isIterable(this.params[index]));
    if (!mark || all.some(({ text }) => takesArray.test(text))) return [this.write(element)];
    if (second)
      throw new InvalidDataAccessApiUsageError(
        'One item of an IN has two lists. For pairs, write (a, b) in (?) and give one list of [a, b].',
      );
    this.expanded = true;
    // To PostgreSQL, an array that is compared with one column is a value.
    const takesRows = width > 1 || this.dialect !== 'postgresql';
    const takesRecords = all.some(({ text }) => /json/i.test(text));
    return Array.from(itemsOf(this.params[mark.index as number] as Iterable<unknown>), (given) => {
      const keyOf = (value: unknown): unknown => (takesRecords ? value : asKey(value));
      const item = keyOf(given);
      const isRow = takesRows && Array.isArray(item);
      if (isRow ? [...item].includes(undefined) : item === undefined)
        throw new InvalidDataAccessApiUsageError(`The list in value ${mark.index} holds undefined.`);
      if (isRow && width === 1 && !takesRecords && item.some(Array.isArray))
        throw new InvalidDataAccessApiUsageError(`The list in value ${mark.index} holds lists of lists. Flatten it.`);
      if (isRecord(item) && !takesRecords)
        throw new InvalidDataAccessApiUsageError(
          `The list in value ${mark.index} holds an object. Give its key, as in rows.map((row) => row.id), or JSON as text.`,
        );
      const write = (): string =>
        isRow ? `(${item.map((one) => this.#bind(keyOf(one))).join(', ')})` : this.#bind(item);
      return this.write(element, { mark, write });
    });
  }
}

/** The statement with a mark for each item of each list in an IN, and its values. Undefined where it has no such list. */
export function expandLists(
  sql: string,
  dialect: Dialect,
  params: readonly unknown[],
): { sql: string; params: unknown[] } | undefined {
  if (!/\bin\b/i.test(sql)) return undefined;
  const pieces = piecesOf(sql, dialect);
  const isNumbered = usesNumbers(pieces);
  const expansion = new Expansion(dialect, params, isNumbered);
  const text = expansion.write(treeOf(pieces, isNumbered));
  const { expanded, values } = expansion;
  if (!expanded) return undefined;
  if (values.length <= mostValues[dialect]) return { sql: text, params: values };
  const other = dialect === 'postgresql' ? 'Write = any(?), which takes one array.' : 'Send the list in parts.';
  throw new InvalidDataAccessApiUsageError(
    `With its lists the statement has ${values.length} values, and the database takes ${mostValues[dialect]}. ${other}`,
  );
}
