import type {
  Attributes,
  ErrorInfo,
  InstrumentationScope,
  Resource,
  Span,
  SpanEventRecord,
  SpanLink,
  SpanRef,
} from '@beanscope/shared/api';
import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';

/** The latest instant that both stores can hold, in the year 2262. */
export const MAX_TIME = 2n ** 63n - 1n;

/** A resource or a scope. `bytes` holds its fields as they were sent, ready to be written around spans again. */
export interface Envelope<Fields> {
  fields: Fields;
  bytes: Buffer;
  cost: number;
  isCut: boolean;
  /** Of `bytes`, once `checksumOf` has been asked. */
  checksum?: number;
}

/** A decoded span. */
export interface SpanRecord {
  traceId: string;
  spanId: string;
  parentSpanId: string | null;
  name: string;
  kind: number;
  start: bigint;
  end: bigint;
  open: boolean;
  status: Span['status'];
  statusMessage: string;
  attributes: Attributes;
  events: SpanEventRecord[] | undefined;
  links: SpanLink[] | undefined;
  traceState: string;
  flags: number;
  droppedAttributesCount: number;
  droppedEventsCount: number;
  droppedLinksCount: number;
  /** The value of `beanscope.event`. A span from elsewhere may hold any text there. */
  event: SpanEvent | null;
  service: string;
  resource: Envelope<Resource>;
  scope: Envelope<InstrumentationScope>;
  /** Where the span lies in the request that brought it. Storing or exporting those bytes loses nothing. */
  request: Buffer;
  offset: number;
  size: number;
  /** About how many bytes of memory it takes, without its resource and scope. */
  cost: number;
  /** On a span from the log that begins a run: its place in the order of arrival. */
  arrival: number | undefined;
  /** On a span of a whole trace: the different spans that came with the same id. */
  namesakes: SpanRecord[] | undefined;
  /** It, its resource or its scope has more than `LIMITS.decodedItems`. Its bytes have them all. */
  isCut: boolean;
}

// Anyone can send a span that uses our keys with other types, so each read checks the type.

export function text(span: SpanRecord, key: string): string | null {
  const value = span.attributes[key];
  return typeof value === 'string' ? value : null;
}

export function flag(span: SpanRecord, key: string): boolean {
  return span.attributes[key] === true;
}

export function list(span: SpanRecord, key: string): string[] {
  const value = span.attributes[key];
  return Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];
}

export function duration(span: { start: bigint; end: bigint }): number {
  return span.end > span.start ? Number(span.end - span.start) : 0;
}

export function refOf(span: SpanRef): SpanRef {
  return { traceId: span.traceId, spanId: span.spanId };
}

export function errorOf(span: SpanRecord): ErrorInfo | null {
  if (span.status !== 'error') return null;
  const exception = span.events?.findLast((event) => event.name === 'exception')?.attributes;
  const [type, message] = [exception?.['exception.type'], exception?.['exception.message']];
  return {
    type: text(span, Attr.errorType) ?? (typeof type === 'string' ? type : null),
    message: span.statusMessage || (typeof message === 'string' ? message : null),
  };
}
