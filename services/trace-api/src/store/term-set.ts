/** Gathers distinct terms. It keeps its table between uses: a new Set for each trace would spend its time growing. */
export class TermSet {
  #terms: number[] = [];
  /** Each term plus one, in the first free slot from its low bits. */
  #slots = new Int32Array(256);

  add(term: number): void {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = term & mask;
    for (; slots[at] !== 0; at = (at + 1) & mask) if (slots[at] === term + 1) return;
    slots[at] = term + 1;
    if (2 * this.#terms.push(term) > mask) this.#grow();
  }

  /** Leaves it empty. */
  take(): number[] {
    const terms = this.#terms;
    this.#terms = [];
    this.#slots = this.#slots.length > 256 ? new Int32Array(256) : this.#slots.fill(0);
    return terms;
  }

  #grow(): void {
    const terms = this.#terms;
    this.#terms = [];
    this.#slots = new Int32Array(4 * this.#slots.length);
    for (const term of terms) this.add(term);
  }
}
