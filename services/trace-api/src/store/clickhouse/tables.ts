import { array, boolean, type ColumnType, id, string, uint32, uint64 } from './row-binary.js';
import { type Sql, sql } from './sql.js';

/**
 * Every table also has the column `period`, its partition: the end of the stretch of time in which the row
 * arrived, in seconds. Retention drops a period from all tables, so what stays is the projection of the log
 * that stays. No row is ever read to write another, which is why nodes need not know of each other.
 */
export interface Table {
  columns: Record<string, ColumnType<never>>;
  /** Columns that the server fills. */
  computed?: Sql;
  order: Sql;
  /** Of rows with the same `order`, only the one with the highest `version` counts. */
  versioned?: boolean;
  /** Rows between two marks of the index: the least that a look-up reads. */
  granularity: number;
  /** The default is by trace, so that all versions of a span meet on one shard. */
  shardBy?: Sql;
}

const trace_id = id(16);
const spanVersion = { trace_id, span_id: id(8), version: uint64 };

export const TABLES = {
  /** The source of truth: the spans of one trace in one batch, as an OTLP ExportTraceServiceRequest. */
  log: {
    columns: { trace_id, received_at_ms: uint64, payload: string },
    order: sql`trace_id`,
    granularity: 32,
  },
  /** For searching: what one row of the log adds to its trace. */
  parts: {
    columns: { start_ns: uint64, trace_id, end_ns: uint64, finished_end_ns: uint64, terms: array(uint32) },
    order: sql`start_ns, trace_id`,
    granularity: 1024,
  },
  /** For summaries and counts. */
  spans: {
    columns: {
      ...spanVersion,
      start_ns: uint64,
      end_ns: uint64,
      has_parent: boolean,
      failed: boolean,
      is_open: boolean,
      name: string,
      service: string,
      event: string,
      context_id: string,
    },
    order: sql`trace_id, span_id`,
    versioned: true,
    granularity: 256,
  },
  milestones: {
    columns: { context_id: string, ...spanVersion, closes: boolean, start_ns: uint64, json: string },
    order: sql`context_id, trace_id, span_id`,
    versioned: true,
    granularity: 256,
  },
  landmarks: {
    columns: { context_id: string, landmark: string, start_ns: uint64, trace_id },
    order: sql`context_id, landmark`,
    granularity: 1024,
  },
  transactions: {
    columns: {
      start_ns: uint64,
      ...spanVersion,
      context_id: string,
      name: string,
      outcome: string,
      unexpected: boolean,
      duration_ns: uint64,
    },
    order: sql`start_ns, trace_id, span_id`,
    versioned: true,
    granularity: 1024,
  },
  advice_calls: {
    columns: { context_id: string, advice: string, ...spanVersion, failed: boolean, own_ns: uint64, bucket: uint32 },
    order: sql`context_id, advice, trace_id, span_id`,
    versioned: true,
    granularity: 8192,
  },
  /** For the live stream: a row for each write, timed by the server so that the nodes' clocks do not matter. */
  changes: {
    columns: { change_id: uint64, trace_ids: array(trace_id), context_ids: array(string) },
    computed: sql`written_at UInt32 default toUInt32(now())`,
    order: sql`written_at, change_id`,
    granularity: 16,
    shardBy: sql`change_id`,
  },
  /** The format's version, and whether a rebuild is under way. The row with the highest `version` holds. */
  state: {
    columns: { version: uint64, format_version: uint32, rebuilding: boolean },
    order: sql`version`,
    granularity: 8192,
    shardBy: sql`version`,
  },
} satisfies Record<string, Table>;

export type TableName = keyof typeof TABLES;

type Columns<Name extends TableName> = (typeof TABLES)[Name]['columns'];
export type Row<Name extends TableName> = {
  [Column in keyof Columns<Name>]: Columns<Name>[Column] extends ColumnType<infer Value> ? Value : never;
};

export const PROJECTIONS = ['spans', 'milestones', 'advice_calls', 'parts', 'landmarks', 'transactions'] as const;
