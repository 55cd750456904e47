import { sql } from 'drizzle-orm';
import { customType, index, integer, primaryKey, real, sqliteTable, text } from 'drizzle-orm/sqlite-core';

// The connection returns every integer as a bigint, because a number would round nanosecond times.
const nanos = customType<{ data: bigint; driverData: bigint }>({ dataType: () => 'integer' });
const int = customType<{ data: number; driverData: bigint }>({ dataType: () => 'integer', fromDriver: Number });
const bytes = customType<{ data: Buffer; driverData: Buffer }>({ dataType: () => 'blob' });

/** The source of truth. Rows are appended, and the oldest expire. Every other table is a projection of it. */
export const log = sqliteTable('log', {
  seq: int('seq').primaryKey(),
  /** Milliseconds since 1970. */
  receivedAt: int('received_at').notNull(),
  payload: bytes('payload').notNull(),
});

export const totals = sqliteTable('totals', {
  id: int('id').primaryKey(),
  spans: int('spans').notNull(),
  traces: int('traces').notNull(),
});

/** `id` counts traces in order of arrival. */
export const traces = sqliteTable(
  'traces',
  {
    id: int('id').primaryKey(),
    traceId: bytes('trace_id').notNull(),
    start: nanos('start').notNull(),
    end: nanos('end').notNull(),
    spanCount: int('span_count').notNull(),
    errorCount: int('error_count').notNull(),
    openCount: int('open_count').notNull(),
    name: text('name').notNull(),
    service: text('service').notNull(),
    event: text('event'),
    contextId: text('context_id'),
    headHasParent: integer('head_has_parent', { mode: 'boolean' }).notNull(),
    headStart: nanos('head_start').notNull(),
    headEnd: nanos('head_end').notNull(),
    headSpanId: text('head_span_id').notNull(),
  },
  (table) => [index('traces_by_start').on(table.start)],
);

/** From a trace id to its row in `traces`. It lags behind that table: see trace-index.ts. */
export const traceIds = sqliteTable('trace_ids', {
  traceId: bytes('trace_id').primaryKey(),
  trace: int('trace').notNull(),
});

/** The spans of one trace in one log entry. */
export const parts = sqliteTable(
  'parts',
  {
    trace: int('trace').notNull(),
    seq: int('seq').notNull(),
    signature: bytes('signature').notNull(),
    /** Eight bytes for each span that was new, or beat its earlier versions. */
    spanIds: bytes('span_ids').notNull(),
  },
  (table) => [primaryKey({ columns: [table.trace, table.seq] })],
);

/** Bounds and a signature for a run of trace ids, which let a search pass over all of them at once. */
export const blocks = sqliteTable(
  'blocks',
  {
    id: int('id').primaryKey(),
    minStart: nanos('min_start').notNull(),
    maxStart: nanos('max_start').notNull(),
    minDuration: nanos('min_duration').notNull(),
    maxDuration: nanos('max_duration').notNull(),
    signature: bytes('signature').notNull(),
  },
  (table) => [index('blocks_by_start').on(table.maxStart, table.minStart)],
);

export const milestones = sqliteTable(
  'milestones',
  {
    contextId: text('context_id').notNull(),
    /** The trace id and then the span id. */
    ref: bytes('ref').notNull(),
    closes: integer('closes', { mode: 'boolean' }).notNull(),
    start: nanos('start').notNull(),
    json: text('json').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.contextId, table.ref] }),
    index('milestones_by_start').on(table.closes, table.start, table.contextId),
  ],
);

export const landmarks = sqliteTable(
  'landmarks',
  {
    contextId: text('context_id').notNull(),
    key: text('key').notNull(),
    start: nanos('start').notNull(),
    traceId: bytes('trace_id').notNull(),
  },
  (table) => [primaryKey({ columns: [table.contextId, table.key, table.start, table.traceId] })],
);

export const transactions = sqliteTable(
  'transactions',
  {
    start: nanos('start').notNull(),
    ref: bytes('ref').notNull(),
    contextId: text('context_id'),
    name: text('name').notNull(),
    outcome: text('outcome').notNull(),
    unexpected: integer('unexpected', { mode: 'boolean' }).notNull(),
    duration: nanos('duration').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.start, table.ref] }),
    index('transactions_by_context').on(table.contextId, table.start, table.ref),
    index('transactions_by_name').on(table.name, table.start, table.ref),
    index('transactions_uncommitted')
      .on(table.outcome, table.start, table.ref, table.contextId)
      .where(sql`outcome <> 'committed'`),
    index('transactions_unexpected').on(table.start, table.ref, table.contextId).where(sql`unexpected = 1`),
    index('transactions_long').on(table.start, table.ref, table.contextId).where(sql`duration >= 1000000000`),
  ],
);

export const advice = sqliteTable(
  'advice',
  {
    /** Empty for the totals over all spans. */
    contextId: text('context_id').notNull(),
    key: text('key').notNull(),
    errors: int('errors').notNull(),
    ownNanos: real('own_nanos').notNull(),
    firstBucket: int('first_bucket').notNull(),
    /** Six little-endian bytes for each bucket from the first on. */
    counts: bytes('counts').notNull(),
  },
  (table) => [primaryKey({ columns: [table.contextId, table.key] })],
);
