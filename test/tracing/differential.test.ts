import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeProtobuf } from '../../services/trace-api/src/otlp/decode.js';
import { resourceSpansJson } from '../../services/trace-api/src/otlp/to-json.js';
import { listening, node, project } from './support/apps.js';

const program = readFileSync(new URL('support/programs.mjs', import.meta.url), 'utf8');

/** What a program sent and printed, with each random id replaced by the name of what it stands for. */
async function runUnder(sdk, variables) {
  const spans = [];
  const url = await listening(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (request.method !== 'POST') return void response.writeHead(404).end();
    const isJson = request.headers['content-type'] === 'application/json';
    const resourceSpans = isJson ? JSON.parse(body).resourceSpans : resourceSpansJson(decodeProtobuf(body).spans);
    for (const { scopeSpans } of resourceSpans)
      for (const { spans: own, ...scope } of scopeSpans) spans.push(...own.map((span) => ({ ...span, ...scope })));
    response.end(isJson ? '{}' : '');
  });
  const env = { ...variables, OTEL_EXPORTER_OTLP_ENDPOINT: url };
  const { code, stdout, stderr } = await node(['app.js', sdk], { cwd: project({ 'app.js': program }), env }).ended;
  expect([code, stderr]).toEqual([0, '']);

  const names = new Map(spans.map(({ spanId, name }) => [spanId, name]));
  for (const { traceId, parentSpanId, name } of spans) if (!parentSpanId) names.set(traceId, `the trace of ${name}`);
  const plain = spans.map((span) => {
    const hasGivenTimes = /^(span|renamed) \d/.test(span.name);
    const text = JSON.stringify(span, (key, value) => {
      // In protobuf a field that is left out is zero.
      if (value === 0 && /^dropped|^code$/.test(key)) return undefined;
      if (/Id$/.test(key)) return names.get(value) ?? value;
      if (/UnixNano$/.test(key) && !hasGivenTimes) return 'by the clock';
      return /^beanscope\.context\.id$|_ns$/.test(value?.key) && !hasGivenTimes ? undefined : value;
    });
    const parsed = JSON.parse(text);
    return { ...parsed, attributes: parsed.attributes?.filter(Boolean) };
  });
  const place = ({ name, startTimeUnixNano }) => `${name} ${startTimeUnixNano}`;
  return { answers: JSON.parse(stdout), spans: plain.sort((a, b) => place(a).localeCompare(place(b))) };
}

const limits = {
  OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: '3',
  OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT: '6',
  OTEL_SPAN_EVENT_COUNT_LIMIT: '2',
  OTEL_SPAN_LINK_COUNT_LIMIT: '2',
  OTEL_SPAN_ATTRIBUTE_PER_EVENT_COUNT_LIMIT: '2',
  OTEL_SPAN_ATTRIBUTE_PER_LINK_COUNT_LIMIT: '1',
};

test.each([
  ['the defaults', {}],
  ['JSON', { OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' }],
  ['limits', { ...limits, OTEL_TRACES_SAMPLER: 'parentbased_always_on' }],
  ['a sampler of trace ids', { OTEL_TRACES_SAMPLER: 'traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.4' }],
])('with %s, the recorder sends the OTLP that the official SDK sends', async (_, variables) => {
  const [ours, official] = await Promise.all(['beanscope', 'official'].map((sdk) => runUnder(sdk, variables)));
  expect(official.spans.length).toBeGreaterThan(40);
  expect(ours.answers).toEqual(official.answers);
  expect(ours.spans.map(({ name }) => name)).toEqual(official.spans.map(({ name }) => name));
  for (const [index, span] of ours.spans.entries()) expect(span).toEqual(official.spans[index]);
});
