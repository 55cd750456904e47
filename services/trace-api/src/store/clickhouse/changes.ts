import { randomBytes } from 'node:crypto';
import type { Change, Watcher } from '../store.js';
import type { Database } from './database.js';
import { sql } from './sql.js';

// Nodes share no counter, so the stream goes by the server's clock. A row becomes visible a little after the
// time that it carries: a watcher therefore looks some seconds back, and passes over the rows that it has seen.
const LOOK_BACK_SECONDS = 5;
const SLOW_WRITE_MS = 3000;
const ROWS_A_CHANGE = 8;

export async function announce(db: Database, period: number, { traceIds, contextIds }: Change): Promise<void> {
  for (let tries = 0; tries < 3; tries++) {
    const began = performance.now();
    const change_id = randomBytes(8).readBigUInt64LE();
    await db.insert('changes', period, [{ change_id, trace_ids: traceIds, context_ids: contextIds }]);
    // After a slow write, watchers may have moved past the row's time.
    if (performance.now() - began < SLOW_WRITE_MS) return;
  }
}

interface Listed {
  change_id: string;
  written_at: number;
}

export async function watchChanges(db: Database, cursor: string | undefined): Promise<Watcher> {
  const settled = async (): Promise<number> => {
    const [clock] = await db.connection.rows<{ seconds: number }>(sql`select toUInt32(now()) as seconds`);
    return (clock?.seconds ?? 0) - LOOK_BACK_SECONDS;
  };
  const list = (since: number, limit: number): Promise<Listed[]> =>
    db.connection.rows(sql`
      select change_id, written_at from ${db.table('changes')} where written_at >= ${since}
      order by written_at, change_id limit ${limit}`);

  const resumeAt = /^t(\d{1,10})$/.exec(cursor ?? '')?.[1];
  let since = Math.min(Number(resumeAt ?? Infinity), await settled());
  const seen = new Map<string, number>();
  if (resumeAt === undefined) for (const row of await list(since, 100_000)) seen.set(row.change_id, row.written_at);

  return {
    get cursor() {
      return `t${since}`;
    },
    async next() {
      const horizon = await settled();
      const unseen = (await list(since, seen.size + ROWS_A_CHANGE + 1)).filter((row) => !seen.has(row.change_id));
      const taken = unseen.splice(0, ROWS_A_CHANGE);
      const changes = await readChanges(db, taken);
      for (const row of taken) seen.set(row.change_id, row.written_at);
      since = Math.max(since, Math.min(horizon, unseen[0]?.written_at ?? Infinity));
      for (const [id, writtenAt] of seen) if (writtenAt < since) seen.delete(id);
      if (changes.length === 0) return null;
      return {
        traceIds: changes.flatMap((change) => change.traceIds),
        contextIds: changes.flatMap((change) => change.contextIds),
        more: unseen.length > 0,
      };
    },
  };
}

async function readChanges(db: Database, rows: Listed[]): Promise<Change[]> {
  if (rows.length === 0) return [];
  return db.connection.rows(sql`
    select arrayMap(each -> lower(hex(each)), trace_ids) as traceIds, context_ids as contextIds from ${db.table('changes')}
    where written_at in ${rows.map((row) => row.written_at)} and change_id in ${rows.map((row) => BigInt(row.change_id))}`);
}
