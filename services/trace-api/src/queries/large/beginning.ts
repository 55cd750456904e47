import { compare } from '../../collections.js';
import { pacer } from '../../pace.js';
import { isLost, type OutlineFront, ROW, ROW_BYTES, viewOf } from '../../store/outline.js';
import { Columns } from './columns.js';
import type { Cover } from './cover.js';
import { Shape } from './shape.js';
import { type EarlyRow, Sieve } from './sieve.js';

// The first page is what people wait for, and a trace that is still growing has it read again and again. So it does
// without the columns of the whole outline.

/** More rows than this many pages, all with one start, are no beginning. */
const MAX_PAGES = 4;

/**
 * The columns and shape of a part of an outline, in which the first `count` spans are just as in the whole. It also has
 * the first span of each resource and scope. Undefined where it takes the whole to be sure of that.
 */
export async function beginningOf(
  front: OutlineFront,
  count: number,
  maxEnvelopes: number,
): Promise<{ columns: Columns; shape: Shape } | undefined> {
  const early = await earlyRows(front, count);
  if (!early) return undefined;
  const sieve = new Sieve(early, maxEnvelopes);
  const columns = await Columns.of(sieve.sift(front), 2 * early.length);
  if (!sieve.isSure) return undefined;
  const shape = await Shape.of(columns);
  if (shape.onCycle.includes(1)) return undefined;
  for (const [index, { bytes }] of early.entries()) {
    const row = columns.byId.get(bytes.readInt32LE(ROW.spanId), bytes.readInt32LE(ROW.spanId + 4));
    if (row < 0) return undefined;
    shape.covered[row] = (sieve.covers[index] as Cover).total();
  }
  return { columns, shape };
}

/** The first `count` winners by start, and all that start with the last of them. */
async function earlyRows(front: OutlineFront, count: number): Promise<EarlyRow[] | undefined> {
  const pace = pacer();
  let early: EarlyRow[] = [];
  let latest = 2n ** 64n;
  const most = MAX_PAGES * count + 1000;
  for await (const rows of front.earliest(most)) {
    const [view, before] = [viewOf(rows), early.length];
    for (let at = 0; at < rows.length; at += ROW_BYTES) {
      const start = view.getBigUint64(at + ROW.start, true);
      if (start <= latest && !isLost(view, at))
        early.push({ start, bytes: Buffer.from(rows.subarray(at, at + ROW_BYTES)) });
    }
    if (early.length === before) break;
    latest = early.sort((a, b) => compare(a.start, b.start))[count - 1]?.start ?? latest;
    early = early.filter(({ start }) => start <= latest);
    if (early.length > most) return undefined;
    await pace();
  }
  return early.length >= count ? early : undefined;
}
