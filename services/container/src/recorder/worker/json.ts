// OTLP/JSON is made from the protobuf, so that a span is encoded in one place. As from the official serializer, lists
// and counts are there even when they are empty.

type Scalar = 'text' | 'id' | 'count' | 'integer' | 'boolean' | 'double' | 'time' | 'flags';
/** By field number: its name, and its type. A message in brackets is a list. */
interface Message {
  [field: number]: [name: string, type: Scalar | Message | [Message]];
}

const value: Message = {
  1: ['stringValue', 'text'],
  2: ['boolValue', 'boolean'],
  3: ['intValue', 'integer'],
  4: ['doubleValue', 'double'],
};
value[5] = ['arrayValue', { 1: ['values', [value]] }];
const attributes: Message[number] = ['attributes', [{ 1: ['key', 'text'], 2: ['value', value] }]];
const dropped: Message[number] = ['droppedAttributesCount', 'count'];
const ids: Message = { 1: ['traceId', 'id'], 2: ['spanId', 'id'], 3: ['traceState', 'text'] };

const span: Message = {
  ...ids,
  4: ['parentSpanId', 'id'],
  5: ['name', 'text'],
  6: ['kind', 'count'],
  7: ['startTimeUnixNano', 'time'],
  8: ['endTimeUnixNano', 'time'],
  9: attributes,
  10: dropped,
  11: ['events', [{ 1: ['timeUnixNano', 'time'], 2: ['name', 'text'], 3: attributes, 4: dropped }]],
  12: ['droppedEventsCount', 'count'],
  13: ['links', [{ ...ids, 4: attributes, 5: dropped, 6: ['flags', 'flags'] }]],
  14: ['droppedLinksCount', 'count'],
  15: ['status', { 2: ['message', 'text'], 3: ['code', 'count'] }],
  16: ['flags', 'flags'],
};
const scopeSpans: Message = {
  1: ['scope', { 1: ['name', 'text'], 2: ['version', 'text'] }],
  2: ['spans', [span]],
  3: ['schemaUrl', 'text'],
};
const request: Message = {
  1: ['resourceSpans', [{ 1: ['resource', { 1: attributes, 2: dropped }], 2: ['scopeSpans', [scopeSpans]] }]],
};

/** Reads only what protobuf.ts writes. */
class Reader {
  #at = 0;

  constructor(private readonly bytes: Buffer) {}

  message(message: Message, end: number): object {
    const fields: Record<string, unknown> = {};
    for (const [name, type] of Object.values(message)) {
      if (type === 'count') fields[name] = 0;
      else if (Array.isArray(type)) fields[name] = [];
    }
    while (this.#at < end) {
      const [name, type] = message[this.#varint() >>> 3] as Message[number];
      if (Array.isArray(type)) (fields[name] as object[]).push(this.message(type[0], this.#varint() + this.#at));
      else fields[name] = typeof type === 'string' ? this.#scalar(type) : this.message(type, this.#varint() + this.#at);
    }
    return fields;
  }

  #scalar(type: Scalar): unknown {
    const { bytes } = this;
    if (type === 'count') return this.#varint();
    if (type === 'boolean') return this.#varint() === 1;
    if (type === 'integer') return this.#integer();
    if (type === 'flags') return bytes.readUInt32LE(this.#take(4));
    if (type === 'time') return String(bytes.readBigUInt64LE(this.#take(8)));
    if (type === 'double') {
      const double = bytes.readDoubleLE(this.#take(8));
      return Number.isFinite(double) ? double : String(double);
    }
    return bytes.toString(type === 'id' ? 'hex' : 'utf8', this.#take(this.#varint()), this.#at);
  }

  #take(length: number): number {
    this.#at += length;
    return this.#at - length;
  }

  #varint(): number {
    const byte = this.bytes[this.#at++] as number;
    return byte < 128 ? byte : byte - 128 + 128 * this.#varint();
  }

  /** Beyond 53 bits, JSON.stringify would round the digits, even out of the range of an int64. */
  #integer(): number | string {
    let bits = 0n;
    for (let shift = 0n, byte = 128; byte >= 128; shift += 7n) {
      byte = this.bytes[this.#at++] as number;
      bits |= BigInt(byte & 127) << shift;
    }
    const integer = BigInt.asIntN(64, bits);
    return Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer);
  }
}

export const toJson = (protobuf: Buffer): Buffer =>
  Buffer.from(JSON.stringify(new Reader(protobuf).message(request, protobuf.length)));
