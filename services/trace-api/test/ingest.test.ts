import { request as httpRequest } from 'node:http';
import { gzipSync } from 'node:zlib';
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import Database from 'better-sqlite3';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../src/limits.js';
import { encodeProtobuf } from '../src/otlp/encode.js';
import { EVERY_FIELD } from './support/every-field.js';
import { scratch, serve, serveFile } from './support/service.js';
import { jsonSpan, range, records, request, spanId, start, traceId } from './support/spans.js';

const PROTOBUF = { 'Content-Type': 'application/x-protobuf' };

const { root } = protobuf.parse(`syntax = "proto3";
  message Status { int32 code = 1; string message = 2; }
  message PartialSuccess { int64 rejected_spans = 1; string error_message = 2; }
  message Response { PartialSuccess partial_success = 1; }`);

async function decodeReply(type: string, response: Response) {
  expect(response.headers.get('content-type')).toBe('application/x-protobuf');
  return root
    .lookupType(type)
    .decode(new Uint8Array(await response.arrayBuffer()))
    .toJSON();
}

const holding = (...spans: unknown[]) => ({ resourceSpans: [{ scopeSpans: [{ spans }] }] });

describe.each([
  ['protobuf', ProtobufExporter],
  ['JSON', JsonExporter],
])('the official %s exporter', (_, Exporter) => {
  test.each(['none', 'gzip'])('delivers its spans whole, with compression %s', async (compression) => {
    const { url, client } = await serve();
    const provider = new BasicTracerProvider({
      resource: resourceFromAttributes({ 'service.name': 'elsewhere' }),
      spanProcessors: [
        new BatchSpanProcessor(new Exporter({ url: `${url}/v1/traces`, compression: compression as never })),
      ],
    });
    const tracer = provider.getTracer('library', '1.2.3');
    const attributes = { text: 'ü😀', whole: -7, fraction: 0.5, yes: true, list: ['a', 'b'] };
    const parent = tracer.startSpan('parent', {
      kind: SpanKind.SERVER,
      attributes,
      startTime: [1_700_000_000, 123_456_789],
    });
    const child = tracer.startSpan(
      'child',
      { links: [{ context: parent.spanContext() }] },
      trace.setSpan(ROOT_CONTEXT, parent),
    );
    child.addEvent('retry', { attempt: 2 }).setStatus({ code: SpanStatusCode.ERROR, message: 'no' }).end();
    parent.end();
    await provider.shutdown();

    const { traceId, spanId } = parent.spanContext();
    expect(await client.trace(traceId)).toMatchObject({
      service: 'elsewhere',
      scopes: [{ name: 'library', version: '1.2.3' }],
      spans: [
        { spanId, parentSpanId: null, kind: 'server', startTimeUnixNano: '1700000000123456789', attributes },
        {
          parentSpanId: spanId,
          status: 'error',
          statusMessage: 'no',
          events: [{ name: 'retry', attributes: { attempt: 2 } }],
          links: [{ traceId, spanId }],
        },
      ],
    });
  });
});

test('every field and every type of attribute survives', async () => {
  const { client, post } = await serve();
  await post(EVERY_FIELD);
  const exported = Buffer.from(await client.exportTrace(traceId(1)));
  expect(JSON.parse(exported.toString())).toEqual(EVERY_FIELD);
  const { spans } = await client.trace(traceId(1));
  expect(JSON.stringify(spans[0]?.attributes)).toBe(
    '{"text":"ü\\u0000😀","no":false,"least":"-9223372036854775808","zero":0,"half":0.5,"nan":"NaN","bytes":"AP8=","empty":null,"list":[1,[]],"map":{"inner":"x"},"__proto__":"kept"}',
  );
});

test('ids may be in any case, 64-bit integers may be numbers, and unknown fields are passed over', async () => {
  const { client, post } = await serve();
  const span = `{"traceId":"${traceId(1).toUpperCase()}","spanId":"ABCDEF0123456789","parentSpanId":"","future":{"a":[1]},"status":null,
    "name":"n: 12345678901234567890","startTimeUnixNano":1700000000000000123,"endTimeUnixNano":1.700000000000000124e18,
    "attributes":[{"key":"big","value":{"intValue":9007199254740993}},{"key":"pi","value":{"doubleValue":3.141592653589793}}]}`;
  await post(`{"later":1,"resourceSpans":[{"scopeSpans":[{"spans":[${span}]}]}]}`, {
    'Content-Type': 'Application/JSON; charset=utf-8',
  });
  expect((await client.trace(traceId(1).toUpperCase())).spans).toMatchObject([
    {
      spanId: 'abcdef0123456789',
      parentSpanId: null,
      name: 'n: 12345678901234567890',
      service: 'unknown_service',
      startTimeUnixNano: '1700000000000000123',
      endTimeUnixNano: '1700000000000000124',
      attributes: { big: '9007199254740993', pi: Math.PI },
    },
  ]);
});

test('an empty request is a success in either type', async () => {
  const { post } = await serve();
  expect(await (await post('{}')).json()).toEqual({});
  expect(await decodeReply('Response', await post(new Uint8Array(), PROTOBUF))).toEqual({});
});

test('bad spans in a good batch give partial success', async () => {
  const { client, post } = await serve();
  const good = jsonSpan({ id: 1 });
  const deep = range(LIMITS.attributeDepth + 1).reduce<object>((value) => ({ arrayValue: { values: [value] } }), {});
  const bad = [
    { traceId: 'xyz' },
    { spanId: spanId(0) },
    { startTimeUnixNano: '-1' },
    { name: 5 },
    { attributes: [{ key: 'k', value: deep }] },
  ];
  const reply = await post(holding(good, null, ...bad.map((fault) => ({ ...jsonSpan({ id: 2 }), ...fault }))));
  expect(await reply.json()).toEqual({
    partialSuccess: { rejectedSpans: '6', errorMessage: expect.stringContaining('traceId is not in hex') },
  });

  const withoutIds = Buffer.from('0a0412021200', 'hex');
  const binary = await post(Buffer.concat([withoutIds, encodeProtobuf(records([{ id: 3 }]))]), PROTOBUF);
  expect(await decodeReply('Response', binary)).toMatchObject({ partialSuccess: { rejectedSpans: '1' } });
  expect(await client.stats()).toEqual({ spans: 2, traces: 1 });
});

test.each([
  ['cut JSON', '{"resourceSpans":[', {}, 400, /not JSON/],
  ['JSON of another shape', '{"resourceSpans":7}', {}, 400, /resourceSpans is not a list/],
  ['JSON nested without end', `{"resourceSpans":${'['.repeat(200_000)}`, {}, 400, /not JSON/],
  ['bytes that are not UTF-8', Buffer.from([0x7b, 0xff, 0x7d]), {}, 400, /UTF-8/],
  ['false gzip', '{}', { 'Content-Encoding': 'gzip' }, 400, /not gzip/],
  ['another compression', '{}', { 'Content-Encoding': 'br' }, 415, /Use gzip/],
  ['another type', '{}', { 'Content-Type': 'text/plain' }, 415, /application\/x-protobuf/],
  ['a body over the limit', Buffer.alloc(LIMITS.requestBytes + 1), {}, 413, /over 16 MB/],
  [
    'gzip that grows over the limit',
    gzipSync(Buffer.alloc(LIMITS.requestBytes + 1)),
    { 'Content-Encoding': 'gzip' },
    413,
    /after decompression/,
  ],
])('%s is refused with a google.rpc.Status', async (_, body, headers, status, message) => {
  const { post, send } = await serve();
  const response = await post(body, headers);
  expect([response.status, await response.json()]).toEqual([
    status,
    { code: expect.any(Number), message: expect.stringMatching(message) },
  ]);
  await send([{ id: 1 }]);
});

test('a small body that holds too many spans is refused', async () => {
  const { post } = await serve();
  const [span] = records([{ id: 1 }]);
  const response = await post(encodeProtobuf(new Array(LIMITS.requestSpans + 1).fill(span)), PROTOBUF);
  expect([response.status, await decodeReply('Status', response)]).toMatchObject([
    413,
    { message: expect.stringContaining('200000 spans') },
  ]);
});

test('damaged protobuf is stored or refused, and never breaks a query', async () => {
  const { client, post, logged } = await serve();
  const whole = encodeProtobuf(records(start('run', 1)));
  expect(await decodeReply('Status', await post(whole.subarray(0, -1), PROTOBUF))).toMatchObject({ code: 3 });
  const damage = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(damage, async (changes) => {
    const body = Buffer.from(whole);
    for (const [at, byte] of changes) body[at] = byte;
    expect([200, 400]).toContain((await post(body, PROTOBUF)).status);
  });
  await fc.assert(property, { seed: 7, numRuns: 150 });
  for (const { traceId } of (await client.traces()).items) await client.exportTrace(traceId);
  for (const { id } of (await client.contexts()).items) await client.findings(id);
  expect(logged.filter((line) => !/^(?:Refused|Rejected) /.test(line))).toEqual([]);
});

async function expectRetryable(response: Response, message: RegExp) {
  expect([response.status, response.headers.get('retry-after')]).toEqual([503, '1']);
  expect(await response.json()).toEqual({ code: 14, message: expect.stringMatching(message) });
}

test('a locked database gives 503 while reading goes on, and then recovers', async () => {
  const path = scratch('locked.db');
  const { client, post, send } = await serveFile(path);
  const other = new Database(path).exec('begin immediate');
  await expectRetryable(await post(request([{ id: 1 }])), /locked/);
  expect(await client.stats()).toEqual({ spans: 0, traces: 0 });
  other.close();
  await send([{ id: 1 }]);
  expect(await client.stats()).toEqual({ spans: 1, traces: 1 });
});

test('too many bytes in flight give 503, until their senders hang up', async () => {
  const { url, post, send } = await serve();
  const stalled = range(LIMITS.bytesInFlight / LIMITS.requestBytes).map(() => {
    const upload = httpRequest(`${url}/v1/traces`, { method: 'POST', headers: PROTOBUF }).on('error', () => {});
    upload.write(Buffer.alloc(LIMITS.requestBytes - 1000));
    return upload;
  });
  const hangUp = () => stalled.map((upload) => upload.destroy());
  onTestFinished(() => void hangUp());
  await vi.waitFor(async () => expectRetryable(await post('{}'.padEnd(4500)), /busy/), {
    timeout: 20_000,
    interval: 500,
  });
  hangUp();
  await vi.waitFor(() => send(range(100).map((id) => ({ id }))), { timeout: 20_000 });
});

test('bodies that arrive together keep their own bytes, also around the size of the spare buffers', async () => {
  const { client, post } = await serve();
  const textOf = (trace: number) => String.fromCharCode(64 + trace).repeat(trace % 4 ? 1000 : 2 ** 20 - 30 * trace);
  const send = async (trace: number) => {
    const body = encodeProtobuf(records([{ trace, id: 1, attributes: { text: textOf(trace) } }]));
    const response = await (trace % 3
      ? post(body, PROTOBUF)
      : post(gzipSync(body), { ...PROTOBUF, 'Content-Encoding': 'gzip' }));
    expect(response.status).toBe(200);
  };
  await Promise.all(range(24).map(send));
  for (const trace of range(24)) {
    const { spans } = await client.trace(traceId(trace));
    expect(spans.map(({ attributes }) => attributes.text === textOf(trace))).toEqual([true]);
  }
});
