import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import { toHrTime } from '../../spans/clock.js';
import { Pair, type Value } from '../ring/pair.js';
import { wordOf } from '../sdk/ids.js';
import type { Assembler } from './assembler.js';
import { childSpan } from './own-spans.js';
import { indexOfKey, SpanData, weightOf } from './span-data.js';

/** Makes the spans of files, as if the app's thread had written them. Times are readings of that thread's clock. */
export class ImportSpans {
  /** Attributes that many files have are encoded once. */
  readonly #shared = new Map<string, Map<Value, Pair>>();
  #step: SpanData | undefined;

  constructor(
    private readonly assembler: Assembler,
    private readonly boot: SpanData,
    private readonly wall: number,
  ) {}

  /** Takes the step that is running, as its trace id, span id and trace state in one text. */
  setStep(text: string | undefined): void {
    const ids = text && [0, 1, 2, 3, 4, 5].map((index) => wordOf(text, index));
    this.#step = text ? Object.assign(new SpanData(), { ids, traceState: text.slice(48) }) : undefined;
  }

  shared(key: string, value: Value): Pair {
    const byValue = this.#shared.get(key) ?? new Map<Value, Pair>();
    const pair = byValue.get(value) ?? new Pair(key, value);
    this.#shared.set(key, byValue.set(value, pair));
    return pair;
  }

  /** Without a parent, it goes under the step that is running, or else the boot. Gives the span's handle. */
  start(event: SpanEvent, name: string, pairs: Pair[], at: number, parent: number | undefined): number {
    const { assembler, boot } = this;
    const above = (parent !== undefined && assembler.open.get(parent)) || this.#step || boot;
    const span = childSpan(name, above);
    // The run gets its name only when a context claims it.
    const owner = [Attr.contextId, Attr.contextName].flatMap((key) => boot.pairs[indexOfKey(boot.pairs, key)] ?? []);
    span.start = toHrTime(this.wall, at);
    span.traceState = above.traceState;
    span.pairs = [this.shared(Attr.event, event), ...pairs, ...owner];
    span.weight += name.length + weightOf(span.pairs);
    return assembler.startOwn(span);
  }

  end(handle: number, at: number, pairs: Pair[] = []): void {
    this.assembler.endOwn(handle, toHrTime(this.wall, at), pairs);
  }
}
