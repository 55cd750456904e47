import { Attr } from '@beanscope/shared/vocabulary';
import { currentContext, registered, suppressKey } from '../../spans/api.js';
import { Level } from '../../spans/settings.js';
import { activeContext, isTracing, Step } from '../../spans/step.js';

const knownMethods = new Set(['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'CONNECT', 'OPTIONS', 'TRACE', 'PATCH']);

export const statusKey = 'http.response.status_code';

export const methodName = (method: string | undefined): string =>
  method && knownMethods.has(method) ? method : '_OTHER';

/** A query holds the app's values. Through a proxy the path is a whole URL, which may hold a password. */
export const plainPath = (path: string): string => path.replace(/^\w+:\/\/[^/]*|[?#].*/gs, '');

/** OpenTelemetry's instrumentations, and others built on shimmer, mark what they wrap. */
export const isInstrumented = (wrapped: unknown): boolean => (wrapped as { __wrapped?: boolean }).__wrapped === true;

/** An exporter asks not to be traced. */
export const tracesRequests = (): boolean =>
  isTracing(Level.transactions) && currentContext().getValue(suppressKey) !== true;

/** Starts the span of an outgoing request, and passes the trace on through `setHeader`. */
export function startClientStep(
  given: string,
  origin: string,
  path: string,
  setHeader: (name: string, value: string) => void,
): Step | undefined {
  if (!URL.canParse(origin)) return undefined;
  const url = new URL(origin);
  const method = methodName(given);
  const step = Step.request(`${method} ${url.host}`, {
    [Attr.httpMethod]: method,
    'server.address': url.hostname,
    'server.port': Number(url.port || (url.protocol === 'https:' ? 443 : 80)),
    'url.full': url.origin + plainPath(path),
  });
  if (process.env.OTEL_PROPAGATORS === 'none') return step;
  const setter = { set: (_: unknown, name: string, value: string) => setHeader(name, value) };
  try {
    registered()?.propagation?.inject(step?.context ?? activeContext(), undefined, setter);
  } catch {
    // A header that cannot be set is left out.
  }
  return step;
}

export function noteAnswer(step: Step, status: number): void {
  step.set({ [statusKey]: status });
  if (status >= 400) step.markFailed(String(status));
}
