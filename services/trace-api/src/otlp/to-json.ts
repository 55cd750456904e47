import type { SpanRecord } from '../span.js';
import { encodeProtobuf } from './encode.js';
import { type Field, type Message, REQUEST } from './messages.js';
import { WireReader } from './wire.js';

/** The `resourceSpans` list of an OTLP/JSON request. */
export function resourceSpansJson(spans: readonly SpanRecord[]): unknown[] {
  return (readMessage(new WireReader(encodeProtobuf(spans)), REQUEST).resourceSpans ?? []) as unknown[];
}

function readMessage(wire: WireReader, message: Message): Record<string, unknown> {
  const json: Record<string, unknown> = {};
  while (wire.more()) {
    const tag = wire.varint();
    const field = message.byTag.get(tag);
    if (!field) wire.skip(tag);
    else if (!field.repeated) json[field.name] = readValue(wire, field);
    else {
      json[field.name] ??= [];
      (json[field.name] as unknown[]).push(readValue(wire, field));
    }
  }
  return json;
}

function readValue(wire: WireReader, { type }: Field): unknown {
  switch (type) {
    case 'string':
    case 'uint32':
    case 'fixed32':
    case 'double':
      return wire[type]();
    case 'int64':
    case 'fixed64':
      return String(wire[type]());
    case 'enum':
      return wire.uint32() | 0;
    case 'bool':
      return wire.varint() !== 0;
    case 'id':
      return wire.id();
    case 'bytes':
      return wire.base64();
    default: {
      const outer = wire.enter();
      const json = readMessage(wire, type);
      wire.leave(outer);
      return json;
    }
  }
}
