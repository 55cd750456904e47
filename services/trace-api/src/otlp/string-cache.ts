const SLOTS = 4096;
const SLOT_WORDS = 32;

/**
 * Nearly every key, value and parent id in a batch has come shortly before. Finding its string by its bytes
 * costs a fraction of decoding it again and leaves no garbage, which is what decides the speed of ingest.
 */
export class StringCache {
  readonly #words = new Int32Array(SLOTS * SLOT_WORDS);
  readonly #lengths = new Uint8Array(SLOTS);
  readonly #strings: string[] = new Array(SLOTS).fill('');

  constructor(private readonly encoding: 'utf8' | 'hex') {}

  /** `view` is a view of `bytes`. */
  decode(bytes: Buffer, view: DataView, from: number, end: number): string {
    const length = end - from;
    if (length < 4 || length > SLOT_WORDS * 4) return bytes.toString(this.encoding, from, end);

    // The last word overlaps the one before it, so that no byte has to be read alone.
    const last = end - 4;
    // Three words choose the slot. Texts that differ only elsewhere take turns in it.
    let hash = Math.imul(view.getInt32(from, true) + length, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(last - ((length - 4) >> 1), true), 0x85ebca6b);
    hash ^= hash >>> 15;
    const slot = Math.imul(hash ^ view.getInt32(last, true), 0x9e3779b1) >>> 20;

    const words = this.#words;
    let word = slot * SLOT_WORDS;
    if (this.#lengths[slot] === length) {
      let at = from;
      while (at < last && words[word] === view.getInt32(at, true)) {
        at += 4;
        word++;
      }
      if (at >= last && words[word] === view.getInt32(last, true)) return this.#strings[slot] as string;
      word = slot * SLOT_WORDS;
    }
    for (let at = from; at < last; at += 4) words[word++] = view.getInt32(at, true);
    words[word] = view.getInt32(last, true);
    this.#lengths[slot] = length;
    const value = bytes.toString(this.encoding, from, end);
    this.#strings[slot] = value;
    return value;
  }
}
