import { isDeepStrictEqual } from 'node:util';
import { crc32 } from 'node:zlib';
import { Attr } from '@beanscope/shared/vocabulary';
import { type Envelope, flag, type SpanRecord } from '../span.js';

const FINISHED = 1n << 63n;
const MAX_NAMESAKES = 16;
const LOW_BITS = (1n << 20n) - 1n;

const bytesOf = ({ request, offset, size }: SpanRecord): Buffer => request.subarray(offset, offset + size);

const isProvisional = (span: SpanRecord): boolean => flag(span, Attr.provisional);

export function checksumOf(envelope: Envelope<unknown>): number {
  envelope.checksum ??= crc32(envelope.bytes);
  return envelope.checksum;
}

/**
 * Of the versions of one span, the highest rank wins: a finished span beats every snapshot, and a later
 * snapshot beats an earlier one. Finished versions that end in the same millisecond go by their content,
 * so that the order of arrival never decides, and a provisional one comes last.
 * It fits 64 bits, for ClickHouse to compare.
 */
export function rankOf(span: SpanRecord): bigint {
  if (span.open) return span.end;
  const content = isProvisional(span) ? 0 : crc32(bytesOf(span), checksumOf(span.resource));
  return FINISHED | (span.end & ~LOW_BITS) | (BigInt(content) & LOW_BITS);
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

/** The winners, each with the losers that are no retry or snapshot of it but another span with its id. */
export function winnersWithNamesakes(versions: SpanRecord[]): SpanRecord[] {
  const spans = winners(versions);
  if (spans.length === versions.length) return spans;
  const byId = new Map(spans.map((span) => [span.spanId, span]));
  for (const version of versions.toSorted((a, b) => Number(beats(b, a)) - Number(beats(a, b)))) {
    const winner = byId.get(version.spanId) as SpanRecord;
    const known = winner.namesakes ?? [];
    if (known.length < MAX_NAMESAKES && ![winner, ...known].some((other) => isSameSpan(version, other)))
      winner.namesakes = [...known, version];
  }
  return spans;
}

/** Bytes do not tell: a retry may come in the other encoding, or through a Collector that adds to its resource. */
export function isSameSpan(a: SpanRecord, b: SpanRecord): boolean {
  if (a === b) return true;
  if (a.start !== b.start || a.parentSpanId !== b.parentSpanId) return false;
  // The recorder and an app's own SDK may both send a step, each under its own service name.
  if (a.event === null && a.service !== b.service) return false;
  if (a.open || b.open || isProvisional(a) || isProvisional(b)) return true;
  const sameOutcome = a.name === b.name && a.kind === b.kind && a.end === b.end && a.status === b.status;
  return sameOutcome && isDeepStrictEqual(a.attributes, b.attributes);
}

/** For the few spans that most traces have, this is cheaper than a map. */
function hasRepeats(spans: readonly SpanRecord[]): boolean {
  for (let a = 1; a < spans.length; a++) {
    for (let b = 0; b < a; b++) if (spans[a]?.spanId === spans[b]?.spanId) return true;
  }
  return false;
}
