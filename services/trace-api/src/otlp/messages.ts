import { DELIMITED, FIXED32, FIXED64, VARINT } from './wire.js';

export type Scalar =
  'string' | 'bytes' | 'id' | 'bool' | 'uint32' | 'enum' | 'int64' | 'fixed32' | 'fixed64' | 'double';

export interface Field {
  name: string;
  tag: number;
  type: Scalar | Message;
  repeated: boolean;
}

/** Some text in words of four bytes. The last overlaps the one before it. */
export interface Words {
  words: Int32Array;
  length: number;
}

export interface Message {
  /** By every name that a file may use. */
  byName: Map<string, Field>;
  byTag: Map<number, Field>;
  /** Each usual name with its closing quote and the colon. */
  keys: (Words & { head: number; field: Field })[];
  longestKey: number;
  /** The index of the key that was last found. */
  lastKey: number;
  holdsSpans: boolean;
}

const WIRE_TYPES: Partial<Record<Scalar, number>> = {
  bool: VARINT,
  uint32: VARINT,
  enum: VARINT,
  int64: VARINT,
  fixed32: FIXED32,
  fixed64: FIXED64,
  double: FIXED64,
};

/** Names from before OTLP 1.0, and Tempo's name for the top-level list. */
const OLD_NAMES: Record<string, string> = {
  resourceSpans: 'batches',
  scopeSpans: 'instrumentationLibrarySpans',
  scope: 'instrumentationLibrary',
};

const blank = (): Message => ({
  byName: new Map(),
  byTag: new Map(),
  keys: [],
  longestKey: 0,
  lastKey: 0,
  holdsSpans: false,
});
const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function wordsOf(text: string): Words {
  const bytes = Buffer.from(text);
  const { length } = bytes;
  const words = Int32Array.from({ length: Math.ceil(length / 4) }, (_, word) =>
    bytes.readInt32LE(Math.min(4 * word, length - 4)),
  );
  return { words, length };
}

function keyOf(field: Field): Message['keys'][number] {
  const { words, length } = wordsOf(`${field.name}":`);
  return { head: words[0] as number, words, length, field };
}

function define(fields: Record<string, [number, Scalar | Message, 'repeated'?]>, message = blank()): Message {
  for (const [name, [number, type, repeated]] of Object.entries(fields)) {
    const wireType = (typeof type === 'string' ? WIRE_TYPES[type] : undefined) ?? DELIMITED;
    const field = { name, tag: number * 8 + wireType, type, repeated: repeated !== undefined };
    message.byTag.set(field.tag, field);
    message.keys.push(keyOf(field));
    message.longestKey = Math.max(message.longestKey, name.length + 2);
    message.holdsSpans ||= name === 'spans' || (typeof type !== 'string' && type.holdsSpans);
    for (const spelling of [name, OLD_NAMES[name] ?? name]) {
      message.byName.set(spelling, field).set(snakeCase(spelling), field);
    }
  }
  return message;
}

// The messages of opentelemetry/proto/trace/v1, which drive the translation to and from JSON.

export const ANY_VALUE = blank();
export const KEY_VALUE = define({ key: [1, 'string'], value: [2, ANY_VALUE] });
define(
  {
    stringValue: [1, 'string'],
    boolValue: [2, 'bool'],
    intValue: [3, 'int64'],
    doubleValue: [4, 'double'],
    arrayValue: [5, define({ values: [1, ANY_VALUE, 'repeated'] })],
    kvlistValue: [6, define({ values: [1, KEY_VALUE, 'repeated'] })],
    bytesValue: [7, 'bytes'],
  },
  ANY_VALUE,
);

const EVENT = define({
  timeUnixNano: [1, 'fixed64'],
  name: [2, 'string'],
  attributes: [3, KEY_VALUE, 'repeated'],
  droppedAttributesCount: [4, 'uint32'],
});

const LINK = define({
  traceId: [1, 'id'],
  spanId: [2, 'id'],
  traceState: [3, 'string'],
  attributes: [4, KEY_VALUE, 'repeated'],
  droppedAttributesCount: [5, 'uint32'],
  flags: [6, 'fixed32'],
});

export const SPAN = define({
  traceId: [1, 'id'],
  spanId: [2, 'id'],
  traceState: [3, 'string'],
  parentSpanId: [4, 'id'],
  name: [5, 'string'],
  kind: [6, 'enum'],
  startTimeUnixNano: [7, 'fixed64'],
  endTimeUnixNano: [8, 'fixed64'],
  attributes: [9, KEY_VALUE, 'repeated'],
  droppedAttributesCount: [10, 'uint32'],
  events: [11, EVENT, 'repeated'],
  droppedEventsCount: [12, 'uint32'],
  links: [13, LINK, 'repeated'],
  droppedLinksCount: [14, 'uint32'],
  status: [15, define({ message: [2, 'string'], code: [3, 'enum'] })],
  flags: [16, 'fixed32'],
});

const SCOPE = define({
  name: [1, 'string'],
  version: [2, 'string'],
  attributes: [3, KEY_VALUE, 'repeated'],
  droppedAttributesCount: [4, 'uint32'],
});

const RESOURCE = define({ attributes: [1, KEY_VALUE, 'repeated'], droppedAttributesCount: [2, 'uint32'] });
const SCOPE_SPANS = define({ scope: [1, SCOPE], spans: [2, SPAN, 'repeated'], schemaUrl: [3, 'string'] });
const RESOURCE_SPANS = define({
  resource: [1, RESOURCE],
  scopeSpans: [2, SCOPE_SPANS, 'repeated'],
  schemaUrl: [3, 'string'],
});

export const REQUEST = define({ resourceSpans: [1, RESOURCE_SPANS, 'repeated'] });

export const ENUM_VALUES: ReadonlyMap<string, number> = new Map([
  ...['UNSPECIFIED', 'INTERNAL', 'SERVER', 'CLIENT', 'PRODUCER', 'CONSUMER'].map(
    (name, value) => [`SPAN_KIND_${name}`, value] as const,
  ),
  ...['UNSET', 'OK', 'ERROR'].map((name, value) => [`STATUS_CODE_${name}`, value] as const),
]);
