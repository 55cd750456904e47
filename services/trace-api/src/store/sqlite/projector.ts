import { groupBy } from '../../collections.js';
import { fromHex } from '../../otlp/ids.js';
import type { SpanRecord } from '../../span.js';
import { signOf } from '../facts.js';
import { halfOf } from '../id-table.js';
import { weightOf } from '../log-entry.js';
import { TRAITS } from '../outline.js';
import { addSpan, count, emptyTotals, LARGE_WEIGHT } from '../summary.js';
import { termsOfSpans } from '../terms.js';
import { beats, isSameSpan, winners } from '../versions.js';
import { Blocks } from './blocks.js';
import type { Entry, Log } from './log.js';
import { type Losses, Outlines } from './outlines.js';
import { signatureOf } from './signature.js';
import { SpanFacts } from './span-facts.js';
import type { Statements } from './statements.js';
import { TraceIndex, type TraceRow } from './trace-index.js';

function newTrace(id: number): Omit<TraceRow, 'traceId'> {
  const trace = emptyTotals() as Omit<TraceRow, 'traceId'>;
  trace.id = id;
  trace.weight = 0;
  trace.outlined = false;
  return trace;
}

const lossTo = (winner: SpanRecord, loser: SpanRecord): number =>
  TRAITS.lost | (isSameSpan(winner, loser) ? TRAITS.superseded : 0);
const holding = (spans: SpanRecord[], losses: Losses): SpanRecord[] =>
  losses.size > 0 ? spans.filter((span) => !losses.has(span.spanId)) : spans;

/** Whether a version only carries an earlier one further, as a finished span does its snapshot. */
const extendsVersion = (span: SpanRecord, previous: SpanRecord): boolean =>
  span.start === previous.start && span.end >= previous.end && span.parentSpanId === previous.parentSpanId;

/**
 * Keeps the projections in step with the log, one part at a time: the spans of one trace in one entry. Call it
 * inside a transaction, and end with flush(), or with discard() if the transaction rolled back.
 */
export class Projector {
  readonly traces: TraceIndex;
  readonly facts: SpanFacts;
  readonly #outlines: Outlines;
  readonly #blocks: Blocks;
  /** The traces whose totals have to be added up again. */
  readonly #stale = new Set<string>();
  #added = { spans: 0, traces: 0 };

  constructor(
    private readonly statements: Statements,
    private readonly log: Log,
  ) {
    this.traces = new TraceIndex(statements);
    this.facts = new SpanFacts(statements);
    this.#outlines = new Outlines(statements, log);
    this.#blocks = new Blocks(statements);
  }

  apply(entry: Entry): void {
    this.facts.tallies.lastSeq = entry.seq;
    const { seq, receivedAt } = entry;
    const ofTraces = entry.spans.filter((span) => {
      const sign = signOf(span);
      if (sign) this.facts.recordSign(sign, span, entry);
      return !sign;
    });
    const byTrace = groupBy(ofTraces, (span) => span.traceId);
    const known = this.traces.known([...byTrace.keys()]);
    for (const [traceId, versions] of byTrace) {
      const trace = known.has(traceId) ? this.traces.find(traceId) : undefined;
      this.#addPart(traceId, trace, { seq, receivedAt, spans: winners(versions) }, weightOf(versions));
    }
    this.statements.newRows.flush();
  }

  #addPart(traceId: string, known: TraceRow | undefined, part: Entry, weight: number): void {
    const { statements } = this;
    const { seq, spans } = part;
    const trace = known ?? newTrace(this.traces.add(traceId));
    const { id } = trace;
    const spansBefore = trace.spanCount;
    trace.weight += weight;
    if (known && !known.outlined && (known.weight >= LARGE_WEIGHT || this.#hasAny(known, spans)))
      this.#outlines.begin(known, traceId);
    trace.outlined ||= trace.weight >= LARGE_WEIGHT;

    const losses: Losses = new Map();
    for (const span of known?.outlined ? this.#contest(known, traceId, part, losses) : spans) {
      addSpan(trace, span);
      this.facts.record(span, part);
    }
    this.facts.setLandmarks(seq, [], holding(spans, losses));

    if (known) statements.putTrace(known);
    else {
      statements.newRows.trace(traceId, trace);
      this.#added.traces++;
    }
    this.#added.spans += trace.spanCount - spansBefore;
    if (trace.outlined) this.#outlines.put(id, seq, spans, losses);
    // A part is written even if it won nothing: it takes over when the earlier copy expires.
    const terms = termsOfSpans(spans);
    let spanIds = '';
    if (!trace.outlined) for (const span of spans) spanIds += span.spanId;
    statements.newRows.part(id, seq, signatureOf(terms), spanIds);
    this.#blocks.widen(id, trace, terms);
  }

  #hasAny(trace: TraceRow, spans: readonly SpanRecord[]): boolean {
    const ids = new Set(spans.map((span) => span.spanId));
    for (const { spanIds } of this.statements.partSpanIds.all({ trace: trace.id })) {
      for (let at = 0; at < spanIds.length; at += 8) if (ids.has(spanIds.toString('hex', at, at + 8))) return true;
    }
    return false;
  }

  /** Sets the spans of a new part against the versions that are there. Returns those that have none. */
  #contest(trace: TraceRow, traceId: string, part: Entry, losses: Losses): SpanRecord[] {
    const holders = this.#outlines.holders(trace);
    const fresh: SpanRecord[] = [];
    for (const [seq, challengers] of groupBy(part.spans, (span) => holders.get(span.spanId))) {
      const old = seq === undefined ? undefined : this.log.part(seq, traceId);
      const held = new Map(old?.spans.map((span) => [span.spanId, span]));
      const beaten: Losses = new Map();
      for (const span of challengers) {
        const previous = held.get(span.spanId);
        if (previous && !beats(span, previous)) {
          losses.set(span.spanId, lossTo(previous, span));
          this.statements.addRival({ trace: trace.id, spanId: fromHex(span.spanId), seq: part.seq });
          continue;
        }
        holders.set(halfOf(span.spanId, 0), halfOf(span.spanId, 1), part.seq);
        if (!old || !previous) {
          fresh.push(span);
          continue;
        }
        beaten.set(span.spanId, lossTo(span, previous));
        count(trace, previous, -1);
        addSpan(trace, span);
        this.facts.record(span, part, this.facts.retract(previous, old.seq));
        if (!extendsVersion(span, previous)) this.#stale.add(traceId);
      }
      if (old && beaten.size > 0) this.#changeLosses(trace, old, (before) => new Map([...before, ...beaten]));
    }
    return fresh;
  }

  #changeLosses(trace: TraceRow, { seq, spans }: Entry, change: (before: Losses) => Losses): void {
    const losses = change(this.#outlines.losses(trace.id, seq));
    this.#outlines.put(trace.id, seq, spans, losses);
    this.facts.setLandmarks(seq, spans, holding(spans, losses));
  }

  /**
   * Makes the projections what they would be without the oldest entry. Returns the spans that leave with it, by
   * trace, each milestone with its first arrival.
   */
  forget(entry: Entry, lastSeq: number): Map<string, SpanRecord[]> {
    const { seq } = entry;
    this.facts.tallies.lastSeq = lastSeq + 1;
    const leaving = new Map<string, SpanRecord[]>();
    for (const [traceId, versions] of groupBy(entry.spans, (span) => span.traceId)) {
      const signs = versions.filter((span) => {
        const sign = signOf(span);
        return sign && this.statements.dropLife.run({ processId: sign.processId, seq }).changes > 0 && sign.ended;
      });
      const spans = winners(versions.filter((span) => !signOf(span)));
      const trace = spans.length > 0 ? this.traces.find(traceId) : undefined;
      const held = trace?.outlined ? holding(spans, this.#outlines.losses(trace.id, seq)) : spans;
      for (const span of held) span.arrival = this.facts.retract(span, seq);
      this.facts.setLandmarks(seq, held, []);
      const gone = trace?.outlined ? this.#handOver(trace, traceId, seq, spans, held) : held;
      if (trace) this.dropPart(trace, seq);
      leaving.set(traceId, [...gone, ...signs]);
    }
    this.statements.newRows.flush();
    return leaving;
  }

  /** Lets the best later version of each held span take over. Returns the spans that have none. */
  #handOver(trace: TraceRow, traceId: string, seq: number, all: SpanRecord[], held: SpanRecord[]): SpanRecord[] {
    const { anyRival, rivals, dropRival } = this.statements;
    if (!anyRival.get({ trace: trace.id })) return held;
    const keyOf = ({ spanId }: SpanRecord): { trace: number; spanId: Buffer } => ({
      trace: trace.id,
      spanId: fromHex(spanId),
    });
    for (const span of all) dropRival.run({ ...keyOf(span), seq });

    const heirs = new Map<string, { heir: SpanRecord; part: Entry }>();
    const candidates = held.flatMap((span) => rivals.all(keyOf(span)).map((rival) => ({ ...rival, span })));
    for (const [later, wanted] of groupBy(candidates, (candidate) => candidate.seq)) {
      const part = this.log.part(later, traceId);
      const ids = new Set(wanted.map(({ span }) => span.spanId));
      for (const heir of part?.spans.filter(({ spanId }) => ids.has(spanId)) ?? []) {
        const best = heirs.get(heir.spanId);
        if (part && (!best || beats(heir, best.heir))) heirs.set(heir.spanId, { heir, part });
      }
    }
    const arrivals = new Map(held.map((span) => [span.spanId, span.arrival]));
    for (const [part, taking] of groupBy(heirs.values(), ({ part }) => part)) {
      for (const { heir } of taking) {
        dropRival.run({ ...keyOf(heir), seq: part.seq });
        this.#outlines.moveHolder(trace.id, heir.spanId, part.seq);
        this.facts.record(heir, part, arrivals.get(heir.spanId));
      }
      this.#changeLosses(trace, part, (losses) => {
        for (const { heir } of taking) losses.delete(heir.spanId);
        return losses;
      });
    }
    return held.filter((span) => !heirs.has(span.spanId));
  }

  /** Returns whether it was the last of its trace. */
  dropPart(trace: TraceRow, seq: number): boolean {
    const { statements } = this;
    const traceId = trace.traceId.toString('hex');
    statements.dropPart.run({ trace: trace.id, seq });
    if (trace.outlined) statements.dropOutline.run({ trace: trace.id, seq });
    if (statements.anyPart.get({ trace: trace.id })) {
      if (!trace.outlined) {
        this.#outlines.begin(trace, traceId);
        statements.putTrace(trace);
      }
      this.#stale.add(traceId);
      return false;
    }
    statements.dropTrace.run({ id: trace.id });
    this.traces.remove(traceId);
    this.#outlines.forget(trace.id);
    this.#stale.delete(traceId);
    this.#added.traces--;
    this.#added.spans -= trace.spanCount;
    return true;
  }

  flush(): void {
    for (const traceId of this.#stale) {
      const trace = this.traces.find(traceId) as TraceRow;
      this.#added.spans -= trace.spanCount;
      this.#outlines.recount(trace, traceId);
      this.#added.spans += trace.spanCount;
      this.statements.putTrace(trace);
      this.#blocks.widen(trace.id, trace, []);
    }
    this.#stale.clear();
    this.facts.tallies.flush();
    this.#blocks.flush();
    const added = this.#added;
    if (added.spans !== 0 || added.traces !== 0) this.statements.addTotals.run(added);
    this.#added = { spans: 0, traces: 0 };
  }

  discard(): void {
    this.log.discard();
    this.statements.newRows.discard();
    this.facts.tallies.discard();
    this.traces.discard();
    this.#blocks.discard();
    this.#outlines.discard();
    this.#stale.clear();
    this.#added = { spans: 0, traces: 0 };
  }
}
