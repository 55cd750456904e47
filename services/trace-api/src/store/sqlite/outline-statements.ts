import type Database from 'better-sqlite3';
import { and, asc, desc, getTableColumns, gt, max, min, sql, sum } from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';
import { outlines, rivals } from './schema.js';
import { direct, matching, overwrite, placeholders } from './sql-parts.js';

const { placeholder } = sql;

/** For the traces that are large, or have had two versions of a span. */
export function outlineStatements(db: BetterSQLite3Database, database: Database.Database) {
  // A part with no winner comes last. Its losers may still be other spans that share an id.
  const entriesByStart = database
    .prepare<[number], number>('select seq from outlines where trace = ? order by span_count = 0, start')
    .pluck()
    .safeIntegers(false);
  const rim = database
    .prepare<[number, number], Buffer>('select rim from outlines where trace = ? and seq = ?')
    .pluck();

  const outlineOf = matching({ trace: outlines.trace, seq: outlines.seq });
  const hasWinners = and(matching({ trace: outlines.trace }), gt(outlines.spanCount, 0));

  return {
    outline: db.select({ rim: outlines.rim, core: outlines.core }).from(outlines).where(outlineOf).prepare(),
    rim: (trace: number, seq: number) => rim.get(trace, seq),
    outlinesAfter: db
      .select({ seq: outlines.seq, rim: outlines.rim, core: outlines.core })
      .from(outlines)
      .where(and(matching({ trace: outlines.trace }), gt(outlines.seq, placeholder('seq'))))
      .orderBy(asc(outlines.seq))
      .limit(128)
      .prepare(),
    entriesByStart: (trace: number) => entriesByStart.all(trace),
    outlineTotals: db
      .select({
        start: min(outlines.start),
        end: max(outlines.end),
        spanCount: sum(outlines.spanCount).mapWith(Number),
        errorCount: sum(outlines.errorCount).mapWith(Number),
        openCount: sum(outlines.openCount).mapWith(Number),
        weight: sum(outlines.weight).mapWith(Number),
      })
      .from(outlines)
      .where(matching({ trace: outlines.trace }))
      .prepare(),
    // The order is that of summary.ts.
    outlineHead: db
      .select({ seq: outlines.seq, spanId: outlines.headSpanId })
      .from(outlines)
      .where(hasWinners)
      .orderBy(asc(outlines.headHasParent), asc(outlines.headStart), desc(outlines.headEnd), asc(outlines.headSpanId))
      .limit(1)
      .prepare(),
    putOutline: direct(
      database,
      outlines,
      db
        .insert(outlines)
        .values(placeholders(outlines))
        .onConflictDoUpdate(overwrite(outlines, outlines.trace, outlines.seq)),
    ),
    dropOutline: db.delete(outlines).where(outlineOf).prepare(),

    anyRival: db
      .select({ seq: rivals.seq })
      .from(rivals)
      .where(matching({ trace: rivals.trace }))
      .limit(1)
      .prepare(),
    rivals: db
      .select({ seq: rivals.seq })
      .from(rivals)
      .where(matching({ trace: rivals.trace, spanId: rivals.spanId }))
      .prepare(),
    addRival: direct(database, rivals, db.insert(rivals).values(placeholders(rivals)).onConflictDoNothing()),
    dropRival: db
      .delete(rivals)
      .where(matching(getTableColumns(rivals)))
      .prepare(),
  };
}
