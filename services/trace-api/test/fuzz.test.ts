import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../src/errors.js';
import { readFile } from '../src/files/read.js';
import { decodeProtobuf } from '../src/otlp/decode.js';
import { encodeProtobuf } from '../src/otlp/encode.js';
import { REQUEST_LIMITS } from '../src/otlp/intake.js';
import { JsonSyntaxError } from '../src/otlp/json-reader.js';
import { resourceSpansJson } from '../src/otlp/to-json.js';
import type { SpanRecord } from '../src/span.js';
import { EVERY_FIELD } from './support/every-field.js';
import { jsonSpan, translated } from './support/spans.js';

// Each reader gives a value or an InputError. A hang would meet the test's time limit.

/** For a longer hunt. */
const SCALE = Number(process.env.BEANSCOPE_FUZZ_SCALE ?? 1);
const runs = (count: number) => ({ seed: 4318, numRuns: count * SCALE });

const json = Buffer.from(JSON.stringify(EVERY_FIELD));
const protobuf = translated(json).request;

const JSON_TOKENS = [
  '"',
  '\\',
  '\\u',
  '\\ud800',
  '{',
  '}',
  '[',
  ']',
  ',',
  ':',
  'null',
  '-',
  '0',
  '1e999',
  '.',
  ' ',
  '\n',
];
const WIRE_TOKENS = ['00', '0a', '12', '7a', '79', '80', 'ff', '4a00', 'ffffffff0f', 'ffffffffffffffffff01'];

/** Some bytes with a few pieces put in, replaced, left out or repeated. */
function mutantsOf(original: Buffer, tokens: Buffer[]) {
  const piece = fc.oneof(
    fc.constantFrom(Buffer.alloc(0), ...tokens),
    fc.uint8Array({ maxLength: 3 }),
    fc.nat(original.length).map((from) => original.subarray(from, from + 30)),
  );
  const edit = fc.tuple(fc.noBias(fc.nat(original.length)), fc.constantFrom(0, 1, 1, 2, 9, 'same', 'rest'), piece);
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce((bytes, [at, dropped, added]) => {
      const length = dropped === 'same' ? added.length : dropped === 'rest' ? bytes.length : dropped;
      return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + length)]);
    }, original),
  );
}

const wireMutants = (bytes: Buffer) =>
  mutantsOf(
    bytes,
    WIRE_TOKENS.map((hex) => Buffer.from(hex, 'hex')),
  );
const jsonMutants = mutantsOf(
  json,
  JSON_TOKENS.map((text) => Buffer.from(text)),
);

function orRefusal<Value>(read: () => Value) {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

const fieldsOf = (spans: SpanRecord[]) =>
  spans.map(({ request, offset, resource, scope, ...rest }) =>
    JSON.stringify([rest, resource.fields, scope.fields], (_, value) =>
      typeof value === 'bigint' ? String(value) : value,
    ),
  );

/** What is accepted has to come back from the log, and go out in an export. */
function expectStorable(spans: SpanRecord[]) {
  const stored = decodeProtobuf(encodeProtobuf(spans), { findShared: () => undefined });
  expect([stored.rejected.size, fieldsOf(stored.spans).sort()]).toEqual([0, fieldsOf(spans).sort()]);
  const exported = translated(JSON.stringify({ resourceSpans: resourceSpansJson(spans) }));
  expect(decodeProtobuf(exported.request).spans).toHaveLength(spans.length);
}

test('protobuf gives spans that can be stored and exported, or a refusal', () => {
  const outcomes = { spans: 0, refusals: 0 };
  const property = fc.property(fc.oneof(wireMutants(protobuf), wireMutants(protobuf), fc.uint8Array()), (bytes) => {
    const decoded = orRefusal(() => decodeProtobuf(Buffer.from(bytes), { limits: REQUEST_LIMITS }));
    if (decoded instanceof InputError) return void outcomes.refusals++;
    outcomes.spans += decoded.spans.length;
    expectStorable(decoded.spans);
  });
  fc.assert(property, runs(3000));
  expect(Math.min(outcomes.spans, outcomes.refusals)).toBeGreaterThan(100);
});

test('JSON is called malformed just when JSON.parse refuses it, and otherwise gives spans or a refusal', () => {
  const property = fc.property(jsonMutants, (mutant) => {
    const text = mutant.toString();
    const read = orRefusal(() => translated(text));
    let isJson = true;
    try {
      JSON.parse(text);
    } catch {
      isJson = false;
    }
    expect(read instanceof JsonSyntaxError).toBe(!isJson);
    if (!(read instanceof InputError)) expectStorable(decodeProtobuf(read.request).spans);
  });
  fc.assert(property, runs(3000));
});

test('any value in any field of a span gives the span or its rejection, and spares the rest of the batch', () => {
  const fields = Object.keys(EVERY_FIELD.resourceSpans[0]?.scopeSpans[0]?.spans[0] as object);
  const kinds = ['stringValue', 'intValue', 'doubleValue', 'bytesValue', 'arrayValue', 'kvlistValue', 'boolValue'];
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.bigInt().map(String), fc.stringMatching(/^[0-9a-f]{1,33}$/));
  const property = fc.property(fc.constantFrom(...fields, ...kinds), value, fc.boolean(), (field, any, spaced) => {
    const odd = kinds.includes(field) ? { attributes: [{ key: 'k', value: { [field]: any } }] } : { [field]: any };
    const spans = [jsonSpan({ id: 1, raw: odd }), jsonSpan({ id: 2, name: 'sound' })];
    const read = translated(JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] }, null, Number(spaced)));
    const decoded = decodeProtobuf(read.request);
    expect(decoded.spans.length + decoded.rejected.size + read.rejected.size).toBe(2);
    expect(decoded.spans.at(-1)?.name).toBe('sound');
    expectStorable(decoded.spans);
  });
  fc.assert(property, runs(1000));
});

test('any string and any 64-bit integer come through JSON as they were', () => {
  const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
  const property = fc.property(fc.string({ unit: 'binary' }), int64, fc.boolean(), (name, whole, bare) => {
    const start = whole < 0n ? -whole - 1n : whole;
    const raw = { startTimeUnixNano: `#${start}`, attributes: [{ key: 'k', value: { intValue: `#${whole}` } }] };
    const text = JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans: [jsonSpan({ id: 1, name, raw })] }] }] });
    const [span] = decodeProtobuf(translated(text.replace(/"#(-?\d+)"/g, bare ? '$1' : '"$1"')).request).spans;
    expect([span?.name, span?.start, String(span?.attributes.k)]).toEqual([name, start, String(whole)]);
  });
  fc.assert(property, runs(500));
});

test('a time of nineteen characters is read only if all are digits', () => {
  const digits = '1798140794563236385';
  const startOf = (startTimeUnixNano) => {
    const spans = [jsonSpan({ id: 1, raw: { startTimeUnixNano } })];
    return decodeProtobuf(translated(JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] })).request).spans[0]
      ?.start;
  };
  for (let at = 0; at < digits.length; at++) {
    const spelt = (character) => digits.slice(0, at) + character + digits.slice(at + 1);
    expect([...'/:p!08'].map((each) => startOf(spelt(each)))).toEqual([
      ...Array(4),
      BigInt(spelt('0')),
      BigInt(spelt('8')),
    ]);
  }
});

test('a file gives parts or a refusal, in chunks of any size', async () => {
  const length = Buffer.from(protobuf.length.toString(16).padStart(8, '0'), 'hex');
  const forms = [protobuf, Buffer.concat([length, protobuf]), gzipSync(json), Buffer.from(String(json), 'utf16le')];
  const file = fc.oneof(jsonMutants, ...forms.map(wireMutants));
  const property = fc.asyncProperty(file, fc.integer({ min: 20, max: 5000 }), async (bytes, size) => {
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    try {
      for await (const part of readFile(chunks())) if ('spans' in part) expectStorable(part.spans);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  await fc.assert(property, runs(600));
});

test('nesting without end overflows no stack', () => {
  const deep = `${'{"arrayValue":{"values":['.repeat(50_000)}${']}}'.repeat(50_000)}`;
  const span = JSON.stringify(jsonSpan({ id: 1, raw: { attributes: [{ key: 'k', value: 0 }] } })).replace(
    '"value":0',
    `"value":${deep}`,
  );
  const { rejected } = translated(`{"other":${deep},"resourceSpans":[{"scopeSpans":[{"spans":[${span}]}]}]}`);
  expect([...rejected.keys()]).toEqual([expect.stringContaining('32 levels')]);
  expect(() => translated('['.repeat(1_000_000))).toThrow(JsonSyntaxError);
});

test('attributes without white space, which take a short cut, give the bytes that they give with it', () => {
  const text = fc.oneof(
    fc.string({ unit: 'grapheme' }),
    fc.constantFrom(0, 110, 123, 127, 128, 16_384).map((length) => 'k'.repeat(length)),
  );
  const property = fc.property(fc.dictionary(text, text), (attributes) => {
    const request = { resourceSpans: [{ scopeSpans: [{ spans: [jsonSpan({ id: 1, attributes })] }] }] };
    const [tight, spaced] = [0, 1].map((indent) => translated(JSON.stringify(request, null, indent)).request);
    expect(tight?.toString('hex')).toBe(spaced?.toString('hex'));
  });
  fc.assert(property, runs(200));
});
