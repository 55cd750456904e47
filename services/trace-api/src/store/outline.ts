import type { SpanRecord } from '../span.js';
import { transactionOf } from './facts.js';
import { checksumOf } from './versions.js';

// The outline of a trace has a row of fixed size for each version of a span: enough to order and nest the spans,
// and to find each in the log, at a twentieth of their cost. Numbers are little-endian.

/** Where each field lies in a row. */
export const ROW = {
  spanId: 0,
  /** Zero on a root. */
  parentId: 8,
  start: 16,
  end: 24,
  traits: 32,
  /** A checksum of the resource and the scope. */
  envelopes: 36,
  /** Among versions that have not lost, the highest wins. Equal ones are copies. */
  version: 40,
  /** What `Store.entries` finds it by. */
  entry: 48,
} as const;
export const ROW_BYTES = 56;

export const viewOf = (rows: Buffer): DataView => new DataView(rows.buffer, rows.byteOffset, rows.length);

/** A field of eight bytes, less a base that is given by its upper half. That keeps a time exact in a number. */
export const timeAt = (view: DataView, at: number, baseHigh: number): number =>
  (view.getUint32(at + 4, true) - baseHigh) * 2 ** 32 + view.getUint32(at, true);

export const entryAt = (view: DataView, row: number): number => timeAt(view, row + ROW.entry, 0);

export const TRAITS = {
  open: 1,
  lifecycle: 2,
  beginsTransaction: 4,
  /** Another version is known to beat it. */
  lost: 8,
  /** It lost to a version of the same span, so nobody needs to read it. */
  superseded: 16,
} as const;

export const isLost = (view: DataView, row: number): boolean =>
  (view.getInt32(row + ROW.traits, true) & TRAITS.lost) !== 0;

/** The rows that bear on the earliest spans of a trace, with every loser marked. A buffer may be used again for the next. */
export interface OutlineFront {
  /** Pieces in order of their earliest winners. They may end after `most` rows, but not among rows that start together. */
  earliest(most: number): AsyncIterable<Buffer>;
  /** Among others: the versions and the children of some early rows, and the first winner of each resource and scope. */
  around(early: readonly Buffer[]): AsyncIterable<Buffer>;
  /** Where their parents lie, if those were not around. */
  rest(): AsyncIterable<Buffer>;
}

const COST_SHIFT = 8;

export const isLifecycle = (span: SpanRecord): boolean =>
  /^(?:context|factory|bean|process|module)\./.test(span.event ?? '');

export function traitsOf(span: SpanRecord): number {
  const traits = ((32 - Math.clz32(span.cost)) << COST_SHIFT) | (span.open ? TRAITS.open : 0);
  if (span.event === null) return traits;
  return traits | (isLifecycle(span) ? TRAITS.lifecycle : 0) | (transactionOf(span) ? TRAITS.beginsTransaction : 0);
}

/** At most twice the span's cost. */
export const costOfTraits = (traits: number): number => 2 ** (traits >>> COST_SHIFT);

export const envelopesOf = (span: SpanRecord): number =>
  (checksumOf(span.resource) ^ Math.imul(checksumOf(span.scope), 31)) >>> 0;
