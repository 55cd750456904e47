import { Fault } from './errors.js';
import { type Token, tokenAt, unquote } from './tokens.js';

/** A step without `of` applies to the current element in a selection or projection, and otherwise to the beans. */
export type Node = { at: number } & (
  | { kind: 'literal'; value: unknown }
  | { kind: 'bean' | 'variable' | 'type'; name: string }
  | { kind: 'list'; items: Node[] }
  | { kind: 'map'; entries: [Node, Node][] }
  | { kind: 'unary'; operator: string; operand: Node }
  | { kind: 'binary'; operator: string; left: Node; right: Node }
  | { kind: 'ternary'; test: Node; yes: Node; no: Node }
  | { kind: 'property'; of?: Node; safe: boolean; name: string }
  | { kind: 'call'; of?: Node; safe: boolean; name: string; args: Node[] }
  | { kind: 'index'; of: Node; safe: boolean; key: Node }
  | { kind: 'each'; of: Node; safe: boolean; operator: string; body: Node }
);

const words = new Map(
  Object.entries({
    or: '||',
    and: '&&',
    not: '!',
    div: '/',
    mod: '%',
    eq: '==',
    ne: '!=',
    lt: '<',
    le: '<=',
    gt: '>',
    ge: '>=',
  }),
);
/** From the loosest binding to the tightest. */
const levels = [
  ['||'],
  ['&&'],
  ['==', '!=', '<', '<=', '>', '>=', 'between', 'matches', 'instanceof'],
  ['+', '-'],
  ['*', '/', '%'],
  ['^'],
];
const constants = new Map<string, unknown>([
  ['true', true],
  ['false', false],
  ['null', null],
]);
const deepest = 100;
const mostTokens = 2000;

class Parser {
  /** Every name that may be a bean's. */
  readonly names = new Set<string>();
  #token: Token;
  #depth = 0;
  #count = 0;
  /** How many selections and projections are open. Inside one, a bare name belongs to the element. */
  #inside = 0;

  constructor(
    private readonly text: string,
    from: number,
  ) {
    this.#token = tokenAt(text, from);
  }

  /** Gives the expression and the place after its closing brace. */
  whole(): [Node, number] {
    const node = this.#expression();
    if (!this.#is('}')) this.#unexpected("an operator or the closing '}'");
    return [node, this.#token.at + 1];
  }

  #next(): Token {
    const token = this.#token;
    if (++this.#count > mostTokens) throw new Fault(`an expression may have at most ${mostTokens} parts.`, token.at);
    this.#token = tokenAt(this.text, token.at + token.text.length);
    return token;
  }

  #is(symbol: string): boolean {
    return this.#token.kind === 'symbol' && this.#token.text === symbol;
  }

  #take(symbol: string): boolean {
    return this.#is(symbol) && this.#next() !== undefined;
  }

  #expect(symbol: string): void {
    if (!this.#take(symbol)) this.#unexpected(`'${symbol}'`);
  }

  #unexpected(wanted: string): never {
    const { kind, text, at } = this.#token;
    if (text === '=') throw new Fault('an expression cannot assign. To compare, write ==.', at);
    throw new Fault(`expected ${wanted}, and found ${kind === 'end' ? 'the end of the text' : `'${text}'`}.`, at);
  }

  #name(): string {
    return this.#token.kind === 'name' ? this.#next().text : this.#unexpected('a name');
  }

  get #operator(): string {
    const { kind, text } = this.#token;
    if (kind === 'name') return words.get(text.toLowerCase()) ?? text.toLowerCase();
    return kind === 'symbol' ? text : '';
  }

  #nested(parse: () => Node): Node {
    if (++this.#depth > deepest) throw new Fault(`an expression may nest at most ${deepest} deep.`, this.#token.at);
    const node = parse();
    this.#depth--;
    return node;
  }

  #expression(): Node {
    return this.#nested(() => {
      const left = this.#binary(0);
      const { at } = this.#token;
      if (this.#take('?:')) return { kind: 'binary', operator: '?:', left, right: this.#expression(), at };
      if (!this.#take('?')) return left;
      const yes = this.#expression();
      this.#expect(':');
      return { kind: 'ternary', test: left, yes, no: this.#expression(), at };
    });
  }

  #binary(level: number): Node {
    const operators = levels[level];
    if (!operators) return this.#unary();
    let left = this.#binary(level + 1);
    while (operators.includes(this.#operator)) {
      const operator = this.#operator;
      const { at } = this.#next();
      left = { kind: 'binary', operator, left, right: this.#binary(level + 1), at };
    }
    return left;
  }

  #unary(): Node {
    const operator = this.#operator;
    if (operator !== '-' && operator !== '+' && operator !== '!') return this.#steps(this.#primary());
    const { at } = this.#next();
    return { kind: 'unary', operator, operand: this.#nested(() => this.#unary()), at };
  }

  #steps(first: Node): Node {
    for (let of = first; ; ) {
      const safe = this.#is('?.');
      const dotted = this.#take('.') || this.#take('?.');
      const { at, text } = this.#token;
      if (this.#take('[')) {
        of = { kind: 'index', of, safe, key: this.#expression(), at };
        this.#expect(']');
      } else if (!dotted) return of;
      else if (['?[', '^[', '$[', '!['].some((symbol) => this.#take(symbol))) {
        this.#inside++;
        of = { kind: 'each', of, safe, operator: text, body: this.#expression(), at };
        this.#inside--;
        this.#expect(']');
      } else of = this.#member(of, safe);
    }
  }

  #member(of: Node | undefined, safe: boolean): Node {
    const { at } = this.#token;
    const name = this.#name();
    if (this.#take('(')) return { kind: 'call', of, safe, name, args: this.#listUntil(')', []), at };
    if (!of && this.#inside === 0) this.names.add(name);
    return { kind: 'property', of, safe, name, at };
  }

  #listUntil(closer: string, items: Node[]): Node[] {
    if (items.length === 0 && !this.#is(closer)) items.push(this.#expression());
    while (this.#take(',')) items.push(this.#expression());
    this.#expect(closer);
    return items;
  }

  #primary(): Node {
    const { kind, text, at } = this.#token;
    if (kind === 'number') return { kind: 'literal', value: numberOf(this.#next()), at };
    if (kind === 'string') return { kind: 'literal', value: unquote(this.#next()), at };
    if (kind === 'name') return this.#named();
    if (this.#take('#')) return { kind: 'variable', name: this.#name(), at };
    if (this.#take('{')) return this.#inline(at);
    if (this.#take('@') || this.#take('&')) {
      const name = (text === '&' ? '&' : '') + (this.#token.kind === 'string' ? unquote(this.#next()) : this.#name());
      this.names.add(name);
      return { kind: 'bean', name, at };
    }
    if (!this.#take('(')) this.#unexpected('a value');
    const inner = this.#expression();
    this.#expect(')');
    return inner;
  }

  #named(): Node {
    const { text, at } = this.#token;
    const following = tokenAt(this.text, at + text.length);
    if (constants.has(text.toLowerCase()))
      return { kind: 'literal', value: constants.get(this.#next().text.toLowerCase()), at };
    if (text === 'new' && following.kind === 'name') {
      throw new Fault('an expression cannot call a constructor. Define a bean, and refer to it.', at);
    }
    if (text !== 'T' || following.text !== '(') return this.#member(undefined, false);
    this.#next();
    this.#next();
    let name = this.#name();
    while (this.#take('.')) name += `.${this.#name()}`;
    this.#expect(')');
    return { kind: 'type', name, at };
  }

  #inline(at: number): Node {
    if (this.#take('}')) return { kind: 'list', items: [], at };
    const entries: [Node, Node][] = [];
    if (!this.#take(':')) {
      const first = this.#key();
      if (!this.#is(':')) return { kind: 'list', items: this.#listUntil('}', [first]), at };
      for (let key: Node | false = first; key; key = this.#take(',') && this.#key()) {
        this.#expect(':');
        entries.push([key, this.#expression()]);
      }
    }
    this.#expect('}');
    return { kind: 'map', entries, at };
  }

  /** A bare name before a colon is the key itself. */
  #key(): Node {
    const { kind, text, at } = this.#token;
    const bare = kind === 'name' && tokenAt(this.text, at + text.length).text === ':';
    return bare ? { kind: 'literal', value: this.#next().text, at } : this.#expression();
  }
}

function numberOf({ text, at }: Token): number {
  const digits = text.replace(/^0x/i.test(text) ? /l$/i : /[lfd]$/i, '');
  const value = Number(digits);
  if (!Number.isFinite(value) || (/^(0x[\da-f]+|\d+)$/i.test(digits) && !Number.isSafeInteger(value))) {
    throw new Fault('this number would lose digits. Give it as text, and declare the target a BigInt.', at);
  }
  return value;
}

export interface Template {
  parts: (string | Node)[];
  names: Set<string>;
}

/** Splits text into its plain parts and its `#{...}` parts. */
export function parseTemplate(text: string): Template {
  const template: Template = { parts: [], names: new Set() };
  let done = 0;
  for (let start = text.indexOf('#{'); start >= 0; start = text.indexOf('#{', done)) {
    if (start > done) template.parts.push(text.slice(done, start));
    const parser = new Parser(text, start + 2);
    const [node, end] = parser.whole();
    template.parts.push(node);
    for (const name of parser.names) template.names.add(name);
    done = end;
  }
  if (done < text.length) template.parts.push(text.slice(done));
  return template;
}
