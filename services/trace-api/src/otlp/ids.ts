import { MAX_TIME, type SpanRecord } from '../span.js';
import { WireReader } from './wire.js';

export const ZERO_SPAN_ID = '0'.repeat(16);
const ZERO_TRACE_ID = '0'.repeat(32);

export const fromHex = (hex: string): Buffer => Buffer.from(hex, 'hex');

/** Older tracers have ids of 64 bits, and some drop leading zeros. */
export const padTraceId = (hex: string): string => (hex ? hex.padStart(32, '0') : hex);

/** Gives a span bytes of its own with the whole id, so that what is stored and exported is valid OTLP. */
export function padSpan(span: SpanRecord): void {
  span.traceId = padTraceId(span.traceId);
  const wire = new WireReader(span.request.subarray(span.offset, span.offset + span.size));
  const pieces: Buffer[] = [fromHex(`0a10${span.traceId}`)];
  while (wire.more()) {
    const from = wire.position;
    const tag = wire.varint();
    wire.skip(tag);
    if (tag !== 0x0a) pieces.push(wire.bytes.subarray(from, wire.position));
  }
  span.request = Buffer.concat(pieces);
  span.offset = 0;
  span.size = span.request.length;
}

/** Why a span cannot be stored. */
export function problemOf(span: SpanRecord): string | undefined {
  if (span.traceId.length !== 32 || span.traceId === ZERO_TRACE_ID)
    return 'the trace id is missing, zero or over 16 bytes';
  if (span.spanId.length !== 16 || span.spanId === ZERO_SPAN_ID) return 'the span id is not 8 bytes, or is zero';
  if (span.parentSpanId !== null && span.parentSpanId.length !== 16) return 'the parent span id is not 8 bytes';
  if (span.start > MAX_TIME || span.end > MAX_TIME) return 'a time is after the year 2262';
  return undefined;
}
