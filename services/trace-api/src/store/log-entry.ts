import { setImmediate } from 'node:timers/promises';
import { deflateSync, inflateSync } from 'node:zlib';
import { groupBy } from '../collections.js';
import { messageOf, UnavailableError } from '../errors.js';
import { decodeProtobuf } from '../otlp/decode.js';
import { encodeProtobuf } from '../otlp/encode.js';
import type { SpanRecord } from '../span.js';
import { winners } from './versions.js';

// An entry of the log is an OTLP ExportTraceServiceRequest in protobuf, which SQLite keeps compressed with zlib.
// Reading one trace inflates whole entries, so they stay small enough for that to take under a millisecond.
const MAX_SPANS = 512;
const MAX_BYTES = 512 * 1024;
/** A new buffer for each entry would set off a full collection every hundred batches. */
const scratch = Buffer.allocUnsafeSlow(2 * MAX_BYTES);

export function cutIntoEntries(batch: readonly SpanRecord[]): SpanRecord[][] {
  const entries: SpanRecord[][] = [];
  for (let from = 0, to = 0; from < batch.length; from = to) {
    for (let bytes = 0; to < batch.length && to - from < MAX_SPANS && bytes < MAX_BYTES; to++) {
      bytes += (batch[to] as SpanRecord).size;
    }
    entries.push(batch.slice(from, to));
  }
  return entries;
}

/** Handing an entry to the thread pool would cost more than compressing it here. */
export function packEntry(spans: readonly SpanRecord[]): Buffer {
  return deflateSync(encodeProtobuf(spans, scratch), { level: 2, chunkSize: 64 * 1024 });
}

export function unpackEntry(payload: Buffer, traceIds?: ReadonlySet<string>): SpanRecord[] {
  try {
    return decodeProtobuf(inflateSync(payload, { chunkSize: 256 * 1024 }), { traceIds }).spans;
  } catch (error) {
    throw new UnavailableError(
      `The database is damaged: an entry of its log cannot be read (${messageOf(error)}). Restore a backup, or name a new file with --db.`,
    );
  }
}

/** The winning spans in some payloads, by trace. It pauses now and then, so that a large trace holds nobody up. */
export async function unpackTraces(
  payloads: readonly Buffer[],
  unpack: (payload: Buffer) => SpanRecord[],
): Promise<Map<string, SpanRecord[]>> {
  const versions: SpanRecord[] = [];
  let pausedAt = performance.now();
  for (const payload of payloads) {
    for (const span of unpack(payload)) versions.push(span);
    if (performance.now() - pausedAt < 50) continue;
    await setImmediate();
    pausedAt = performance.now();
  }
  const traces = groupBy(versions, (span) => span.traceId);
  for (const [traceId, spans] of traces) traces.set(traceId, winners(spans));
  return traces;
}
