import { Attr } from '@beanscope/shared/vocabulary';
import type { Attributes } from '@opentelemetry/api';
import type { Call } from './calls.js';
import { now } from './clock.js';

// Counts how often one statement runs under one call. What repeats for good reason is left out: polling,
// paging, bulk work, inserts, and a job that gives each item a transaction of its own.

/** A call that runs no statement for this long is waiting for something, and then begins anew. */
const pauseMs = 50;
/** The same values again after this long are a poll. */
const pollMs = 2;
const pageRows = 10;
const bulkRows = 100;
const mostTexts = 200;

const counted = new Set(['SELECT', 'WITH', 'UPDATE', 'DELETE']);
const writing = new Set(['INSERT', 'UPDATE', 'DELETE', 'REPLACE', 'MERGE']);
const limited = /\b(limit|fetch)\b/i;
const listed = /\b(in|any)\b/i;
/** An offset, a cursor or a range: what moves along a table. */
const moving = /\b(offset|between)\b|\blimit\s+\S+\s*,|(?<![<>-])[<>](?!>)/i;
/** A condition that picks the rows of one owner. */
const keyed = /(?<![<>!])=\s*(\?|\$\d)/;

export interface Sent {
  /** Without its values. */
  text: string;
  /** The first word, in upper case. */
  operation: string;
  /** Only compared, never recorded. */
  values: readonly unknown[];
  transaction: object | undefined;
}

interface Series {
  count: number;
  /** The calls that hold every run so far, outermost first. */
  calls: Call[];
  values: readonly unknown[];
}

/** The statements of one outermost call. */
interface Row {
  series: Map<string, Series>;
  running: number;
  idleSince: number;
  /** The transaction that last wrote. */
  writer: object | undefined;
}

function rowOf(outermost: Call): Row {
  outermost.statements ??= { series: new Map(), running: 0, idleSince: now(), writer: undefined } satisfies Row;
  return outermost.statements as Row;
}

const same = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((value, index) => value === b[index]);

/** Whether it took one page or chunk of many. The first few rows of each owner in turn are not that. */
function isPage(text: string, rowCount: number, hasNewValues: boolean): boolean {
  if (rowCount >= bulkRows) return true;
  if (rowCount < 2) return false;
  if (!keyed.test(text) && moving.test(text)) return true;
  if (rowCount < pageRows) return false;
  if (listed.test(text) || /\bbetween\b/i.test(text)) return true;
  return limited.test(text) && (moving.test(text) || !keyed.test(text) || !hasNewValues);
}

/**
 * Call it when a statement is sent, and what it gives when the statement is over: with the rows that it read or
 * changed, or with nothing if it failed. That gives the attributes of a repeat.
 */
export function watchRepeats(call: Call, sent: Sent): (rows?: number) => Attributes | undefined {
  const { text, operation, values, transaction } = sent;
  const calls = [call];
  for (let outer = call.parent; outer && !outer.ended; outer = outer.parent) calls.push(outer);
  calls.reverse();
  const row = rowOf(calls[0] as Call);
  const pause = row.running++ === 0 ? now() - row.idleSince : 0;
  if (pause >= pauseMs || (row.writer && row.writer !== transaction)) {
    row.series.clear();
    row.writer = undefined;
  }
  if (writing.has(operation)) row.writer = transaction;

  return (rowCount) => {
    if (--row.running === 0) row.idleSince = now();
    if (rowCount === undefined || !counted.has(operation)) return undefined;
    const series = row.series.get(text);
    if (!series) {
      if (row.series.size < mostTexts) row.series.set(text, { count: 1, calls, values });
      return undefined;
    }
    const hasNewValues = !same(values, series.values);
    series.values = values;
    if ((pause >= pollMs && !hasNewValues) || isPage(text, rowCount, hasNewValues)) return undefined;
    while (series.calls.at(-1) !== calls[series.calls.length - 1]) series.calls.pop();
    return { [Attr.sqlRepeat]: ++series.count, [Attr.caller]: series.calls.at(-1)?.name };
  };
}
