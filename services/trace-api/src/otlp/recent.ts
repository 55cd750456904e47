const SLOTS = 4096;
const SLOT_WORDS = 32;

/**
 * Nearly every attribute, name and parent id in a batch has come shortly before. Finding its value by its bytes
 * costs a fraction of decoding it again and leaves no garbage, which is what decides the speed of ingest.
 */
export class Recent<Value> {
  readonly #words = new Int32Array(SLOTS * SLOT_WORDS);
  readonly #lengths = new Uint8Array(SLOTS);
  readonly #values: (Value | undefined)[] = new Array(SLOTS).fill(undefined);
  #missed = -1;

  /** After a miss, keep() may give the value of those bytes. */
  find(view: DataView, from: number, end: number): Value | undefined {
    const length = end - from;
    this.#missed = -1;
    if (length < 4 || length > SLOT_WORDS * 4) return undefined;

    // The last word overlaps the one before it, so that no byte has to be read alone.
    const last = end - 4;
    // Three words choose the slot. Texts that differ only elsewhere take turns in it.
    let hash = Math.imul(view.getInt32(from, true) + length, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(last - ((length - 4) >> 1), true), 0x85ebca6b);
    hash ^= hash >>> 15;
    const slot = Math.imul(hash ^ view.getInt32(last, true), 0x9e3779b1) >>> 20;

    this.#missed = slot;
    const words = this.#words;
    let word = slot * SLOT_WORDS;
    if (this.#lengths[slot] === length) {
      let at = from;
      while (at < last && words[word] === view.getInt32(at, true)) {
        at += 4;
        word++;
      }
      if (at >= last && words[word] === view.getInt32(last, true)) return this.#values[slot];
      word = slot * SLOT_WORDS;
    }
    for (let at = from; at < last; at += 4) words[word++] = view.getInt32(at, true);
    words[word] = view.getInt32(last, true);
    this.#lengths[slot] = length;
    this.#values[slot] = undefined;
    return undefined;
  }

  keep(value: Value): Value {
    if (this.#missed >= 0) this.#values[this.#missed] = value;
    return value;
  }
}
