import { slices } from '../../collections.js';
import { DiskFullError } from '../../errors.js';
import { fromHex } from '../../otlp/ids.js';
import type { SpanRecord } from '../../span.js';
import { signOf } from '../facts.js';
import { CLOCK_SLACK_MS, type Expiry, type Kept, type RetentionLimits } from '../store.js';
import { DamagedError } from './connection.js';
import type { Database } from './database.js';
import type { Log } from './log.js';
import { DAY_MS, type Periods } from './periods.js';
import { sql } from './sql.js';
import { NO_TRACE, PROJECTIONS, type TableName } from './tables.js';

/** Writes that began in a period may still be landing this long after its end. */
const SETTLE_MS = 30_000;
const COST_AN_APPEND = 8 * 1024 * 1024;

/** The log goes last, so that no projection ever points at spans that are gone. */
const EXPIRING: readonly TableName[] = ['changes', ...PROJECTIONS, 'replayed', 'log', 'envelopes'];

interface Period {
  period: number;
  bytes: string;
  span_rows: string;
  idle_seconds: number;
}

export interface ExpiryParts {
  db: Database;
  log: Log;
  periods: Periods;
  append(spans: SpanRecord[]): Promise<void>;
}

export async function expirePeriods(
  parts: ExpiryParts,
  limits: RetentionLimits,
  keep: () => Promise<Kept>,
): Promise<Expiry> {
  const { db } = parts;
  const expiry: Expiry = { byAge: 0, bySize: 0, fromTheFuture: false };
  const due = await duePeriods(parts, limits, expiry);
  let kept: Kept | undefined;
  for (const { period, spans, reason } of due) {
    if (limits.signal?.aborted) break;
    kept ??= await keep();
    const staying = await appendAgain(parts, period, kept).catch((error) => {
      // Only dropping the period can make room, or end its damage. That costs the beans of runs that began in it.
      if (error instanceof DiskFullError || error instanceof DamagedError) return 0;
      throw error;
    });
    for (const table of EXPIRING) await db.drop(table, period);
    expiry[reason] += Math.max(0, spans - staying);
  }
  return expiry;
}

/** The periods that have to go, oldest first. The one that is being written never does. */
async function duePeriods(
  { db, periods }: ExpiryParts,
  { receivedBefore, maxBytes }: RetentionLimits,
  expiry: Expiry,
): Promise<{ period: number; spans: number; reason: 'byAge' | 'bySize' }[]> {
  const { database, cluster } = db.layout;
  const parts = cluster ? sql`cluster(${cluster}, system, parts)` : sql`system.parts`;
  const rows = await db.connection.rows<Period>(sql`
    select toUInt32OrZero(partition) as period, sum(bytes_on_disk) as bytes, sumIf(rows, table = 'span_versions') as span_rows,
      toInt32(toUInt32(now()) - toUInt32(maxIf(modification_time, table in ('log', 'envelopes')))) as idle_seconds
    from ${parts} where database = ${database} and active and table in ${[...EXPIRING]} group by period`);
  const now = Date.now();
  const sized = rows.map((row) => ({ ...row, bytes: Number(row.bytes) }));
  const open = periods.moveOn(sized, maxBytes);
  const stored = sized.map((row) => {
    const named = row.period * 1000;
    expiry.fromTheFuture ||= named > now + DAY_MS + CLOCK_SLACK_MS;
    // A wrong clock or a longer retention may have named it. The server knows, to the second, when it was last written.
    const written = now - 1000 * (row.idle_seconds - 1);
    return { ...row, endedAt: open.includes(row.period) ? Math.max(named, now) : Math.min(named, written) };
  });
  let left = stored.reduce((sum, { bytes }) => sum + bytes, 0);
  const due: Awaited<ReturnType<typeof duePeriods>> = [];
  for (const { period, bytes, span_rows, endedAt } of stored.sort((a, b) => a.endedAt - b.endedAt)) {
    const isOld = endedAt <= receivedBefore;
    if (!isOld && (left <= maxBytes || endedAt > now - SETTLE_MS)) break;
    due.push({ period, spans: Number(span_rows), reason: isOld ? 'byAge' : 'bySize' });
    left -= bytes;
  }
  return due;
}

/** Returns how many spans it kept. */
async function appendAgain({ db, log, append }: ExpiryParts, period: number, kept: Kept): Promise<number> {
  let waiting: SpanRecord[] = [];
  let [cost, count] = [0, 0];
  for (const traceIds of slices(kept.size > 0 ? [...kept.keys(), NO_TRACE] : [], 100)) {
    const ids = traceIds.map(fromHex);
    const runs = await db.connection.rows<{ id: string; first: string }>(sql`
      select lower(hex(trace_id)) as id, min(arrival) as first from ${db.table('runs')} where trace_id in ${ids} group by id`);
    const arrivals = new Map(runs.map(({ id, first }) => [id, Number(first)]));
    for await (const { spans } of log.stream(sql`period = ${period} and trace_id in ${ids}`)) {
      for (const span of spans) {
        if (!kept.get(span.traceId)?.(span) || signOf(span)?.ended === false) continue;
        span.arrival = arrivals.get(span.traceId);
        waiting.push(span);
        cost += span.cost;
      }
      if (cost < COST_AN_APPEND) continue;
      count += waiting.length;
      await append(waiting);
      [waiting, cost] = [[], 0];
    }
  }
  await append(waiting);
  return count + waiting.length;
}
