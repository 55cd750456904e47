import { sql } from 'drizzle-orm';
import { customType, index, integer, primaryKey, real, sqliteTable, text } from 'drizzle-orm/sqlite-core';

// The connection returns every integer as a bigint, because a number would round nanosecond times.
const nanos = customType<{ data: bigint; driverData: bigint }>({ dataType: () => 'integer' });
const int = customType<{ data: number; driverData: bigint }>({ dataType: () => 'integer', fromDriver: Number });
const bytes = customType<{ data: Buffer; driverData: Buffer }>({ dataType: () => 'blob' });

/** The source of truth. Rows are appended, and the oldest expire. All else but `envelopes` is a projection. */
export const log = sqliteTable('log', {
  seq: int('seq').primaryKey(),
  /** Milliseconds since 1970. */
  receivedAt: int('received_at').notNull(),
  payload: bytes('payload').notNull(),
});

/** The large resources and scopes that entries refer to. They are part of the log. */
export const envelopes = sqliteTable(
  'envelopes',
  {
    hash: text('hash').primaryKey(),
    /** The last entry that does. */
    lastSeq: int('last_seq').notNull(),
    bytes: bytes('bytes').notNull(),
  },
  (table) => [index('envelopes_by_last_seq').on(table.lastSeq)],
);

/** It has a row while a migration is making the projections: the last entry that they have. */
export const replay = sqliteTable('replay', { seq: int('seq').notNull() });

/** The entries that cannot be read, and that the other projections therefore leave out. */
export const damaged = sqliteTable('damaged', { seq: int('seq').primaryKey() });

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
    weight: int('weight').notNull(),
    /** Each of its parts has a row in `outlines`. */
    outlined: integer('outlined', { mode: 'boolean' }).notNull(),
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
    /** Eight bytes for each span, unless the trace is outlined. */
    spanIds: bytes('span_ids').notNull(),
  },
  (table) => [primaryKey({ columns: [table.trace, table.seq] })],
);

/** For the parts of a trace that is large, or has had two versions of a span. The totals are of the winners. */
export const outlines = sqliteTable(
  'outlines',
  {
    trace: int('trace').notNull(),
    seq: int('seq').notNull(),
    start: nanos('start').notNull(),
    end: nanos('end').notNull(),
    spanCount: int('span_count').notNull(),
    errorCount: int('error_count').notNull(),
    openCount: int('open_count').notNull(),
    headHasParent: integer('head_has_parent', { mode: 'boolean' }).notNull(),
    headStart: nanos('head_start').notNull(),
    headEnd: nanos('head_end').notNull(),
    headSpanId: text('head_span_id').notNull(),
    weight: int('weight').notNull(),
    /** See packed-outline.ts. */
    rim: bytes('rim').notNull(),
    core: bytes('core').notNull(),
  },
  (table) => [primaryKey({ columns: [table.trace, table.seq] })],
);

/** Versions that lost to an earlier one. One of them takes over when that expires. */
export const rivals = sqliteTable(
  'rivals',
  { trace: int('trace').notNull(), spanId: bytes('span_id').notNull(), seq: int('seq').notNull() },
  (table) => [primaryKey({ columns: [table.trace, table.spanId, table.seq] })],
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
    seq: int('seq').notNull(),
    /** Of its first version. */
    arrival: int('arrival').notNull(),
    start: nanos('start').notNull(),
    json: text('json').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.contextId, table.ref] }),
    index('milestones_by_arrival').on(table.closes, table.arrival, table.start, table.contextId),
  ],
);

export const landmarks = sqliteTable(
  'landmarks',
  {
    contextId: text('context_id').notNull(),
    key: text('key').notNull(),
    start: nanos('start').notNull(),
    traceId: bytes('trace_id').notNull(),
    seq: int('seq').notNull(),
  },
  (table) => [primaryKey({ columns: [table.contextId, table.key, table.start, table.traceId, table.seq] })],
);

/** The sign that holds for each process. */
export const lives = sqliteTable('lives', {
  processId: text('process_id').primaryKey(),
  ended: integer('ended', { mode: 'boolean' }).notNull(),
  end: nanos('end').notNull(),
  seq: int('seq').notNull(),
  json: text('json').notNull(),
});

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

export const tallies = sqliteTable(
  'tallies',
  {
    owner: text('owner').notNull(),
    kind: text('kind').notNull(),
    key: text('key').notNull(),
    /** The items of this key in earlier entries went to OTHER_KEYS. */
    firstSeq: int('first_seq').notNull(),
    lastSeq: int('last_seq').notNull(),
    errors: int('errors').notNull(),
    sum: real('sum').notNull(),
    firstBucket: int('first_bucket').notNull(),
    /** Six little-endian bytes for each bucket from the first on. */
    counts: bytes('counts').notNull(),
    /** JSON: the best example, then the best of the entries after its own, and so on. */
    examples: text('examples').notNull(),
  },
  (table) => [primaryKey({ columns: [table.owner, table.kind, table.key] })],
);
