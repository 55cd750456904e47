import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ask } from '../dashboard/support/service.js';
import { launch, root } from '../support/apps.js';

export const preload = pathToFileURL(join(root, 'services/container/dist/entries/register.js')).href;

/** Starts a program with the preload, under a service name of its own. */
export function record(service, args, { cwd, env } = {}) {
  const name = randomUUID();
  const tracing = { OTEL_EXPORTER_OTLP_ENDPOINT: service.url, OTEL_SERVICE_NAME: name };
  const app = launch(process.execPath, ['--import', preload, ...args], { cwd, env: { ...env, ...tracing } });
  const items = async (path) => (await ask(service, `${path}${path.includes('?') ? '&' : '?'}limit=1000`)).items;

  /** Once it has ended: its runs, the first one first, and all its spans. */
  async function recorded() {
    const ending = await app.ended;
    const summaries = (await items(`/contexts?service=${name}`)).sort((a, b) =>
      Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)),
    );
    const runs = await Promise.all(
      summaries.map(async (run) => ({
        ...run,
        beans: Object.fromEntries((await items(`/contexts/${run.id}/beans`)).map((bean) => [bean.name, bean])),
        // How long a package takes to load depends on the machine.
        findings: (await items(`/contexts/${run.id}/findings`)).filter(
          ({ kind }) => kind !== 'slow-import' && kind !== 'blocked-thread',
        ),
      })),
    );
    const traces = await Promise.all(
      (await items(`/traces?service=${name}`)).map(({ traceId }) => ask(service, `/traces/${traceId}`)),
    );
    return { ...ending, runs, run: runs[0], traces, spans: traces.flatMap(({ spans }) => spans), items };
  }
  return { ...app, recorded };
}

export const eventOf = (span) => span.attributes['beanscope.event'];

/** The names of a span and of all below it, indented, with a mark on those that failed. */
export function outline(spans, top, indent = '') {
  const children = spans
    .filter((span) => span.parentSpanId === top.spanId && !eventOf(span)?.startsWith('module.'))
    .sort((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)));
  return [
    `${indent}${top.name}${top.status === 'error' ? ' !' : ''}${top.open ? ' (open)' : ''}`,
    ...children.flatMap((child) => outline(spans, child, `${indent}  `)),
  ];
}

/** What a program wrote, without Nest's process ids, dates, times and stacks. */
export const steady = (text) =>
  text
    // Nest's one warning that goes by the clock: a busy machine brings it on, recorded or not.
    .replace(/^.* is taking [\d.]+ms to serialize.*\n/gm, '')
    .replace(/\[Nest\].*?(?= +(LOG|ERROR|WARN))| ?\+\d+ms|127\.0\.0\.1:\d+|^\s+at .*\n/gm, '')
    .replace(/\b[\da-f]{21}\b/g, 'id');
