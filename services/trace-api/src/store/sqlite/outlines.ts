import { Lru } from '../../lru.js';
import { MAX_TIME, type SpanRecord } from '../../span.js';
import { halfOf, IdTable } from '../id-table.js';
import { weightOf } from '../log-entry.js';
import { ROW, ROW_BYTES, TRAITS } from '../outline.js';
import { LARGE_WEIGHT, setHead, totalsOf } from '../summary.js';
import type { Log } from './log.js';
import { packOutline, Unpacker } from './packed-outline.js';
import type { Statements } from './statements.js';
import type { TraceRow } from './trace-index.js';

/** By span id, the traits `lost` and `superseded` of the versions in one part that have them. */
export type Losses = Map<string, number>;

const LOSS = TRAITS.lost | TRAITS.superseded;
/** At about twenty bytes each, outside the heap. */
const CACHED_HOLDERS = 6_000_000;

/** By span id, the entry that holds the winning version. That entry may have expired since. */
export class Holders {
  readonly #seqs: number[] = [];

  constructor(readonly ids: IdTable) {}

  get(spanId: string): number | undefined {
    const index = this.ids.get(halfOf(spanId, 0), halfOf(spanId, 1));
    return index < 0 ? undefined : this.#seqs[index];
  }

  set(first: number, second: number, seq: number): void {
    if (this.#seqs.at(-1) !== seq) this.#seqs.push(seq);
    this.ids.set(first, second, this.#seqs.length - 1);
  }
}

/** The outlines of parts, with which a trace of any size is changed one part at a time. */
export class Outlines {
  readonly #holders = new Lru<number, Holders>(CACHED_HOLDERS);
  readonly #unpacker = new Unpacker();

  constructor(
    private readonly statements: Statements,
    private readonly log: Log,
  ) {}

  /** Gives the parts that a small trace has so far their outlines. None of its spans has a second version. */
  begin(trace: TraceRow, traceId: string): void {
    for (const { seq } of this.statements.partSeqs.all({ trace: trace.id })) {
      this.put(trace.id, seq, this.log.part(seq, traceId)?.spans ?? [], new Map());
    }
    trace.outlined = true;
  }

  put(trace: number, seq: number, spans: readonly SpanRecord[], losses: Losses): void {
    const totals = totalsOf(losses.size > 0 ? spans.filter((span) => !losses.has(span.spanId)) : spans);
    if (totals.spanCount === 0) totals.headStart = MAX_TIME;
    this.statements.putOutline({ ...totals, trace, seq, weight: weightOf(spans), ...packOutline(spans, losses) });
  }

  losses(trace: number, seq: number): Losses {
    const losses: Losses = new Map();
    const packed = this.statements.outline.get({ trace, seq });
    const rows = packed ? this.#unpacker.add(packed, seq).take() : Buffer.alloc(0);
    for (let at = 0; at < rows.length; at += ROW_BYTES) {
      const loss = rows.readUInt32LE(at + ROW.traits) & LOSS;
      if (loss) losses.set(rows.toString('hex', at, at + 8), loss);
    }
    return losses;
  }

  holders(trace: TraceRow): Holders {
    const cached = this.#holders.get(trace.id);
    // A trace that goes on while its beginning expires leaves ever more ids behind.
    const holders = cached && cached.ids.size < 2 * trace.spanCount + 100_000 ? cached : this.#readHolders(trace);
    if (cached || trace.weight >= LARGE_WEIGHT) this.#holders.set(trace.id, holders, holders.ids.size + 1000);
    return holders;
  }

  /** For when another version has taken over. */
  moveHolder(trace: number, spanId: string, seq: number): void {
    this.#holders.get(trace)?.set(halfOf(spanId, 0), halfOf(spanId, 1), seq);
  }

  #readHolders({ id: trace, spanCount }: TraceRow): Holders {
    const holders = new Holders(new IdTable(spanCount));
    for (let after = 0, more = true; more; ) {
      more = false;
      for (const packed of this.statements.outlinesAfter.all({ trace, seq: after })) {
        const { seq } = packed;
        const rows = this.#unpacker.add(packed, seq).take();
        const view = new DataView(rows.buffer);
        for (let at = 0; at < rows.length; at += ROW_BYTES) {
          if (!(view.getUint32(at + ROW.traits, true) & TRAITS.lost))
            holders.set(view.getInt32(at, true), view.getInt32(at + 4, true), seq);
        }
        after = seq;
        more = true;
      }
    }
    return holders;
  }

  /** Bounds cannot be taken back one span at a time, so this adds up the parts again. */
  recount(trace: TraceRow, traceId: string): void {
    const totals = this.statements.outlineTotals.get({ trace: trace.id });
    const head = this.statements.outlineHead.get({ trace: trace.id });
    const span = head && this.log.part(head.seq, traceId)?.spans.find(({ spanId }) => spanId === head.spanId);
    Object.assign(trace, totals, head ? {} : { start: trace.start, end: trace.end });
    if (span) setHead(trace, span);
  }

  forget(trace: number): void {
    this.#holders.delete(trace);
  }

  discard(): void {
    this.#holders.clear();
  }
}
