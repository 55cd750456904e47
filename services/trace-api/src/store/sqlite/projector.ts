import { groupBy, max, min } from '../../collections.js';
import { Lru } from '../../lru.js';
import type { SpanRecord } from '../../span.js';
import { isAdviceCall, type Landmark, landmarkId, landmarkOf, milestoneOf, transactionOf } from '../facts.js';
import { unpackEntry } from '../log-entry.js';
import { addSpan, count, emptyTotals, type TraceTotals, totalsOf } from '../summary.js';
import { termsOfSpans } from '../terms.js';
import { beats, winners } from '../versions.js';
import { AdviceFigures } from './advice-figures.js';
import type { blocks } from './schema.js';
import { sign, signatureOf } from './signature.js';
import { fromHex, type Statements } from './statements.js';
import { TraceIndex } from './trace-index.js';

export const TRACES_A_BLOCK = 256;
/** A block's row fills one page. */
const BLOCK_SIGNATURE_BYTES = 3900;

/** By span id, the log entry that holds the winning version. */
type Holders = Map<string, number>;
/** Finds a span as a log entry has it. */
type FindVersion = (seq: number, span: SpanRecord) => SpanRecord | undefined;

/**
 * Keeps the projections in step with the log. Call it inside a transaction, and end with flush(), or with
 * discard() if the transaction rolled back.
 */
export class Projector {
  readonly advice: AdviceFigures;
  readonly traces: TraceIndex;
  /** Of large traces, which would otherwise be read again for each of their batches. */
  readonly #holders = new Lru<number, Holders>(250_000);
  readonly #blocks = new Map<number, typeof blocks.$inferSelect>();
  #added = { spans: 0, traces: 0 };

  constructor(private readonly statements: Statements) {
    this.advice = new AdviceFigures(statements);
    this.traces = new TraceIndex(statements);
  }

  apply(seq: number, spans: readonly SpanRecord[]): void {
    const byTrace = groupBy(spans, (span) => span.traceId);
    const entries = new Map<number, Map<string, SpanRecord[]>>();
    const findVersion: FindVersion = (holder, span) => {
      const versions = entries.get(holder) ?? groupBy(this.#read(holder, new Set(byTrace.keys())), refKey);
      entries.set(holder, versions);
      return winners(versions.get(refKey(span)) ?? [])[0];
    };
    for (const [traceId, versions] of byTrace) this.#applyPart(seq, traceId, winners(versions), findVersion);
  }

  #applyPart(seq: number, traceId: string, spans: SpanRecord[], findVersion: FindVersion): void {
    const { statements } = this;
    const traceKey = fromHex(traceId);
    const row = this.traces.find(traceId);
    const holders = row && this.#holdersOf(row.id);
    let totals: TraceTotals = row ?? emptyTotals();
    const landmarks = new Map<string, Landmark>();
    let won = '';
    let recount = false;

    for (const span of spans) {
      const holder = holders?.get(span.spanId);
      const previous = holder === undefined ? undefined : findVersion(holder, span);
      if (previous) {
        if (!beats(span, previous)) continue;
        count(totals, previous, -1);
        this.#retract(previous);
        recount ||= !extendsVersion(span, previous);
      }
      addSpan(totals, span);
      this.#record(span);
      collectLandmark(landmarks, span);
      holders?.set(span.spanId, seq);
      won += span.spanId;
    }

    // Bounds cannot be taken back one span at a time. It is rare enough to read the whole trace.
    if (row && recount) {
      const all = winners([...this.#spansOf(row.id, traceId), ...spans]);
      totals = totalsOf(all);
      for (const span of all) collectLandmark(landmarks, span);
    }
    for (const landmark of landmarks.values()) statements.addLandmark.run({ ...landmark, traceId: traceKey });

    const added = statements.putTrace(Object.assign(totals, { id: row?.id ?? null, traceId: traceKey }));
    const id = row?.id ?? added;
    if (!row) {
      this.traces.add(traceId, id);
      this.#added.traces++;
    }
    if (holders && holders.size > 512) this.#holders.set(id, holders, holders.size);

    // A part is written even if it won nothing: it takes over when the earlier copy expires.
    const terms = termsOfSpans(spans);
    statements.addPart({ trace: id, seq, signature: signatureOf(terms), spanIds: fromHex(won) });
    this.#widenBlock(id, totals, terms);
  }

  #record(span: SpanRecord): void {
    this.#added.spans++;
    if (span.event === null) return;
    if (isAdviceCall(span)) this.advice.count(span, 1);
    const transaction = transactionOf(span);
    if (transaction)
      this.statements.addTransaction(Object.assign(transaction, { start: span.start, ref: fromHex(refKey(span)) }));
    const milestone = milestoneOf(span);
    if (milestone) {
      const json = JSON.stringify(milestone);
      this.statements.addMilestone.run({ ...milestone, start: span.start, ref: fromHex(refKey(span)), json });
    }
  }

  #retract(span: SpanRecord): void {
    this.#added.spans--;
    if (isAdviceCall(span)) this.advice.count(span, -1);
    if (transactionOf(span)) this.statements.dropTransaction.run({ start: span.start, ref: fromHex(refKey(span)) });
    const milestone = milestoneOf(span);
    if (milestone) this.statements.dropMilestone.run({ contextId: milestone.contextId, ref: fromHex(refKey(span)) });
    const landmark = landmarkOf(span);
    if (landmark) this.statements.dropLandmark.run({ ...landmark, traceId: fromHex(span.traceId) });
  }

  /** Makes the projections what they would be if the log began after `lastSeq`. Call it before those entries go. */
  forget(traceIds: ReadonlySet<string>, lastSeq: number): void {
    const { statements } = this;
    const seqs = new Set<number>();
    for (const traceId of traceIds) {
      const row = this.traces.find(traceId);
      if (!row) continue;
      for (const part of statements.partSeqs.all({ trace: row.id })) seqs.add(part.seq);
      statements.dropParts.run({ trace: row.id });
      statements.dropTrace.run({ id: row.id });
      this.traces.remove(traceId);
      this.#holders.delete(row.id);
      this.#added.traces--;
    }
    const entries = [...seqs].sort((a, b) => a - b).map((seq) => ({ seq, spans: this.#read(seq, traceIds) }));
    const byTrace = groupBy(
      entries.flatMap((entry) => entry.spans),
      (span) => span.traceId,
    );
    for (const versions of byTrace.values()) for (const span of winners(versions)) this.#retract(span);
    for (const { seq, spans } of entries) if (seq > lastSeq) this.apply(seq, spans);
  }

  flush(): void {
    this.advice.flush();
    for (const block of this.#blocks.values()) this.statements.putBlock.run(block);
    this.#blocks.clear();
    this.statements.addTotals.run(this.#added);
    this.#added = { spans: 0, traces: 0 };
  }

  discard(): void {
    this.advice.discard();
    this.traces.discard();
    this.#blocks.clear();
    this.#holders.clear();
    this.#added = { spans: 0, traces: 0 };
  }

  #widenBlock(trace: number, { start, end }: TraceTotals, terms: Set<number>): void {
    const id = Math.floor(trace / TRACES_A_BLOCK);
    const duration = max(end - start, 0n);
    const block = this.#blocks.get(id) ??
      this.statements.block.get({ id }) ?? {
        id,
        minStart: start,
        maxStart: start,
        minDuration: duration,
        maxDuration: duration,
        signature: Buffer.alloc(BLOCK_SIGNATURE_BYTES),
      };
    block.minStart = min(block.minStart, start);
    block.maxStart = max(block.maxStart, start);
    block.minDuration = min(block.minDuration, duration);
    block.maxDuration = max(block.maxDuration, duration);
    sign(block.signature, terms);
    this.#blocks.set(id, block);
  }

  #holdersOf(trace: number): Holders {
    const cached = this.#holders.get(trace);
    if (cached) return cached;
    const holders: Holders = new Map();
    for (const { seq, spanIds } of this.statements.partSpanIds.all({ trace })) {
      for (let at = 0; at < spanIds.length; at += 8) holders.set(spanIds.toString('hex', at, at + 8), seq);
    }
    return holders;
  }

  #spansOf(trace: number, traceId: string): SpanRecord[] {
    return this.statements.partSeqs.all({ trace }).flatMap(({ seq }) => this.#read(seq, new Set([traceId])));
  }

  #read(seq: number, traceIds: ReadonlySet<string>): SpanRecord[] {
    const entry = this.statements.entry.get({ seq });
    return entry ? unpackEntry(entry.payload, traceIds) : [];
  }
}

const refKey = (span: SpanRecord): string => span.traceId + span.spanId;

function collectLandmark(landmarks: Map<string, Landmark>, span: SpanRecord): void {
  const landmark = landmarkOf(span);
  if (landmark) landmarks.set(landmarkId(landmark), landmark);
}

/** Whether a version only carries an earlier one further, as a finished span does its snapshot. */
function extendsVersion(span: SpanRecord, previous: SpanRecord): boolean {
  const [before, now] = [landmarkOf(previous), landmarkOf(span)];
  return (
    span.start === previous.start &&
    span.end >= previous.end &&
    span.parentSpanId === previous.parentSpanId &&
    (!before || (now !== undefined && landmarkId(now) === landmarkId(before)))
  );
}
