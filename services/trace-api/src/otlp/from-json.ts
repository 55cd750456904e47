import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { pacer } from '../pace.js';
import { reject } from './decode.js';
import { TOO_DEEP } from './fields.js';
import { CLOSE_LIST, CLOSE_OBJECT, JsonReader, OPEN_LIST, OPEN_OBJECT, QUOTE } from './json-reader.js';
import { ScalarWriter } from './json-scalars.js';
import { Misfit } from './json-values.js';
import { ANY_VALUE, type Field, KEY_VALUE, type Message, REQUEST, SPAN, type Words } from './messages.js';

// JSON goes by way of protobuf, so that both encodings share one decoder and the log has one format. It is
// translated from byte to byte: JSON.parse alone takes longer than that, and ten times the text in memory.

export interface Translated {
  request: Buffer;
  /** How many spans were left out, by reason. */
  rejected: Map<string, number>;
  /** The first keys of the top-level object that OTLP does not have. */
  otherKeys: string[];
  isRequest: boolean;
}

/** Other requests get a turn after this many bytes. */
const BYTES_A_TURN = 1024 * 1024;
const MAX_OTHER_KEYS = 32;
/** Eight bytes are compared at once, as a double. */
const eight = (text: string): number => Buffer.from(text).readDoubleLE();
const BEFORE_KEY = eight('{"key":"');
const [VALUE, STRING, BEFORE_TEXT] = [',"value"', ':{"strin', 'gValue":'].map(eight);
const NULL_BEGINS = 0x6e;
/** For JSON that is read in one turn. A new buffer for each batch would set off full collections. */
const scratch = Buffer.allocUnsafeSlow(2 * BYTES_A_TURN);

/** `wrappers` are keys whose value may be the request. */
export function translation(json: Buffer, wrappers: readonly string[] = []): Generator<void, Translated> {
  const out = json.length < BYTES_A_TURN ? scratch : Buffer.allocUnsafe(Math.ceil(1.5 * json.length));
  return new Translator(new JsonReader(json), out, wrappers).translate();
}

export async function translateJson(json: Buffer, wrappers?: readonly string[]): Promise<Translated> {
  const steps = translation(json, wrappers);
  for (const pace = pacer(); ; await pace()) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

const isOuter = (type: Field['type']): type is Message => typeof type !== 'string' && type.holdsSpans;

class Translator extends ScalarWriter {
  readonly #rejected = new Map<string, number>();
  readonly #otherKeys: string[] = [];
  #isRequest = false;
  #nextTurn = BYTES_A_TURN;
  /** The last key that #key() found no field for. */
  #unknownKey = '';

  constructor(
    json: JsonReader,
    out: Buffer,
    private readonly wrappers: readonly string[],
  ) {
    super(json, out);
  }

  *translate(): Generator<void, Translated> {
    const { json } = this;
    try {
      if (json.peek() !== OPEN_OBJECT) throw new Misfit('the request is not an object');
      yield* this.#outer(REQUEST, this.wrappers);
      json.end();
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      // What is not even JSON is told as that.
      json.position = 0;
      json.skipValue();
      json.end();
      throw new InputError(`This is not an OTLP trace request: ${error.reason}.`);
    }
    const written = this.out.subarray(0, this.at);
    const request = this.out === scratch ? Buffer.from(written) : written;
    return { request, rejected: this.#rejected, otherKeys: this.#otherKeys, isRequest: this.#isRequest };
  }

  /** The request, or a message between it and the spans. These can pause, which would slow the others down. */
  *#outer(message: Message, wrappers: readonly string[] = []): Generator<void, void> {
    const { json } = this;
    for (let more = json.enter(CLOSE_OBJECT); more; more = json.more(CLOSE_OBJECT)) {
      const field = this.#key(message);
      if (!field) {
        if (message === REQUEST && this.#otherKeys.length < MAX_OTHER_KEYS) this.#otherKeys.push(this.#unknownKey);
        if (wrappers.includes(this.#unknownKey) && json.peek() === OPEN_OBJECT) yield* this.#outer(REQUEST);
        else json.skipValue();
        continue;
      }
      this.#isRequest = true;
      if (field.type !== SPAN && !isOuter(field.type)) this.#member(field, 0);
      else {
        for (let item = this.#enterList(field); item; item = json.more(CLOSE_LIST)) {
          if (field.type === SPAN) this.#span(field);
          else {
            const from = this.#openMessage(field);
            yield* this.#outer(field.type as Message);
            this.closeField(from);
          }
          if (json.position <= this.#nextTurn) continue;
          this.#nextTurn = json.position + BYTES_A_TURN;
          yield;
        }
      }
    }
  }

  /** A bad span costs its batch nothing. */
  #span(field: Field): void {
    const { json, at } = this;
    const { position } = json;
    try {
      if (json.peek() !== OPEN_OBJECT) throw NOT_A_SPAN;
      this.#value(field, 0);
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      reject(this.#rejected, error.reason);
      this.at = at;
      json.position = position;
      json.skipValue();
    }
  }

  #member(field: Field, depth: number): void {
    const { json } = this;
    if (field.repeated)
      for (let item = this.#enterList(field); item; item = json.more(CLOSE_LIST)) this.#value(field, depth);
    else if (json.peek() !== NULL_BEGINS || !json.literal('null')) this.#value(field, depth);
  }

  #enterList({ name }: Field): boolean {
    const { json } = this;
    if (json.peek() === OPEN_LIST) return json.enter(CLOSE_LIST);
    if (json.literal('null')) return false;
    throw new Misfit(`${name} is not a list`);
  }

  #value(field: Field, outerDepth: number): void {
    const { json } = this;
    const { type } = field;
    if (typeof type === 'string') {
      this.varint(field.tag);
      this.scalar(field, json.peek());
      return;
    }
    if (type === KEY_VALUE && outerDepth === 0 && this.#plainAttribute(field.tag)) return;
    const depth = type === ANY_VALUE ? outerDepth + 1 : outerDepth;
    // A span is seldom under 128 bytes, and would have to be moved to make room for its length.
    const room = type === SPAN ? 2 : 1;
    const from = this.#openMessage(field, room);
    if (depth > LIMITS.attributeDepth + 1) throw new Misfit(TOO_DEEP);
    for (let more = json.enter(CLOSE_OBJECT); more; more = json.more(CLOSE_OBJECT)) {
      const member = this.#key(type);
      if (member) this.#member(member, depth);
      else json.skipValue();
    }
    this.closeField(from, room);
  }

  /** Most of a request is attributes of text, as every exporter spells them. It reads nothing unless this is one. */
  #plainAttribute(tag: number): boolean {
    const { json, out, at } = this;
    const { position } = json;
    if (this.#eightAt(position) === BEFORE_KEY) {
      json.position += 7;
      out[at] = tag;
      out[at + 2] = 0x0a;
      this.at = at + 3;
      if (this.plainString() && this.#passesToText()) {
        const value = this.at + 2;
        out[value - 2] = 0x12;
        out[value] = 0x0a;
        this.at = value + 1;
        if (
          this.plainString() &&
          json.bytes[json.position] === CLOSE_OBJECT &&
          json.bytes[json.position + 1] === CLOSE_OBJECT
        ) {
          json.position += 2;
          this.closeField(value);
          this.closeField(at + 2);
          return true;
        }
      }
    }
    json.position = position;
    this.at = at;
    return false;
  }

  #passesToText(): boolean {
    const { json } = this;
    const from = json.position;
    json.position += 24;
    return (
      this.#eightAt(from) === VALUE &&
      this.#eightAt(from + 8) === STRING &&
      this.#eightAt(from + 16) === BEFORE_TEXT &&
      json.bytes[from + 24] === QUOTE
    );
  }

  #eightAt(from: number): number {
    return from + 8 <= this.json.bytes.length ? this.input.getFloat64(from, true) : 0;
  }

  #has({ words, length }: Words, from: number): boolean {
    const { input } = this;
    const last = words.length - 1;
    for (let word = 0; word < last; word++) if (words[word] !== input.getInt32(from + 4 * word, true)) return false;
    return words[last] === input.getInt32(from + length - 4, true);
  }

  /** Returns where its content begins. */
  #openMessage({ tag, name, repeated }: Field, room = 1): number {
    if (this.json.peek() !== OPEN_OBJECT) throw new Misfit(`${repeated ? 'an item of ' : ''}${name} is not an object`);
    this.out[this.at] = tag;
    this.at += 1 + room;
    return this.at;
  }

  /** Reads a key and its colon. Half of a request is keys, so they are compared four bytes at a time. */
  #key(message: Message): Field | undefined {
    const { json, input } = this;
    if (json.peek() !== QUOTE) json.fail('a string');
    const from = json.position + 1;
    if (from + message.longestKey <= json.bytes.length) {
      const first = input.getInt32(from, true);
      const { keys } = message;
      // They mostly come in order.
      for (let tried = 0, index = message.lastKey; tried < keys.length; tried++) {
        if (++index === keys.length) index = 0;
        const key = keys[index] as Message['keys'][number];
        if (key.head !== first || !this.#has(key, from)) continue;
        message.lastKey = index;
        json.position = from + key.length;
        return key.field;
      }
    }
    this.#unknownKey = json.string();
    json.colon();
    return message.byName.get(this.#unknownKey);
  }
}

const NOT_A_SPAN = new Misfit('a span is not an object');
