import { randomBytes } from 'node:crypto';
import { Attr, type SpanEvent } from '../../../shared/src/vocabulary.js';
import type { Service } from './service.js';

type Value = string | number | boolean | string[];

/** A span to be. It runs its children one after the other, and then takes `ms` by itself. */
export interface Sketch {
  name: string;
  ms?: number;
  attributes?: Record<string, Value>;
  error?: [type: string, message: string];
  children?: Sketch[];
}

export interface OtlpSpan {
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  name: string;
  startTimeUnixNano: string;
  endTimeUnixNano: string;
  attributes?: { key: string; value: object }[];
  status?: { code: number; message: string };
}

export const newTraceId = (): string => randomBytes(16).toString('hex');
export const spanIdOf = (serial: number): string => serial.toString(16).padStart(16, '0');
export const nanosAgo = (ms: number): bigint => BigInt(Date.now() - ms) * 1_000_000n;

function anyValue(value: Value): object {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return {
    [typeof value === 'string' ? 'stringValue' : typeof value === 'number' ? 'doubleValue' : 'boolValue']: value,
  };
}

export function keyValues(attributes: Record<string, Value>): { key: string; value: object }[] {
  return Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));
}

/** The spans of one trace, parents first. `shared` attributes go on each of them. */
export function traceOf(
  root: Sketch,
  { start = nanosAgo(600_000), shared = {}, traceId = newTraceId() } = {},
): OtlpSpan[] {
  const spans: OtlpSpan[] = [];
  let clock = start;
  const add = ({ name, ms = 0.05, attributes, error, children = [] }: Sketch, parentSpanId?: string): void => {
    const span: OtlpSpan = {
      traceId,
      spanId: spanIdOf(spans.length + 1),
      parentSpanId,
      name,
      startTimeUnixNano: String(clock),
      endTimeUnixNano: '',
      attributes: keyValues({ ...shared, ...attributes, ...(error && { [Attr.errorType]: error[0] }) }),
      status: error && { code: 2, message: error[1] },
    };
    spans.push(span);
    for (const child of children) {
      clock += 1000n;
      add(child, span.spanId);
    }
    clock += BigInt(Math.round(ms * 1e6));
    span.endTimeUnixNano = String(clock);
  };
  add(root);
  return spans;
}

export function step(
  event: SpanEvent,
  name: string,
  attributes: Record<string, Value> = {},
  rest: Partial<Sketch> = {},
): Sketch {
  return { name, attributes: { [Attr.event]: event, ...attributes }, ...rest };
}

/** The creation of a singleton that is given other beans by name. */
export function bean(name: string, needs: string[] = [], rest: Partial<Sketch> = {}): Sketch {
  const own = { [Attr.beanName]: name };
  const injections = needs.map((source) =>
    step('bean.inject', `inject ${name}.${source}`, {
      ...own,
      [Attr.injectKind]: 'property',
      [Attr.injectPoint]: source,
      [Attr.injectSources]: [source],
      [Attr.injectReason]: 'name',
    }),
  );
  const facts = {
    ...own,
    [Attr.beanType]: name.replace(/^./, (first) => first.toUpperCase()),
    [Attr.beanScope]: 'singleton',
  };
  const children = [step('bean.instantiate', `instantiate ${name}`, own), ...injections, ...(rest.children ?? [])];
  return step(
    'bean.create',
    `create ${name}`,
    { ...facts, ...rest.attributes },
    { ms: rest.ms, error: rest.error, children },
  );
}

/** The start of a context with these beans. */
export function runOf(
  name: string,
  beans: Sketch[],
  rest: Partial<Sketch> = {},
  runId = newTraceId(),
): { runId: string; spans: OtlpSpan[] } {
  const root = step('context.refresh', `refresh ${name}`, rest.attributes, { error: rest.error, children: beans });
  return { runId, spans: traceOf(root, { shared: { [Attr.contextId]: runId, [Attr.contextName]: name } }) };
}

export function otlpJson(spans: OtlpSpan[], service = 'shop'): string {
  const resource = { attributes: keyValues({ 'service.name': service }) };
  return JSON.stringify({ resourceSpans: [{ resource, scopeSpans: [{ spans }] }] });
}

const BATCH = 5000;

/** Sends spans as an exporter would, and returns the address of their trace in the dashboard. */
export async function send(
  { url }: Service,
  spans: OtlpSpan[],
  { service = 'shop', token = '' } = {},
): Promise<string> {
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  for (let from = 0; from < spans.length; from += BATCH) {
    const body = otlpJson(spans.slice(from, from + BATCH), service);
    const response = await fetch(`${url}/v1/traces`, { method: 'POST', headers, body });
    const reply = await response.text();
    if (!response.ok || reply.includes('rejectedSpans'))
      throw new Error(`The service refused spans: ${response.status} ${reply}`);
  }
  return `${url}/traces/${spans[0]?.traceId}`;
}
