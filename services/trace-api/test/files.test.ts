import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import zlib, { gzipSync } from 'node:zlib';
import protobuf from 'protobufjs/minimal.js';
import { describe, expect, test } from 'vitest';
import { JsonSplitter } from '../src/files/split-json.js';
import { encodeProtobuf } from '../src/otlp/encode.js';
import { beanscope } from './support/cli.js';
import { EVERY_FIELD } from './support/every-field.js';
import { everyAnswer, scratch, serve, serveFile } from './support/service.js';
import { at, call, range, records, request, spanId, start, traceId } from './support/spans.js';

const spans = [
  { id: 1, name: 'größe 😀', error: 'no' },
  { id: 2, parent: 1, start: 0.5 },
];
const whole = JSON.stringify(request(spans), null, 2);
const lines = spans.map((span) => JSON.stringify(request([span])));
const binary = encodeProtobuf(records(spans));
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const lengthOf = (bytes: Buffer) => Buffer.from(bytes.length.toString(16).padStart(8, '0'), 'hex');

test.each<[string, string | Uint8Array]>([
  ['a byte-order mark', `\ufeff${whole}`],
  ['UTF-16', utf16(`\ufeff${whole}`)],
  ['big-endian UTF-16 without a mark', utf16(whole).swap16()],
  ['CRLF and blank lines', `\n${lines.join('\r\n\r\n')}\r\n`],
  ['gzip', gzipSync(whole)],
  ['a wrapping array', `[${lines.join(',')}]`],
  ['base64 ids', whole.replace(/(?<=Id": ")\w+/g, (hex) => Buffer.from(hex, 'hex').toString('base64'))],
  ['enum names', whole.replace('"code": 2', '"code": "STATUS_CODE_ERROR"')],
  [
    'snake_case names',
    whole.replace(/"\w+":/g, (key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)),
  ],
  ['protobuf', binary],
  ['protobuf whose first resource is empty', Buffer.concat([Buffer.from([0x0a, 0]), binary])],
  ['framed protobuf whose first request is empty', Buffer.concat([Buffer.alloc(4), lengthOf(binary), binary])],
  ['UTF-16 that begins with a blank line', utf16(`\n${whole.replace('"no"', '"Ē"')}`)],
  ["the Collector's framed protobuf", Buffer.concat([lengthOf(binary), binary])],
  ["Tempo's first API", whole.replace('resourceSpans', 'batches')],
  ["Tempo's second API", `{"trace":${whole},"metrics":{"inspectedBytes":"1"}}`],
  [
    "Tempo's second API in protobuf",
    protobuf.Writer.create().uint32(0x0a).bytes(binary).uint32(0x12).bytes('').finish(),
  ],
  ["Jaeger's API", lines.map((line) => `{"result":${line}}`).join('\n')],
])('a file with %s imports the same spans', async (_, content) => {
  const { client } = await serve();
  expect(await client.importFile(content)).toEqual({ spans: 2, traceIds: [traceId(1)], skipped: [] });
  expect((await client.trace(traceId(1))).spans).toMatchObject([
    { spanId: spanId(1), name: 'größe 😀', status: 'error', startTimeUnixNano: at(0) },
    { parentSpanId: spanId(1) },
  ]);
});

test('an import reports what it skipped and where, and exits with 1 if that may have held spans', async () => {
  const [file, db] = [scratch('mixed.jsonl'), scratch('mixed.db')];
  const harmless = ['{"resourceLogs":[]}', lines[0], '{"resourceMetrics":[]}', 'Collector ready'];
  writeFileSync(file, harmless.join('\n'));
  expect(await beanscope('import', file, '--db', db)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('requests of metrics: 1, first at line 3'),
  });
  writeFileSync(file, [lines[0]?.slice(0, 60), lines[1]].join('\n'));
  expect(await beanscope('import', 'missing.json', file, '--db', db)).toEqual({
    code: 1,
    stdout: `${file}: imported 1 span\n  skipped JSON that is cut short: 1, first at line 1\n`,
    stderr: 'missing.json: There is no such file.\n',
  });
});

test.each<[string | Buffer, RegExp]>([
  ['{"data":[{"spans":[]}]}', /no OTLP traces. It holds Jaeger's own JSON/],
  ['{\n"resourceSpans" []}', /malformed JSON: 1, first at line 2, where a colon was expected/],
  ['[{"traceId":"1","id":"2","name":"get"}]', /Zipkin's JSON/],
  ['{"traceEvents":[]}', /Chrome's trace events/],
  [Buffer.from('504b030414000000', 'hex'), /zip archive. Unpack it/],
  ['SQLite format 3\0', /SQLite database/],
  ['', /empty/],
  [Buffer.from(whole, 'latin1'), /save it as UTF-8/],
  [gzipSync(whole).subarray(0, 40), /gzip data is damaged/],
  [binary.subarray(0, -5), /cut short/],
])('a file that cannot be read is refused with the cause (%#)', async (content, cause) => {
  await expect((await serve()).client.importFile(content)).rejects.toMatchObject({
    status: 400,
    message: expect.stringMatching(cause),
  });
});

/** A zstd frame of one block that is stored as it is, which needs no compressor. */
function zstdFrame(content: Buffer) {
  const block = Buffer.alloc(3);
  block.writeUIntLE((content.length << 3) | 1, 0, 3);
  return Buffer.concat([Buffer.from('28b52ffd0058', 'hex'), block, content]);
}

const framed = (frames: Buffer[]) => Buffer.concat(frames.flatMap((frame) => [lengthOf(frame), frame]));
const zstdLines = lines.map((line) => zstdFrame(Buffer.from(line)));

test.each([
  ['JSON', Buffer.concat(zstdLines)],
  ["the Collector's JSON", framed(zstdLines)],
  ["the Collector's protobuf", framed(spans.map((span) => zstdFrame(encodeProtobuf(records([span])))))],
])('%s in zstd is read where Node can, and otherwise the Node that can is named', async (_, content) => {
  const importing = (await serve()).client.importFile(content);
  if ('createZstdDecompress' in zlib) expect(await importing).toMatchObject({ spans: 2, skipped: [] });
  else await expect(importing).rejects.toThrow(/zstd.*Node 22.15 or later/);
});

test('a document that is too large to parse at once is read in pieces', async () => {
  const { client } = await serve();
  const resourceSpans = range(60).flatMap(
    (id) => request([{ id, attributes: { text: '],{"'.repeat(15_000) } }]).resourceSpans,
  );
  expect(await client.importFile(JSON.stringify({ resourceSpans }))).toMatchObject({ spans: 60, skipped: [] });
});

test.each(['resourceSpans', 'resource_spans'])('a large document is cut within its %s, and nowhere else', (key) => {
  const splitter = new JsonSplitter();
  const large = JSON.stringify({ text: 'x'.repeat(5 * 2 ** 20) });
  const chunks = [`{"${key}":[${large}`, `,${large}`, '],"tags":["a","b"]}'];
  const pieces = chunks.flatMap((chunk, index) => [...splitter.push(Buffer.from(chunk), index === 2)]);
  const lengths = pieces.map(({ bytes }) =>
    Object.values<unknown[]>(JSON.parse(String(bytes))).map((list) => list.length),
  );
  expect(lengths).toEqual([[1], [1, 2]]);
});

test.each(['all.json', 'all.jsonl', 'all.pb.gz'])('export to %s and import give the same store', async (name) => {
  const [from, to, file] = [scratch('from.db'), scratch('to.db'), scratch(name)];
  const source = await serveFile(from);
  await source.post(EVERY_FIELD);
  await source.send([
    ...start('run', 2),
    ...call('run', 3),
    ...range(700).map((id) => ({ trace: 4, id, open: id === 1 })),
  ]);
  expect(await beanscope('export', file, '--db', from)).toEqual({
    code: 0,
    stdout: '',
    stderr: 'Exported 708 spans.\n',
  });
  expect(await beanscope('import', file, '--db', to)).toMatchObject({ code: 0 });
  const target = await serveFile(to);
  expect(await everyAnswer(target.client)).toEqual(await everyAnswer(source.client));
});

test.each(['none.json', 'none.jsonl', 'none.pb.gz'])('the export of an empty store to %s imports', async (name) => {
  const [db, file] = [scratch('empty.db'), scratch(name)];
  const { client } = await serveFile(db);
  expect(await beanscope('export', file, '--db', db)).toMatchObject({ code: 0 });
  expect(await client.importFile(readFileSync(file))).toEqual({ spans: 0, traceIds: [], skipped: [] });
});

const samples = process.env.BEANSCOPE_OTLP_SAMPLES;
if (!samples)
  process.stderr.write('SKIPPED the public OTLP samples: BEANSCOPE_OTLP_SAMPLES does not name their folder.\n');

describe.runIf(samples)('the public samples', () => {
  test('each imports with the counts that their README gives', async () => {
    const folder = samples as string;
    const rows = [...readFileSync(join(folder, 'README.md'), 'utf8').matchAll(/^\| `(.+?)` .* (\d+) \| (\d+) \|$/gm)];
    expect(rows.map(([, file]) => file).sort()).toEqual(
      readdirSync(folder)
        .filter((file) => /\.jsonl?$/.test(file))
        .sort(),
    );
    for (const [, file, spans, traces] of rows) {
      const { client } = await serve();
      const { skipped } = await client.importFile(readFileSync(join(folder, file as string)));
      expect([file, await client.stats(), skipped.filter(({ harmless }) => !harmless)]).toEqual([
        file,
        { spans: Number(spans), traces: Number(traces) },
        [],
      ]);
    }
  });
});
