import {
  type Attributes,
  type CriticalPath,
  SPAN_KINDS,
  SPAN_MARKS,
  SPAN_STATUSES,
  type Span,
  type Trace,
  type TraceSummary,
} from '@beanscope/shared/api';
import { z } from '@hono/zod-openapi';
import { maybeText, spanRef, unixNano } from './common.js';

const attributes: z.ZodType<Attributes> = z.record(z.string(), z.any()).openapi('Attributes', {
  description: 'Bytes are base64. An integer beyond 2^53, NaN and the infinities are strings.',
});

const optionalCount = z.int().optional();
const attributed = z.object({ attributes, droppedAttributesCount: optionalCount });
const propagated = { traceState: z.string().optional(), flags: optionalCount };

const span: z.ZodType<Span> = z
  .object({
    spanId: z.string(),
    parentSpanId: maybeText,
    name: z.string(),
    kind: z.enum(SPAN_KINDS),
    service: z.string(),
    startTimeUnixNano: unixNano,
    endTimeUnixNano: unixNano,
    ownNanos: z.number(),
    open: z.boolean(),
    status: z.enum(SPAN_STATUSES),
    statusMessage: z.string().optional(),
    ...attributed.shape,
    events: z.array(attributed.extend({ name: z.string(), timeUnixNano: unixNano })).optional(),
    links: z.array(attributed.extend({ ...spanRef.shape, ...propagated })).optional(),
    marks: z.array(z.enum(SPAN_MARKS)).optional(),
    resource: z.int().openapi({ description: "An index into the trace's resources." }),
    scope: z.int().openapi({ description: "An index into the trace's scopes." }),
    ...propagated,
    droppedEventsCount: optionalCount,
    droppedLinksCount: optionalCount,
  })
  .openapi('Span');

const summaryFields = {
  traceId: z.string(),
  name: z.string(),
  service: z.string(),
  event: maybeText,
  contextId: maybeText,
  startTimeUnixNano: unixNano,
  durationNanos: z.number(),
  spanCount: z.int(),
  errorCount: z.int(),
  openCount: z.int(),
};

export const traceSummary: z.ZodType<TraceSummary> = z.object(summaryFields).openapi('TraceSummary');

const resource = attributed.extend({ schemaUrl: z.string().optional() });

export const trace: z.ZodType<Trace> = z
  .object({
    ...summaryFields,
    spans: z.array(span),
    resources: z.array(resource),
    scopes: z.array(resource.extend({ name: z.string(), version: z.string() })),
    nextCursor: maybeText,
  })
  .openapi('Trace');

const segment = z.object({
  spanId: z.string(),
  name: z.string(),
  bean: maybeText,
  startTimeUnixNano: unixNano,
  durationNanos: z.number(),
});

export const criticalPath: z.ZodType<CriticalPath> = z
  .object({ traceId: z.string(), durationNanos: z.number(), segments: z.array(segment) })
  .openapi('CriticalPath');
