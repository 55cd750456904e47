import { max, min } from '../../collections.js';
import { TermSet } from '../term-set.js';
import type { blocks } from './schema.js';
import { sign } from './signature.js';
import type { Statements } from './statements.js';

export const TRACES_A_BLOCK = 256;
/** A block's row fills one page. */
const SIGNATURE_BYTES = 3900;

/** The blocks that a transaction has touched. Each is written once, at its end. */
export class Blocks {
  readonly #touched = new Map<number, typeof blocks.$inferSelect>();
  /** By block. Traces have most of their terms in common, and those are signed once. */
  readonly #terms = new Map<number, TermSet>();

  constructor(private readonly statements: Statements) {}

  widen(trace: number, { start, end }: { start: bigint; end: bigint }, terms: readonly number[]): void {
    const id = Math.floor(trace / TRACES_A_BLOCK);
    const duration = max(end - start, 0n);
    const block = this.#touched.get(id) ??
      this.statements.block.get({ id }) ?? {
        id,
        minStart: start,
        maxStart: start,
        minDuration: duration,
        maxDuration: duration,
        signature: Buffer.alloc(SIGNATURE_BYTES),
      };
    block.minStart = min(block.minStart, start);
    block.maxStart = max(block.maxStart, start);
    block.minDuration = min(block.minDuration, duration);
    block.maxDuration = max(block.maxDuration, duration);
    this.#touched.set(id, block);
    const gathered = this.#terms.get(id) ?? new TermSet();
    for (const term of terms) gathered.add(term);
    this.#terms.set(id, gathered);
  }

  flush(): void {
    for (const [id, block] of this.#touched) {
      sign(block.signature, (this.#terms.get(id) as TermSet).take());
      this.statements.putBlock.run(block);
    }
    this.discard();
  }

  discard(): void {
    this.#touched.clear();
    this.#terms.clear();
  }
}
