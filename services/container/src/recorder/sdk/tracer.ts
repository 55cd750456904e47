import type { Context, Span, SpanContext, SpanOptions, Tracer } from '@opentelemetry/api';
import { currentContext, inContext, Kind, sampledFlag, spanIn, suppressKey, withSpan } from '../../spans/api.js';
import type { Untyped } from '../../support/objects.js';
import { Flag } from '../ring/layout.js';
import { isValidContext, randomWord, wordOf } from './ids.js';
import type { Parent, Sampler } from './sampler.js';
import { otlpFlags, RingSpan, type Tape } from './span.js';

/** An instrumentation scope, as the ring carries it. */
export const scopeText = (name: string, version?: string, schemaUrl?: string): string =>
  JSON.stringify({ name, version, schemaUrl });

export function joinTrace(span: RingSpan, { traceId, traceState }: SpanContext): void {
  span.trace0 = wordOf(traceId, 0);
  span.trace1 = wordOf(traceId, 1);
  span.trace2 = wordOf(traceId, 2);
  span.trace3 = wordOf(traceId, 3);
  span.traceState = traceState;
}

export class RingTracer implements Tracer {
  readonly knowsFrozen = true;

  constructor(
    private readonly tape: Tape & { readonly sampler: Sampler },
    private readonly scope: string,
  ) {}

  startSpan(name: string, options: SpanOptions = {}, context: Context = currentContext()): Span {
    const span = new RingSpan(this.tape, name, options.kind ?? Kind.internal);
    if (context.getValue(suppressKey) === true) return span;
    span.id0 = randomWord();
    span.id1 = randomWord() || 1;

    const above = options.root ? undefined : spanIn(context);
    const foreign = above instanceof RingSpan ? undefined : above?.spanContext();
    let parent: Parent = 'none';
    let parent0 = 0;
    let parent1 = 0;
    if (above instanceof RingSpan && above.id1 !== 0) {
      parent = above.traceFlags & sampledFlag ? 'sampled' : 'unsampled';
      parent0 = above.id0;
      parent1 = above.id1;
      span.trace0 = above.trace0;
      span.trace1 = above.trace1;
      span.trace2 = above.trace2;
      span.trace3 = above.trace3;
      span.traceState = above.traceState;
    } else if (foreign && isValidContext(foreign)) {
      const isSampled = foreign.traceFlags & sampledFlag;
      if (foreign.isRemote) parent = isSampled ? 'remote-sampled' : 'remote-unsampled';
      else parent = isSampled ? 'sampled' : 'unsampled';
      parent0 = wordOf(foreign.spanId, 0);
      parent1 = wordOf(foreign.spanId, 1);
      joinTrace(span, foreign);
    } else {
      span.trace0 = randomWord();
      span.trace1 = randomWord();
      span.trace2 = randomWord();
      span.trace3 = randomWord() || 1;
    }

    const { attributes, links } = options;
    if (!this.tape.sampler.keeps(parent, span.trace0 ^ span.trace1 ^ span.trace2 ^ span.trace3, attributes))
      return span;
    span.traceFlags = sampledFlag;
    const flags =
      parent === 'none' ? otlpFlags(sampledFlag, false) : otlpFlags(sampledFlag, foreign?.isRemote) | Flag.hasParent;
    span.record(flags, parent0, parent1, this.scope, options.startTime, attributes);
    return links ? span.addLinks(links) : span;
  }

  startActiveSpan(name: string, ...rest: Untyped[]): Untyped {
    if (rest.length === 0) return undefined;
    const [work] = rest.splice(Math.min(rest.length - 1, 2));
    const parent: Context = rest[1] ?? currentContext();
    const span = this.startSpan(name, rest[0], parent);
    return inContext(withSpan(parent, span), () => work(span));
  }
}
