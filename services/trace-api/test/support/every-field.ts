import { at, spanId, traceId } from './spans.js';

const values = [
  ['text', { stringValue: 'ü\0😀' }],
  ['no', { boolValue: false }],
  ['least', { intValue: '-9223372036854775808' }],
  ['zero', { intValue: '0' }],
  ['half', { doubleValue: 0.5 }],
  ['nan', { doubleValue: 'NaN' }],
  ['bytes', { bytesValue: 'AP8=' }],
  ['empty', {}],
  ['list', { arrayValue: { values: [{ doubleValue: 1 }, { arrayValue: {} }] } }],
  ['map', { kvlistValue: { values: [{ key: 'inner', value: { stringValue: 'x' } }] } }],
  ['__proto__', { stringValue: 'kept' }],
];

const attributed = { attributes: values.map(([key, value]) => ({ key, value })), droppedAttributesCount: 1 };
const propagated = { traceState: 'a=b', flags: 257 };

const span = {
  traceId: traceId(1),
  spanId: spanId(2),
  parentSpanId: spanId(1),
  name: 'everything',
  kind: 5,
  startTimeUnixNano: at(0),
  endTimeUnixNano: at(1),
  ...attributed,
  ...propagated,
  events: [{ timeUnixNano: at(0.5), name: 'event', ...attributed }],
  droppedEventsCount: 2,
  links: [{ traceId: traceId(2), spanId: spanId(3), ...attributed, ...propagated }],
  droppedLinksCount: 3,
  status: { code: 2, message: 'why' },
};

/** An OTLP/JSON request that uses every field of the protocol and every type of value. */
export const EVERY_FIELD = {
  resourceSpans: [
    {
      resource: attributed,
      schemaUrl: 'https://example.com/resource',
      scopeSpans: [
        {
          scope: { name: 'scope', version: '1', ...attributed },
          schemaUrl: 'https://example.com/scope',
          spans: [span],
        },
      ],
    },
  ],
};
