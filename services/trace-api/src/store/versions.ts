import { crc32 } from 'node:zlib';
import type { SpanRecord } from '../span.js';

const FINISHED = 1n << 63n;
const LOW_BITS = (1n << 20n) - 1n;

const bytesOf = ({ request, offset, size }: SpanRecord): Buffer => request.subarray(offset, offset + size);

/**
 * Of the versions of one span, the highest rank wins: a finished span beats every snapshot, and a later
 * snapshot beats an earlier one. Finished versions that end in the same millisecond go by their content,
 * so that the order of arrival never decides. It fits 64 bits, for ClickHouse to compare.
 */
export function rankOf(span: SpanRecord): bigint {
  if (span.open) return span.end;
  return FINISHED | (span.end & ~LOW_BITS) | (BigInt(crc32(bytesOf(span), crc32(span.resource.bytes))) & LOW_BITS);
}

export function beats(challenger: SpanRecord, holder: SpanRecord): boolean {
  const [a, b] = [rankOf(challenger), rankOf(holder)];
  return a === b ? Buffer.compare(bytesOf(challenger), bytesOf(holder)) > 0 : a > b;
}

/** One version of each span of a trace. */
export function winners(versions: SpanRecord[]): SpanRecord[] {
  if (versions.length <= 16 && !hasRepeats(versions)) return versions;
  const best = new Map<string, SpanRecord>();
  for (const span of versions) {
    const holder = best.get(span.spanId);
    if (!holder || beats(span, holder)) best.set(span.spanId, span);
  }
  return best.size === versions.length ? versions : [...best.values()];
}

/** For the few spans that most traces have, this is cheaper than a map. */
function hasRepeats(spans: readonly SpanRecord[]): boolean {
  for (let a = 1; a < spans.length; a++) {
    for (let b = 0; b < a; b++) if (spans[a]?.spanId === spans[b]?.spanId) return true;
  }
  return false;
}
