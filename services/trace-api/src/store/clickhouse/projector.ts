import { Attr } from '@beanscope/shared/vocabulary';
import { groupBy, max, min } from '../../collections.js';
import { type SpanRecord, text } from '../../span.js';
import {
  adviceKeyOf,
  adviceOwnNanos,
  bucketOf,
  isAdviceCall,
  landmarkOf,
  milestoneOf,
  transactionOf,
} from '../facts.js';
import { shorten } from '../summary.js';
import { termsOfSpans } from '../terms.js';
import { rankOf, winners } from '../versions.js';
import type { Database } from './database.js';
import type { PROJECTIONS, Row } from './tables.js';

type Rows = { [Name in (typeof PROJECTIONS)[number]]: Row<Name>[] };

/**
 * Writes what some spans add to the projections. Writing it twice changes nothing. The tables that only lead
 * to a span come first, so a write that is cut short never hides a trace that was there before.
 */
export async function project(db: Database, period: number, spans: readonly SpanRecord[]): Promise<void> {
  const rows = rowsOf(spans);
  const insert = (...tables: (keyof Rows)[]): Promise<unknown> =>
    Promise.all(tables.map((table) => db.insert(table, period, rows[table])));
  await insert('parts', 'landmarks', 'transactions');
  await insert('spans', 'milestones', 'advice_calls');
}

function rowsOf(all: readonly SpanRecord[]): Rows {
  const rows: Rows = { parts: [], spans: [], milestones: [], landmarks: [], transactions: [], advice_calls: [] };
  for (const [trace_id, versions] of groupBy(all, (span) => span.traceId)) {
    const spans = winners(versions);
    rows.parts.push({
      trace_id,
      start_ns: spans.map((span) => span.start).reduce(min),
      end_ns: spans.map((span) => span.end).reduce(max),
      finished_end_ns: spans.map((span) => (span.open ? 0n : span.end)).reduce(max),
      terms: [...termsOfSpans(spans)],
    });
    for (const span of spans) addRows(rows, span);
  }
  // Only the first trace under a landmark is ever read.
  const isEarlier = (a: Row<'landmarks'>, b: Row<'landmarks'>): boolean =>
    a.start_ns === b.start_ns ? a.trace_id < b.trace_id : a.start_ns < b.start_ns;
  const landmarks = groupBy(rows.landmarks, (row) => JSON.stringify([row.context_id, row.landmark]));
  rows.landmarks = [...landmarks.values()].map((group) =>
    group.reduce((first, row) => (isEarlier(row, first) ? row : first)),
  );
  return rows;
}

function addRows(rows: Rows, span: SpanRecord): void {
  const { traceId: trace_id, spanId: span_id, start: start_ns } = span;
  const version = rankOf(span);
  const context_id = text(span, Attr.contextId) ?? '';
  const failed = span.status === 'error';
  rows.spans.push({
    trace_id,
    span_id,
    version,
    start_ns,
    end_ns: span.end,
    has_parent: span.parentSpanId !== null,
    failed,
    is_open: span.open,
    name: shorten(span.name),
    service: shorten(span.service),
    event: span.event ?? '',
    context_id,
  });
  if (span.event === null) return;

  const key = { trace_id, span_id, version, context_id };
  const milestone = milestoneOf(span);
  if (milestone) rows.milestones.push({ closes: milestone.closes, start_ns, json: JSON.stringify(milestone), ...key });
  const landmark = landmarkOf(span);
  if (landmark) rows.landmarks.push({ context_id, landmark: landmark.key, start_ns: landmark.start, trace_id });
  const transaction = transactionOf(span);
  if (transaction) {
    const { outcome, unexpected, duration } = transaction;
    rows.transactions.push({ start_ns, name: transaction.name, outcome, unexpected, duration_ns: duration, ...key });
  }
  if (isAdviceCall(span)) {
    const own = adviceOwnNanos(span);
    rows.advice_calls.push({
      advice: JSON.stringify(adviceKeyOf(span)),
      failed,
      own_ns: BigInt(own),
      bucket: bucketOf(own),
      ...key,
    });
  }
}
