import { fromHex } from '../../otlp/ids.js';
import type { SpanRecord } from '../../span.js';
import {
  arrivalOf,
  isSameLandmark,
  type Landmark,
  landmarkId,
  landmarkOf,
  milestoneOf,
  transactionOf,
} from '../facts.js';
import type { LifeSign } from '../life-signs.js';
import type { Entry } from './log.js';
import type { Statements } from './statements.js';
import { TallyRows } from './tally-rows.js';

const refOf = (span: SpanRecord): Buffer => fromHex(span.traceId + span.spanId);

/** The projections that single spans add to: tallies, transactions, milestones, landmarks and lives. */
export class SpanFacts {
  readonly tallies: TallyRows;

  constructor(private readonly statements: Statements) {
    this.tallies = new TallyRows(statements);
  }

  /** `firstArrival` is that of the version that it replaces. */
  record(span: SpanRecord, { seq, receivedAt }: Entry, firstArrival = Infinity): void {
    this.tallies.count(span, seq, 1);
    if (span.event === null) return;
    const transaction = transactionOf(span);
    if (transaction) this.statements.newRows.transaction(span, transaction);
    const milestone = milestoneOf(span);
    if (!milestone) return;
    const arrival = Math.min(firstArrival, arrivalOf(span, receivedAt));
    const json = JSON.stringify(milestone);
    this.statements.putMilestone.run({ ...milestone, start: span.start, ref: refOf(span), seq, arrival, json });
  }

  /** Returns its arrival, if it is a milestone. */
  retract(span: SpanRecord, seq: number): number | undefined {
    this.tallies.count(span, seq, -1);
    if (span.event === null) return undefined;
    if (transactionOf(span)) this.statements.dropTransaction.run({ start: span.start, ref: refOf(span) });
    const milestone = milestoneOf(span);
    if (!milestone) return undefined;
    const key = { contextId: milestone.contextId, ref: refOf(span) };
    const arrival = this.statements.milestone.get(key)?.arrival;
    this.statements.dropMilestone.run(key);
    return arrival;
  }

  /** Many spans of a part share a landmark, so they are taken all together. */
  setLandmarks(seq: number, before: readonly SpanRecord[], after: readonly SpanRecord[]): void {
    const { dropLandmark, addLandmark } = this.statements;
    for (const each of landmarksOf(before)) dropLandmark.run({ ...each, seq, traceId: fromHex(each.traceId) });
    for (const each of landmarksOf(after)) addLandmark.run({ ...each, seq, traceId: fromHex(each.traceId) });
  }

  recordSign(sign: LifeSign, span: SpanRecord, { seq, receivedAt }: Entry): void {
    const { processId, ended } = sign;
    this.statements.putLife.run({
      processId,
      ended,
      end: span.end,
      seq,
      json: JSON.stringify({ ...sign, receivedAt }),
    });
  }
}

function landmarksOf(spans: readonly SpanRecord[]): Iterable<Landmark> {
  let landmarks: Map<string, Landmark> | undefined;
  let last: Landmark | undefined;
  for (const span of spans) {
    const landmark = span.event === null ? undefined : landmarkOf(span);
    if (!landmark || (last && isSameLandmark(landmark, last))) continue;
    last = landmark;
    landmarks ??= new Map();
    landmarks.set(landmarkId(landmark), landmark);
  }
  return landmarks?.values() ?? [];
}
