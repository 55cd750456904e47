import { slices } from '../../collections.js';
import { entryAt, type OutlineFront, viewOf } from '../outline.js';
import { Unpacker } from './packed-outline.js';
import type { Statements } from './statements.js';

const PARTS_A_READ = 128;

/** Runs one short read on the trace's row. A trace that has expired gives nothing. */
type Read = <Row>(work: (statements: Statements, trace: number) => Row[]) => Promise<Row[]>;

/** Reads the outline of one trace, some parts at a time, for one reader. */
export class OutlineReader implements OutlineFront {
  readonly #unpacker = new Unpacker();
  #entriesByStart: Promise<number[]> | undefined;

  constructor(private readonly read: Read) {}

  async *all(): AsyncGenerator<Buffer> {
    for (let seq = 0; ; ) {
      const parts = await this.read(({ outlinesAfter }, trace) => outlinesAfter.all({ trace, seq }));
      if (parts.length === 0) return;
      for (const part of parts) {
        seq = part.seq;
        if (this.#unpacker.add(part, seq).isFull) yield this.#unpacker.take();
      }
      yield this.#unpacker.take();
    }
  }

  rest(): AsyncGenerator<Buffer> {
    return this.all();
  }

  async *earliest(): AsyncGenerator<Buffer> {
    for (const seq of await this.#entries()) yield await this.#part(seq);
  }

  async *around(early: readonly Buffer[]): AsyncGenerator<Buffer> {
    const whole = new Set(early.map((row) => entryAt(viewOf(row), 0)));
    for (const seq of whole) yield await this.#part(seq);
    const others = (await this.#entries()).filter((seq) => !whole.has(seq));
    for (const some of slices(others, PARTS_A_READ)) {
      const parts = await this.read(({ rim }, trace) => some.map((seq) => ({ seq, rim: rim(trace, seq) })));
      for (const { seq, rim } of parts) if (rim && this.#unpacker.add({ rim }, seq).isFull) yield this.#unpacker.take();
      yield this.#unpacker.take();
    }
  }

  #entries(): Promise<number[]> {
    this.#entriesByStart ??= this.read(({ entriesByStart }, trace) => entriesByStart(trace));
    return this.#entriesByStart;
  }

  async #part(seq: number): Promise<Buffer> {
    const [packed] = await this.read(({ outline }, trace) => outline.all({ trace, seq }));
    return packed ? this.#unpacker.add(packed, seq).take() : Buffer.alloc(0);
  }
}
