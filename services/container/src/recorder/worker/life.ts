import { Attr } from '@beanscope/shared/vocabulary';
import type { Crash, Ending, RunningSpan } from '../protocol.js';
import type { Memory } from '../ring/layout.js';
import { hexOf } from '../sdk/ids.js';
import type { OpenSpans } from './open-spans.js';
import { asOfNow, type Fields, ownSpan, pairsOf } from './own-spans.js';
import { type SpanData, Status } from './span-data.js';

const mostContexts = 20;
const mostStepsNamed = 10;
/** Signs come often while someone is likely to watch, and then less often, since each one is stored. */
const intervalAt = (ageMs: number): number => (ageMs < 600_000 ? 3000 : 15_000);

const idAt = (span: SpanData, index: number): string =>
  span.ids
    .slice(index, index + 2)
    .map(hexOf)
    .join('');

export const ownerOf = (span: SpanData): Fields => ({
  [Attr.contextId]: span.attribute(Attr.contextId),
  [Attr.contextName]: span.attribute(Attr.contextName),
});

export const stateAfter = (ending: Ending | undefined): string =>
  ending ? (ending.crash ? 'crashed' : 'exited') : 'alive';

/** What is known of the process as a whole: its contexts, its signs of life, and how it ended. */
export class Life {
  /** The starts of the contexts that have not closed, by id, the latest last. */
  readonly #contexts = new Map<unknown, SpanData>();
  readonly #sign: SpanData;
  #latest: SpanData | undefined;
  #signDueAt = -Infinity;
  #booting = 0;
  /** When a start last moved on. */
  progressAt = -Infinity;

  constructor(
    private readonly beganAt: number,
    private readonly open: OpenSpans,
    private readonly launchId: string | undefined,
    private readonly memory: Memory,
  ) {
    this.#sign = ownSpan('process.state', 'process', beganAt);
  }

  started(span: SpanData, event: unknown): void {
    if (event === 'context.refresh' || event === 'process.boot') {
      this.#booting++;
      this.#latest = span;
      this.#contexts.set(span.attribute(Attr.contextId), span);
      if (this.#contexts.size > mostContexts) this.#contexts.delete(this.#contexts.keys().next().value);
    }
    if (this.#booting > 0 && (event === 'bean.create' || event === 'module.load')) this.progressAt = performance.now();
  }

  ended(span: SpanData, event: unknown): void {
    const isStart = event === 'context.refresh' || event === 'process.boot';
    if (isStart) this.#booting--;
    if (event === 'context.close' || (isStart && span.status === Status.error))
      this.#contexts.delete(span.attribute(Attr.contextId));
  }

  /** The contexts that an event of the whole process concerns. */
  get owners(): Fields[] {
    if (this.#contexts.size > 0) return [...this.#contexts.values()].map(ownerOf);
    return [this.#latest ? ownerOf(this.#latest) : {}];
  }

  /** The next sign of life, if one is due. A process with no run has nothing to show it on. */
  sign(ending?: Ending): SpanData | undefined {
    if (!this.#latest || (!ending && performance.now() < this.#signDueAt)) return undefined;
    const interval = intervalAt(Date.now() - this.beganAt);
    this.#signDueAt = performance.now() + interval;
    const sign = asOfNow(this.#sign, {
      [Attr.open]: ending ? undefined : true,
      [Attr.processState]: stateAfter(ending),
      [Attr.processIntervalMs]: interval,
      [Attr.processPid]: process.pid,
      [Attr.processExitCode]: ending?.code,
      [Attr.processSignal]: ending?.signal,
      [Attr.processDropped]: this.memory.total('dropped') + this.memory.total('refused'),
      [Attr.processLaunchId]: this.launchId,
      [Attr.errorType]: ending?.crash?.type,
    });
    return ending?.crash ? Object.assign(sign, { status: Status.error, message: ending.crash.message }) : sign;
  }

  find(running: RunningSpan | undefined): SpanData | undefined {
    return running && this.open.all().findLast((span) => idAt(span, 4) === running.spanId);
  }

  /** One for each context, so that each run tells of it. */
  crashSpans({ origin, type, message, stack, running }: Crash): SpanData[] {
    const open = this.open.all();
    const parents = new Set(open.map((span) => idAt(span, 6)));
    const innermost = open.filter((span) => !parents.has(idAt(span, 4))).reverse();
    const step = this.find(running);
    const thrown = pairsOf({ 'exception.type': type, 'exception.message': message, 'exception.stacktrace': stack });
    return this.owners.map((owner) => {
      const isOwn = [undefined, owner[Attr.contextId]].includes(step?.attribute(Attr.contextId));
      const span = asOfNow(ownSpan('process.crash', `crash: ${type}`, Date.now(), isOwn ? step : undefined), {
        ...owner,
        [Attr.errorType]: type,
        [Attr.crashOrigin]: origin,
        [Attr.runningStep]: step?.name ?? running?.name,
        [Attr.crashOpenSteps]: innermost[0] && innermost.slice(0, mostStepsNamed).map(({ name }) => name),
        [Attr.crashOpenCount]: innermost.length,
      });
      const events = [{ name: 'exception', time: span.start, pairs: thrown, dropped: 0 }];
      return Object.assign(span, { status: Status.error, message, events });
    });
  }
}
