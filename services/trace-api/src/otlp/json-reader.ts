import { InputError } from '../errors.js';

export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
export const OPEN_LIST = 0x5b;
export const CLOSE_LIST = 0x5d;
const COMMA = 0x2c;
const COLON = 0x3a;
const END = -1;

const ESCAPE = /^(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/;
const LITERALS = ['true', 'false', 'null'];

export class JsonSyntaxError extends InputError {
  constructor(
    readonly expected: string,
    readonly position: number,
  ) {
    super(`This is not JSON: expected ${expected} at byte ${position}.`);
  }
}

export const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;

/** Walks through JSON in UTF-8 without making values of it. Nothing here recurses. */
export class JsonReader {
  position = 0;

  constructor(readonly bytes: Buffer) {}

  /** The next byte that is not white space, or -1. */
  peek(): number {
    const { bytes } = this;
    for (let at = this.position; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) {
        this.position = at;
        return byte;
      }
    }
    this.position = bytes.length;
    return END;
  }

  fail(expected: string): never {
    throw new JsonSyntaxError(expected, this.position);
  }

  /** Steps into the object or list that peek() has found. False if it is empty, and then it steps out again. */
  enter(close: number): boolean {
    this.position++;
    if (this.peek() !== close) return true;
    this.position++;
    return false;
  }

  /** After a member or an item: whether another follows. */
  more(close: number): boolean {
    const byte = this.peek();
    if (byte !== COMMA && byte !== close) this.fail(`a comma or ${String.fromCharCode(close)}`);
    this.position++;
    return byte === COMMA;
  }

  colon(): void {
    if (this.peek() !== COLON) this.fail('a colon');
    this.position++;
  }

  end(): void {
    if (this.peek() !== END) this.fail('the end');
  }

  string(): string {
    const from = this.peek() === QUOTE ? this.position : this.fail('a string');
    return this.#skipString()
      ? JSON.parse(this.bytes.toString('utf8', from, this.position))
      : this.bytes.toString('utf8', from + 1, this.position - 1);
  }

  /** A string, or a number as it is spelt. Empty for any other value, which it leaves unread. */
  text(): string {
    const byte = this.peek();
    if (byte === QUOTE) return this.string();
    if (byte !== 0x2d && !isDigit(byte)) return '';
    const from = this.position;
    this.#skipNumber();
    return this.bytes.toString('latin1', from, this.position);
  }

  /** Reads `true`, `false` or `null` if it comes next. */
  literal(word: string): boolean {
    const { bytes, position } = this;
    for (let at = 0; at < word.length; at++) if (bytes[position + at] !== word.charCodeAt(at)) return false;
    this.position += word.length;
    return true;
  }

  skipValue(): void {
    let closes = EMPTY;
    let depth = 0;
    for (;;) {
      const byte = this.peek();
      let hasMember = false;
      if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
        // Each closing bracket is two codes after its opening one.
        hasMember = this.enter(byte + 2);
        if (hasMember && depth === closes.length) closes = Buffer.concat([closes], 2 * depth + 32);
        if (hasMember) closes[depth++] = byte + 2;
      } else if (byte === QUOTE) this.#skipString();
      else if (!LITERALS.some((word) => this.literal(word))) this.#skipNumber();
      if (!hasMember) while (depth > 0 && !this.more(closes[depth - 1] as number)) depth--;
      if (depth === 0) return;
      if (closes[depth - 1] !== CLOSE_OBJECT) continue;
      if (this.peek() !== QUOTE) this.fail('a string');
      this.#skipString();
      this.colon();
    }
  }

  /** Returns whether it has an escape. */
  #skipString(): boolean {
    const { bytes } = this;
    let isEscaped = false;
    let at = this.position + 1;
    for (; at < bytes.length && bytes[at] !== QUOTE && (bytes[at] as number) >= 0x20; at++) {
      if (bytes[at] !== BACKSLASH) continue;
      const next = bytes[at + 1];
      if (next !== QUOTE && next !== BACKSLASH && !ESCAPE.test(bytes.toString('latin1', at + 1, at + 6))) break;
      isEscaped = true;
      at++;
    }
    this.position = at;
    if (bytes[at] !== QUOTE) this.fail('the end of a string');
    this.position++;
    return isEscaped;
  }

  #skipNumber(): void {
    const { bytes } = this;
    const take = (a: number, b = a): boolean => {
      const isNext = bytes[this.position] === a || bytes[this.position] === b;
      if (isNext) this.position++;
      return isNext;
    };
    const digits = (): void => {
      if (!isDigit(bytes[this.position] ?? END)) this.fail('a value');
      while (isDigit(bytes[this.position] ?? END)) this.position++;
    };
    take(0x2d);
    if (!take(0x30)) digits();
    if (take(0x2e)) digits();
    if (!take(0x45, 0x65)) return;
    take(0x2b, 0x2d);
    digits();
  }
}

const EMPTY = Buffer.alloc(0);
