import { Readable } from 'node:stream';
import { EXPORT_FORMATS, type Page, TRACE_STATUSES, type Trace, type TraceSummary } from '@beanscope/shared/api';
import { z } from '@hono/zod-openapi';
import { criticalPath, mainRoot } from '../analysis/critical-path.js';
import type { TraceView } from '../analysis/trace-view.js';
import { transactionsOf } from '../analysis/transactions.js';
import type { SpanNode } from '../analysis/tree.js';
import { slices } from '../collections.js';
import { FILE_TYPES, writeFile } from '../files/write.js';
import { LIMITS } from '../limits.js';
import { pageOf } from '../queries/paging.js';
import type { TraceQueries } from '../queries/traces.js';
import type { Router } from './router.js';
import { transaction } from './schemas/calls.js';
import { choice, instant, limitUpTo, milliseconds, page, pageParameters, textParameter } from './schemas/common.js';
import * as schemas from './schemas/traces.js';

const SPANS_A_PIECE = 1000;
const EVERY_SPAN = 999_999_999;

const id = z
  .string()
  .regex(/^[0-9a-fA-F]{32}$/, 'must be a trace id of 32 hex digits')
  .toLowerCase();

const filters = {
  service: textParameter('The service of any span.').optional(),
  name: textParameter('The name of any span.').optional(),
  bean: textParameter('A bean that any span belongs to.').optional(),
  contextId: textParameter('The context of any span.').optional(),
  attribute: z
    .array(z.string().regex(/^[^=]+=/, 'must have the form key=value'))
    .max(LIMITS.attributeFilters, `may be given at most ${LIMITS.attributeFilters} times`)
    .openapi({ description: 'key=value, on any span or its resource.' })
    .optional(),
  status: choice(TRACE_STATUSES).optional(),
  from: instant('The earliest start.').optional(),
  to: instant('The latest start.').optional(),
  minDurationMs: milliseconds('The shortest duration.').optional(),
  maxDurationMs: milliseconds('The longest duration.').optional(),
};

const bodyOf = (pieces: Iterable<Buffer> | AsyncIterable<Buffer>): ReadableStream =>
  Readable.toWeb(Readable.from(pieces, { objectMode: false })) as ReadableStream;

/** A large trace as one string would take several times its size in memory, and hold up other requests. */
function* tracePieces(
  summary: TraceSummary,
  view: TraceView,
  { items, nextCursor }: Page<SpanNode>,
): Generator<Buffer> {
  const head: Omit<Trace, 'spans'> = { ...summary, resources: view.resources.all, scopes: view.scopes.all, nextCursor };
  yield Buffer.from(`${JSON.stringify(head).slice(0, -1)},"spans":[`);
  let separator = '';
  for (const nodes of slices(items, SPANS_A_PIECE)) {
    yield Buffer.from(separator + JSON.stringify(nodes.map((node) => view.span(node))).slice(1, -1));
    separator = ',';
  }
  yield Buffer.from(']}');
}

export function addTraceRoutes(router: Router, traces: TraceQueries): void {
  router.add(
    {
      path: '/api/v1/traces',
      id: 'listTraces',
      summary: 'Summaries of the traces that pass every filter, newest first.',
      parameters: { ...filters, ...pageParameters },
      reply: page(schemas.traceSummary),
    },
    (query) => traces.list(query),
  );

  router.add(
    {
      path: '/api/v1/traces/{id}',
      id: 'getTrace',
      summary: 'One trace with its spans in order of start: all of them, unless a limit is given.',
      parameters: { id, ...pageParameters, limit: limitUpTo(EVERY_SPAN) },
      reply: schemas.trace,
    },
    async ({ id, limit = EVERY_SPAN, cursor }, http) => {
      const { summary, view, nodes } = await traces.get(id);
      const spans = pageOf(nodes, { limit, cursor });
      const pieces = tracePieces(summary, view, spans);
      const body = spans.items.length > SPANS_A_PIECE ? bodyOf(pieces) : Buffer.concat([...pieces]);
      return http.body(body, 200, { 'Content-Type': 'application/json' });
    },
  );

  router.add(
    {
      path: '/api/v1/traces/{id}/critical-path',
      id: 'getTraceCriticalPath',
      summary: 'What the longest root of a trace waited on, from its start to its end.',
      parameters: { id },
      reply: schemas.criticalPath,
    },
    async ({ id }) => criticalPath(mainRoot((await traces.get(id)).nodes)),
  );

  router.add(
    {
      path: '/api/v1/traces/{id}/transactions',
      id: 'listTraceTransactions',
      summary: 'The transactions that began in a trace, oldest first.',
      parameters: { id, ...pageParameters },
      reply: page(transaction),
    },
    async ({ id, ...query }) => pageOf(transactionsOf((await traces.get(id)).nodes), query),
  );

  router.add(
    {
      path: '/api/v1/traces/{id}/export',
      id: 'exportTrace',
      summary: 'A trace as an OTLP file, by default in JSON.',
      parameters: { id, format: choice(EXPORT_FORMATS).optional() },
      reply: Object.values(FILE_TYPES).map(({ contentType }) => contentType),
    },
    async ({ id, format = 'json' }, http) => {
      const spans = (await traces.get(id)).nodes.map(({ span }) => span);
      const { contentType, extension } = FILE_TYPES[format];
      return http.body(bodyOf(writeFile([spans], format)), 200, {
        'Content-Type': contentType,
        'Content-Disposition': `attachment; filename="trace-${id}.${extension}"`,
      });
    },
  );
}
