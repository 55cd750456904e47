import { crc32 } from 'node:zlib';
import { bytesOfSpan, type SpanRecord } from '../span.js';

const FINISHED = 1n << 63n;
const LOW_BITS = (1n << 20n) - 1n;

/**
 * Of the versions of one span, the highest rank wins: a finished span beats every snapshot, and a later
 * snapshot beats an earlier one. Finished versions that end in the same millisecond go by their content,
 * so that the order of arrival never decides. It fits 64 bits, for ClickHouse to compare.
 */
export function rankOf(span: SpanRecord): bigint {
  if (span.open) return span.end;
  return FINISHED | (span.end & ~LOW_BITS) | (BigInt(crc32(bytesOfSpan(span), crc32(span.resource.bytes))) & LOW_BITS);
}

export function beats(challenger: SpanRecord, holder: SpanRecord): boolean {
  const [a, b] = [rankOf(challenger), rankOf(holder)];
  return a === b ? Buffer.compare(bytesOfSpan(challenger), bytesOfSpan(holder)) > 0 : a > b;
}

/** One version of each span of a trace. */
export function winners(versions: SpanRecord[]): SpanRecord[] {
  const best = new Map<string, SpanRecord>();
  for (const span of versions) {
    const holder = best.get(span.spanId);
    if (!holder || beats(span, holder)) best.set(span.spanId, span);
  }
  return best.size === versions.length ? versions : [...best.values()];
}
