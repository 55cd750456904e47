import { decodeProtobuf } from '../../otlp/decode.js';
import type { SpanRecord } from '../../span.js';
import type { RetentionLimits } from '../store.js';
import type { Database } from './database.js';
import { project } from './projector.js';
import { bytesOf, sql } from './sql.js';
import { PROJECTIONS, type TableName } from './tables.js';

const SPANS_A_WRITE = 20_000;
/** Writes that began in a period may still be landing this long after its end. */
const SETTLE_MS = 30_000;

interface Period {
  period: number;
  bytes: string;
}

/** The periods that have to go, oldest first. The one that is being written never does. */
export async function duePeriods(db: Database, { receivedBefore, maxBytes }: RetentionLimits): Promise<number[]> {
  const { database, cluster } = db.layout;
  const parts = cluster ? sql`cluster(${cluster}, system, parts)` : sql`system.parts`;
  const periods = await db.connection.rows<Period>(sql`
    select toUInt32OrZero(partition) as period, sum(bytes_on_disk) as bytes from ${parts}
    where database = ${database} and active and table in ${[...EXPIRING]} group by period order by period`);
  let left = periods.reduce((sum, { bytes }) => sum + Number(bytes), 0);
  const due: number[] = [];
  for (const { period, bytes } of periods) {
    const endedAt = period * 1000;
    if (endedAt > receivedBefore && (left <= maxBytes || endedAt > Date.now() - SETTLE_MS)) break;
    due.push(period);
    left -= Number(bytes);
  }
  return due;
}

/** The log goes last, so that no projection ever points at spans that are gone. */
const EXPIRING: readonly TableName[] = ['changes', ...PROJECTIONS, 'log'];

export async function dropPeriod(db: Database, period: number): Promise<void> {
  for (const table of EXPIRING) await db.drop(table, period);
}

export async function refillProjections(
  db: Database,
  onProgress: (done: number, total: number) => void,
): Promise<void> {
  for (const table of PROJECTIONS) await db.drop(table);
  const periods = await db.connection.rows<{ period: number; entries: string }>(
    sql`select period, count() as entries from ${db.table('log')} group by period order by period`,
  );
  const total = periods.reduce((sum, { entries }) => sum + Number(entries), 0);
  let done = 0;
  for (const { period } of periods) {
    let waiting: SpanRecord[] = [];
    const flush = async (): Promise<void> => {
      await project(db, period, waiting);
      waiting = [];
      onProgress(Math.min(done, total), total);
    };
    const entries = db.connection.stream<{ entry: string }>(
      sql`select hex(payload) as entry from ${db.table('log')} where period = ${period}`,
    );
    for await (const { entry } of entries) {
      done++;
      if (waiting.push(...decodeProtobuf(bytesOf(entry)).spans) >= SPANS_A_WRITE) await flush();
    }
    await flush();
  }
}
