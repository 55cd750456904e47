import { type SQL, type SQLWrapper, sql } from 'drizzle-orm';
import { ANY_TERM } from '../terms.js';

// A signature is a Bloom filter of terms. It may have any length, and SQL can test it where it lies.

const PROBES = Int32Array.of(0x9e3779b1, 0x85ebca6b, 0xc2b2ae35, 0x27d4eb2f);

/** The top three bits choose a bit, and the rest, as a fraction of the length, choose a byte. */
function probe(term: number, multiplier: number): number {
  const mixed = Math.imul(term ^ (term >>> 15), multiplier);
  return mixed ^ (mixed >>> 13);
}

export function sign(signature: Buffer, terms: readonly number[]): void {
  if (terms.includes(ANY_TERM)) signature.fill(0xff);
  const scale = signature.length / 2 ** 29;
  for (const term of terms) {
    for (let index = 0; index < PROBES.length; index++) {
      const bits = probe(term, PROBES[index] as number);
      const at = ((bits & 0x1fffffff) * scale) | 0;
      signature[at] = (signature[at] as number) | (1 << (bits >>> 29));
    }
  }
}

/** Twelve bits a term let through about one in 150 of the terms that are absent. */
export function signatureOf(terms: readonly number[]): Buffer {
  const signature = Buffer.allocUnsafe(terms.includes(ANY_TERM) ? 1 : Math.ceil(terms.length * 1.5)).fill(0);
  sign(signature, terms);
  return signature;
}

/** SQL has no bit test on a blob, so it looks the byte up among all the bytes that have the bit. */
const BYTES_WITH_BIT = Array.from({ length: 8 }, (_, bit) =>
  Buffer.from(Array.from({ length: 256 }, (_, byte) => byte).filter((byte) => byte & (1 << bit))),
);

export function mayHold(signature: SQLWrapper, term: number): SQL {
  const tests = Array.from(PROBES, (multiplier) => {
    const bits = probe(term, multiplier);
    return sql`instr(${BYTES_WITH_BIT[bits >>> 29]}, substr(${signature}, ((${BigInt(bits & 0x1fffffff)} * length(${signature})) >> 29) + 1, 1))`;
  });
  return sql.join(tests, sql` and `);
}
