// The plain way to store OTLP in SQLite, for comparison: protobufjs, and one row a span, indexed by trace and
// by start. It is as durable as the service, and keeps no summaries, figures or search terms.

import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import Database from 'better-sqlite3';
import protobuf from 'protobufjs';

const Request = protobuf
  .parse(`syntax = "proto3";
    message Request { repeated ResourceSpans resource_spans = 1; }
    message ResourceSpans { Resource resource = 1; repeated ScopeSpans scope_spans = 2; }
    message Resource { repeated KeyValue attributes = 1; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span {
      bytes trace_id = 1; bytes span_id = 2; bytes parent_span_id = 4; string name = 5; int32 kind = 6;
      fixed64 start = 7; fixed64 end = 8; repeated KeyValue attributes = 9; repeated Event events = 11; Status status = 15;
    }
    message Event { string name = 2; repeated KeyValue attributes = 3; }
    message Status { string message = 2; int32 code = 3; }
    message KeyValue { string key = 1; Value value = 2; }
    message Value { oneof value { string text = 1; bool flag = 2; int64 whole = 3; double real = 4; List list = 5; } }
    message List { repeated Value values = 1; }`)
  .root.lookupType('Request');

type Long = { low: number; high: number };
type Value = { value?: 'text' | 'flag' | 'whole' | 'real' | 'list'; whole: Long; list: { values: Value[] } } & Record<
  string,
  unknown
>;
type Attributed = { attributes: { key: string; value: Value }[] };
type Span = Attributed &
  Record<'traceId' | 'spanId' | 'parentSpanId' | 'name' | 'kind', Buffer> & {
    start: Long;
    end: Long;
    events: (Attributed & { name: string })[];
    status: { code: number; message: string } | null;
  };
type Decoded = { resourceSpans: { resource: Attributed; scopeSpans: { spans: Span[] }[] }[] };

const bigintOf = ({ low, high }: Long): bigint => (BigInt(high) << 32n) | BigInt(low >>> 0);

function plain(value: Value): unknown {
  if (value.value === 'whole') return Number(bigintOf(value.whole));
  return value.value === 'list' ? value.list.values.map(plain) : value[value.value ?? ''];
}

function attributesOf({ attributes }: Attributed): Record<string, unknown> {
  const all: Record<string, unknown> = {};
  for (const { key, value } of attributes) all[key] = plain(value);
  return all;
}

const database = new Database(process.argv[2]);
database.exec(`
  pragma journal_mode = wal; pragma synchronous = full; pragma cache_size = -32768; pragma wal_autocheckpoint = 4096;
  create table spans (trace_id, span_id, parent_id, service, name, kind, start, end, status, message, attributes, events);
  create unique index spans_by_trace on spans (trace_id, span_id);
  create index spans_by_start on spans (start);`);
const insert = database.prepare('insert or ignore into spans values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)');

const store = database.transaction(({ resourceSpans }: Decoded) => {
  for (const { resource, scopeSpans } of resourceSpans) {
    const service = attributesOf(resource)['service.name'];
    for (const span of scopeSpans.flatMap(({ spans }) => spans)) {
      const events = span.events.map((event) => [event.name, attributesOf(event)]);
      insert.run(
        span.traceId,
        span.spanId,
        span.parentSpanId.length > 0 ? span.parentSpanId : null,
        service,
        span.name,
        span.kind,
        bigintOf(span.start),
        bigintOf(span.end),
        span.status?.code,
        span.status?.message,
        JSON.stringify(attributesOf(span)),
        events.length > 0 ? JSON.stringify(events) : null,
      );
    }
  }
});

const server = createServer(async (request, response) => {
  if (request.method === 'GET')
    return response.end(JSON.stringify(database.prepare('select count(*) as spans from spans').get()));
  store(Request.decode(Buffer.concat(await request.toArray())) as unknown as Decoded);
  response.end();
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`));
