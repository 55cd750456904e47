/** SQL text that is safe to send. Only `sql`, `join` and `name` make it. */
class Sql {
  constructor(readonly text: string) {}
}

export type { Sql };
export type Value = Sql | string | number | bigint | boolean | Buffer | readonly Value[];

/** ClickHouse 18 has no query parameters, so this is the one place where a value becomes SQL. */
function literal(value: Value): string {
  if (value instanceof Sql) return value.text;
  if (typeof value === 'string') return literal(Buffer.from(value));
  if (Buffer.isBuffer(value)) {
    // Every byte but a few plain ones is spelt in hex, so no text can end the quotes or pass for a placeholder.
    const inHex = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
    return `'${value.toString('latin1').replace(/[^\w ./-]/g, inHex)}'`;
  }
  if (typeof value === 'object') return `(${value.map(literal).join(', ')})`;
  // BigInt refuses fractions and NaN. The brackets keep a minus from forming a comment with one before it.
  const whole = BigInt(value);
  return whole < 0n ? `(${whole})` : String(whole);
}

export function sql(parts: TemplateStringsArray, ...values: Value[]): Sql {
  return new Sql(String.raw({ raw: parts }, ...values.map(literal)));
}

/** What is undefined or false is left out. */
export function join(pieces: readonly (Sql | undefined | false)[], separator: ', ' | ' and ' | ' or '): Sql {
  return new Sql(pieces.flatMap((piece) => (piece ? piece.text : [])).join(separator));
}

export const NAME_PATTERN = /^[A-Za-z_][\w-]{0,99}$/;

/** A database, table, column or cluster. */
export function name(identifier: string): Sql {
  if (!NAME_PATTERN.test(identifier)) throw new TypeError(`${identifier} cannot be a name in SQL.`);
  return new Sql(`\`${identifier}\``);
}
