import { Attr } from '@beanscope/shared/vocabulary';
import { context, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { AlwaysOnSampler, BasicTracerProvider, type ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { overrideProvider } from '../spans/step.js';

export interface CapturedSpan {
  readonly name: string;
  /** Its `beanscope.event`. */
  readonly event: string | undefined;
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly failed: boolean;
  readonly parent: CapturedSpan | undefined;
  /** In the order they started. */
  readonly children: readonly CapturedSpan[];
}

export interface SpanCapture {
  /** The spans so far, in the order they started; or those of one `beanscope.event`. */
  spans(event?: string): CapturedSpan[];
  stop(): void;
}

/** Tests that run at the same time share one provider. */
const captures = new Set<ReadableSpan[]>();
const idle = async (): Promise<void> => {};

function listen(): void {
  const onStart = (span: ReadableSpan): void => {
    for (const started of captures) started.push(span);
  };
  overrideProvider(
    new BasicTracerProvider({
      sampler: new AlwaysOnSampler(),
      spanProcessors: [{ onStart, onEnd() {}, forceFlush: idle, shutdown: idle }],
    }),
  );
  // This does nothing where the app has registered one.
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
}

function toTree(started: readonly ReadableSpan[]): CapturedSpan[] {
  const byId = new Map<string | undefined, CapturedSpan & { children: CapturedSpan[] }>();
  for (const span of started) {
    const { name, attributes, status } = span;
    const parent = byId.get(span.parentSpanContext?.spanId);
    const captured = {
      name,
      event: attributes[Attr.event] as string | undefined,
      attributes,
      failed: status.code === SpanStatusCode.ERROR,
      parent,
      children: [],
    };
    // Not listed, so that a failed assertion prints one subtree and not the whole trace.
    Object.defineProperty(captured, 'parent', { enumerable: false });
    parent?.children.push(captured);
    byId.set(span.spanContext().spanId, captured);
  }
  return [...byId.values()];
}

/** Keeps the container's spans in memory, in place of sending them, until `stop` is called. */
export function captureSpans(): SpanCapture {
  const started: ReadableSpan[] = [];
  if (captures.size === 0) listen();
  captures.add(started);
  return {
    spans: (event) => toTree(started).filter((span) => event === undefined || span.event === event),
    stop() {
      if (captures.delete(started) && captures.size === 0) overrideProvider(undefined);
    },
  };
}
