/** From a span id, as its two halves, to a number from 0 up. A Map of a million strings would fill a sixth of the heap. */
export class IdTable {
  /** Three numbers a slot: the halves, and the value plus one. */
  #slots: Int32Array;
  #mask: number;
  size = 0;

  constructor(expected: number) {
    const capacity = 2 ** Math.ceil(Math.log2(Math.max(16, expected * 1.5)));
    this.#slots = new Int32Array(3 * capacity);
    this.#mask = capacity - 1;
  }

  /** -1 if it has none. */
  get(first: number, second: number): number {
    return (this.#slots[this.#find(first, second) + 2] as number) - 1;
  }

  /** Returns the value that it had, or -1. */
  set(first: number, second: number, value: number): number {
    const slots = this.#slots;
    const at = this.#find(first, second);
    const before = (slots[at + 2] as number) - 1;
    slots[at] = first;
    slots[at + 1] = second;
    slots[at + 2] = value + 1;
    if (before < 0 && ++this.size > 0.75 * this.#mask) this.#grow();
    return before;
  }

  #find(first: number, second: number): number {
    const slots = this.#slots;
    let hash = Math.imul(first ^ (first >>> 16), 0x85ebca6b) ^ second;
    hash = Math.imul(hash ^ (hash >>> 16), 0x9e3779b1);
    for (let slot = hash ^ (hash >>> 15); ; slot++) {
      const at = 3 * (slot & this.#mask);
      if (slots[at + 2] === 0 || (slots[at] === first && slots[at + 1] === second)) return at;
    }
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    this.#mask = 2 * this.#mask + 1;
    this.size = 0;
    for (let at = 0; at < old.length; at += 3) {
      if (old[at + 2]) this.set(old[at] as number, old[at + 1] as number, (old[at + 2] as number) - 1);
    }
  }
}

/** The first or second half of a span id in lower-case hex, as it lies in a row of an outline. */
export function halfOf(spanId: string, half: 0 | 1): number {
  let word = 0;
  for (let digit = 0; digit < 8; digit++) {
    const code = spanId.charCodeAt(8 * half + digit);
    word |= ((code & 15) + 9 * (code >> 6)) << (4 * (digit ^ 1));
  }
  return word;
}
