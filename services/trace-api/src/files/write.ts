import type { ExportFormat } from '@beanscope/shared/api';
import { slices } from '../collections.js';
import { encodeProtobuf } from '../otlp/encode.js';
import { resourceSpansJson } from '../otlp/to-json.js';
import type { SpanRecord } from '../span.js';

export const FILE_TYPES: Record<ExportFormat, { extension: string; contentType: string }> = {
  json: { extension: 'json', contentType: 'application/json' },
  jsonl: { extension: 'jsonl', contentType: 'application/jsonl' },
  protobuf: { extension: 'pb', contentType: 'application/x-protobuf' },
};

const SPANS_A_PIECE = 512;

/** A file of no bytes is what a failed export leaves, and import refuses it. These say that there are no spans. */
const NO_SPANS = { jsonl: Buffer.from('{"resourceSpans":[]}\n'), protobuf: Buffer.from([0x0a, 2, 0x12, 0]) };

/** The pieces of an OTLP file. Protobuf requests that follow one another are, by its rules, one request. */
export async function* writeFile(
  groups: AsyncIterable<SpanRecord[]> | Iterable<SpanRecord[]>,
  format: ExportFormat,
): AsyncGenerator<Buffer> {
  let isEmpty = true;
  if (format === 'json') yield Buffer.from('{"resourceSpans":[');
  for await (const group of groups) {
    for (const spans of slices(group, SPANS_A_PIECE)) {
      if (format === 'protobuf') yield encodeProtobuf(spans);
      else if (format === 'jsonl')
        yield Buffer.from(`${JSON.stringify({ resourceSpans: resourceSpansJson(spans) })}\n`);
      else yield Buffer.from((isEmpty ? '' : ',') + JSON.stringify(resourceSpansJson(spans)).slice(1, -1));
      isEmpty = false;
    }
  }
  if (format === 'json') yield Buffer.from(']}\n');
  else if (isEmpty) yield NO_SPANS[format];
}
