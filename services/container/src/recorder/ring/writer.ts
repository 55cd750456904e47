import { longestKnownText, Tag, tableSize } from './layout.js';
import { RecordWriter } from './record-writer.js';

/** The attributes with one key that the reader knows, as the words that stand for them. */
interface KnownKey {
  readonly key: string;
  readonly words: Map<string | boolean, number>;
  /** The key that last came after this one, and this one's last value: the best guesses, and far cheaper than a map. */
  next: KnownKey | undefined;
  value: string | boolean | undefined;
  word: number;
}

const knownKey = (key: string): KnownKey => ({ key, words: new Map(), next: undefined, value: undefined, word: 0 });

interface KnownHead {
  readonly name: string;
  readonly scope: string;
  /** Nothing for attributes that cannot be kept. */
  readonly word: number | undefined;
}

const heaviestHead = 8000;

const isSimple = (type: string): boolean => type === 'string' || type === 'number' || type === 'boolean';

/** The API allows lists of one simple type, with gaps. */
function isValidList(list: readonly unknown[]): boolean {
  let kind: string | undefined;
  for (const item of list) {
    if (item == null) continue;
    kind ??= typeof item;
    if (typeof item !== kind || !isSimple(kind)) return false;
  }
  return true;
}

/** Whether frozen attributes will be the same next time, and are small enough to keep. */
function canKeep(name: string, attributes: object): boolean {
  let weight = name.length;
  for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(attributes))) {
    if (!('value' in member) || Object(member.value) === member.value) return false;
    weight += 16 + key.length + (typeof member.value === 'string' ? member.value.length : 0);
  }
  return weight <= heaviestHead;
}

/** Writes texts, values and attributes into records. What the reader has seen before takes one word. */
export class RingWriter extends RecordWriter {
  readonly #known = new Map<string, number>();
  readonly #keys = new Map<string, KnownKey>();
  /** By their frozen attributes. */
  readonly #heads = new Map<unknown, KnownHead>();
  #lastKey = knownKey('');
  #knownPairs = 0;

  override forgetStrings(): void {
    this.#known.clear();
    this.#heads.clear();
    this.#forgetPairs();
  }

  #forgetPairs(): void {
    this.#keys.clear();
    this.#lastKey = knownKey('');
    this.#knownPairs = 0;
  }

  text(text: string): void {
    const known = text.length <= longestKnownText ? this.#known.get(text) : undefined;
    if (known === undefined) this.#newText(text);
    else this.word(known);
  }

  #newText(text: string): void {
    if (text.length > longestKnownText) this.word(Tag.text);
    else {
      if (this.#known.size === tableSize) this.#known.clear();
      const place = this.#known.size << 3;
      this.#known.set(text, place | Tag.known);
      this.word(place | Tag.newText);
    }
    this.characters(text);
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.text(this.#cut(value));
    else if (typeof value === 'number') {
      if ((value << 3) >> 3 === value) this.word((value << 3) | Tag.integer);
      else {
        this.word(Tag.double);
        this.double(value);
      }
    } else if (typeof value === 'boolean') this.word((value ? 8 : 0) | Tag.boolean);
    else if (Array.isArray(value)) {
      const { length } = value;
      this.word((length << 3) | Tag.list);
      for (let index = 0; index < length; index++) this.value(value[index]);
    } else this.word(Tag.none);
  }

  #cut(text: string): string {
    const { longestValue } = this.options;
    return text.length > longestValue ? text.slice(0, longestValue) : text;
  }

  /** Leaves out what the API does not allow. Events and links keep a key with no value, and spans do not. */
  attribute(key: string, value: unknown, keepsEmpty = false): void {
    if (key === '') return;
    const isShort = typeof value === 'string' ? value.length <= longestKnownText : typeof value === 'boolean';
    if (isShort && key.length <= longestKnownText) this.#shortAttribute(key, value as string | boolean);
    else if (isSimple(typeof value) || (Array.isArray(value) ? isValidList(value) : keepsEmpty && value == null)) {
      this.word(Tag.text);
      this.text(key);
      this.value(value);
    }
  }

  #shortAttribute(key: string, value: string | boolean): void {
    const known = this.#lastKey.next?.key === key ? this.#lastKey.next : this.#findKey(key);
    this.#lastKey = known;
    const word = known.value === value ? known.word : known.words.get(value);
    known.value = value;
    if (word === undefined) this.#newAttribute(known, value);
    else {
      known.word = word;
      this.word(word);
    }
  }

  #findKey(key: string): KnownKey {
    const known = this.#keys.get(key) ?? knownKey(key);
    if (known.words.size === 0) this.#keys.set(key, known);
    this.#lastKey.next = known;
    return known;
  }

  #newAttribute(known: KnownKey, value: string | boolean): void {
    const place = this.#knownPairs++ << 3;
    known.word = place | Tag.known;
    known.words.set(value, known.word);
    if (this.#knownPairs === tableSize) this.#forgetPairs();
    this.word(place | Tag.newText);
    this.text(known.key);
    if (typeof value === 'boolean') this.value(value);
    else {
      this.word(Tag.text);
      this.characters(this.#cut(value));
    }
  }

  head(name: string, scope: string, attributes: unknown): void {
    const known = this.#heads.get(attributes);
    if (known?.word !== undefined && known.name === name && known.scope === scope) this.word(known.word);
    else
      this.#newHead(
        name,
        scope,
        attributes,
        !known && Object(attributes) === attributes && Object.isFrozen(attributes),
      );
  }

  #newHead(name: string, scope: string, attributes: unknown, isNewlyFrozen: boolean): void {
    let first: number = Tag.text;
    if (isNewlyFrozen) {
      if (this.#heads.size === tableSize) this.#heads.clear();
      const place = this.#heads.size << 3;
      const isKept = canKeep(name, attributes as object);
      this.#heads.set(attributes, { name, scope, word: isKept ? place | Tag.known : undefined });
      if (isKept) first = place | Tag.newText;
    }
    this.word(first);
    this.text(name);
    this.text(scope);
    this.attributes(attributes);
  }

  attributes(attributes: unknown, keepsEmpty = false): void {
    if (typeof attributes === 'object') {
      for (const key in attributes) {
        // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 answers only this form from the loop's own cache.
        if (Object.prototype.hasOwnProperty.call(attributes, key))
          this.attribute(key, (attributes as Record<string, unknown>)[key], keepsEmpty);
      }
    }
    this.word(Tag.none);
  }
}
