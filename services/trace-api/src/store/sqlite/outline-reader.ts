import { slices } from '../../collections.js';
import type { PartedOutline } from '../outline.js';
import { Unpacker } from './packed-outline.js';
import type { Statements } from './statements.js';

const PARTS_A_READ = 128;

/** Runs one short read on the trace's row. A trace that has expired gives nothing. */
type Read = <Row>(work: (statements: Statements, trace: number) => Row[]) => Promise<Row[]>;

/** Reads the outline of one trace, some parts at a time, for one reader. */
export class OutlineReader implements PartedOutline {
  readonly #unpacker = new Unpacker();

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

  async *rims(entries: readonly number[]): AsyncGenerator<Buffer> {
    for (const some of slices(entries, PARTS_A_READ)) {
      const parts = await this.read(({ rim }, trace) => some.map((seq) => ({ seq, rim: rim(trace, seq) })));
      for (const { seq, rim } of parts) if (rim && this.#unpacker.add({ rim }, seq).isFull) yield this.#unpacker.take();
      yield this.#unpacker.take();
    }
  }

  entriesByStart(): Promise<number[]> {
    return this.read(({ entriesByStart }, trace) => entriesByStart(trace));
  }

  async part(seq: number): Promise<Buffer> {
    const [packed] = await this.read(({ outline }, trace) => outline.all({ trace, seq }));
    return packed ? this.#unpacker.add(packed, seq).take() : Buffer.alloc(0);
  }
}
