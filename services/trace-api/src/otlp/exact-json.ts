const LONG_NUMBER_SOMEWHERE = /:\s*-?\d[\d.]{15}/;
const QUOTE_OR_NUMBER = /"|-?\d[\d.]*(?:[eE][+-]?\d+)?/g;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** JSON.parse, except that a number too long for a double arrives as a string. OTLP takes either form. */
export function parseExactJson(json: string): unknown {
  if (!LONG_NUMBER_SOMEWHERE.test(json)) return JSON.parse(json);
  const pieces: string[] = [];
  let copied = 0;
  QUOTE_OR_NUMBER.lastIndex = 0;
  for (let match = QUOTE_OR_NUMBER.exec(json); match; match = QUOTE_OR_NUMBER.exec(json)) {
    const [token] = match;
    if (token === '"') QUOTE_OR_NUMBER.lastIndex = endOfString(json, match.index);
    else if (token.length > 15 && JSON_NUMBER.test(token)) {
      pieces.push(json.slice(copied, match.index), `"${token}"`);
      copied = match.index + token.length;
    }
  }
  return JSON.parse(pieces.join('') + json.slice(copied));
}

function endOfString(json: string, opening: number): number {
  for (let quote = json.indexOf('"', opening + 1); quote >= 0; quote = json.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (json[quote - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  return json.length;
}

/** The exact value of a whole number in any JSON spelling, such as 1.5e18. Undefined for anything else. */
export function wholeNumber(value: unknown): bigint | undefined {
  if (typeof value !== 'number' && typeof value !== 'string') return undefined;
  const match = /^(-?)(\d{1,30})(?:\.(\d{1,30}))?(?:[eE]([+-]?\d{1,2}))?$/.exec(String(value));
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) - fraction.length;
  if (shift === 0) return digits;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift > 0) return digits * scale;
  return digits % scale === 0n ? digits / scale : undefined;
}
