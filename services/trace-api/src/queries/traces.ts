import type { Page, TraceQuery, TraceSummary } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { TraceView } from '../analysis/trace-view.js';
import { buildTree, type SpanNode } from '../analysis/tree.js';
import { min } from '../collections.js';
import { InputError } from '../errors.js';
import { Lru } from '../lru.js';
import { MAX_TIME, type SpanRecord } from '../span.js';
import { positionOf, type Store, type TraceFilter } from '../store/store.js';
import { summaryOf, totalsOf } from '../store/summary.js';
import { meetsCriteria, type SpanCriteria, termsOfCriteria } from '../store/terms.js';
import { DEFAULT_PAGE_SIZE, pageFrom, positionAt } from './paging.js';

export const TRACE_ID = '[0-9a-f]{32}';
export const ALL_TIME = { from: 0n, to: MAX_TIME };

/** Traces from this size on are worth keeping between requests, up to a total. */
export const LARGE_TRACE_SPANS = 2000;
const CACHED_SPANS = 120_000;
/** How many spans a search or an export decodes at a time, unless one trace has more. */
const SPANS_AT_ONCE = 20_000;

export const nanosOf = (ms: number | undefined): bigint | undefined =>
  ms === undefined ? undefined : min(BigInt(Math.round(ms * 1e6)), MAX_TIME);

/** Changes whenever a trace gets a span, or a snapshot in it is replaced. */
export const versionOf = (summary: TraceSummary): string => JSON.stringify(summary);

export class TraceQueries {
  readonly #large = new Lru<string, { version: string; tree: Promise<SpanNode[]> }>(CACHED_SPANS);
  /** So that each page of a large trace need not go over all of it. */
  readonly #views = new WeakMap<SpanNode[], { summary: TraceSummary; view: TraceView }>();

  constructor(private readonly store: Store) {}

  async list(query: TraceQuery): Promise<Page<TraceSummary>> {
    const { limit = DEFAULT_PAGE_SIZE, service, name, bean, contextId } = query;
    const attributes = (query.attribute ?? []).map((pair): [string, string] => {
      const at = pair.indexOf('=');
      return [pair.slice(0, at), pair.slice(at + 1)];
    });
    if (bean !== undefined) attributes.push([Attr.beanName, bean]);
    if (contextId !== undefined) attributes.push([Attr.contextId, contextId]);
    const filter = {
      from: BigInt(query.from ?? ALL_TIME.from),
      to: BigInt(query.to ?? ALL_TIME.to),
      after: positionAt(query.cursor, TRACE_ID),
      minDuration: nanosOf(query.minDurationMs),
      maxDuration: nanosOf(query.maxDurationMs),
      status: query.status,
    };
    return pageFrom(this.search(filter, { service, name, attributes }, limit + 1), limit, positionOf);
  }

  async *search(
    filter: Omit<TraceFilter, 'terms'>,
    criteria: SpanCriteria,
    groupSize: number,
  ): AsyncGenerator<TraceSummary[]> {
    for await (const group of this.store.traceCandidates({ ...filter, terms: termsOfCriteria(criteria) }, groupSize)) {
      const failed = new Set(group.filter((summary) => !headMeets(summary, criteria)));
      for await (const [summary, spans] of this.spansOf([...failed])) {
        if (meetsCriteria(spans, criteria)) failed.delete(summary);
      }
      yield group.filter((summary) => !failed.has(summary));
    }
  }

  /** The spans of each trace in turn, with only so many in memory at once. */
  async *spansOf(summaries: readonly TraceSummary[]): AsyncGenerator<[TraceSummary, SpanRecord[]]> {
    for (let from = 0, to = 0; from < summaries.length; from = to) {
      for (let spans = 0; to < summaries.length && spans < SPANS_AT_ONCE; to++) spans += summaries[to]?.spanCount ?? 0;
      const some = summaries.slice(from, to);
      const cached = await Promise.all(some.map((summary) => this.#cached(summary)));
      const read = await this.store.spans(some.filter((_, index) => !cached[index]).map(({ traceId }) => traceId));
      for (const [index, summary] of some.entries()) {
        const spans = cached[index]?.map(({ span }) => span) ?? read.get(summary.traceId);
        if (spans?.length) yield [summary, spans];
      }
    }
  }

  /** Every span in the store, newest trace first, in groups of a handy size. */
  async *everySpan(): AsyncGenerator<SpanRecord[]> {
    for await (const summaries of this.store.traceCandidates({ ...ALL_TIME, terms: [] }, 500)) {
      let group: SpanRecord[] = [];
      for await (const [, spans] of this.spansOf(summaries)) {
        for (const span of spans) group.push(span);
        if (group.length < SPANS_AT_ONCE) continue;
        yield group;
        group = [];
      }
      yield group;
    }
  }

  /** The trees of those traces that still exist, the small ones first. */
  async trees(summaries: readonly TraceSummary[]): Promise<SpanNode[][]> {
    const isLarge = ({ spanCount }: TraceSummary): boolean => spanCount >= LARGE_TRACE_SPANS;
    const trees: SpanNode[][] = [];
    for await (const [, spans] of this.spansOf(summaries.filter((each) => !isLarge(each))))
      trees.push(buildTree(spans));
    for (const summary of summaries.filter(isLarge)) trees.push(await (this.#cached(summary) ?? this.#load(summary)));
    return trees.filter((nodes) => nodes.length > 0);
  }

  /** A page asks several things about one trace at once. Caching the promise lets them share the reading. */
  #load(summary: TraceSummary): Promise<SpanNode[]> {
    const { traceId, spanCount } = summary;
    const tree = this.store.spans([traceId]).then((found) => buildTree(found.get(traceId) ?? []));
    this.#large.set(traceId, { version: versionOf(summary), tree }, spanCount);
    tree.catch(() => this.#large.delete(traceId));
    return tree;
  }

  async get(traceId: string): Promise<{ summary: TraceSummary; view: TraceView; nodes: SpanNode[] }> {
    const [nodes] = await this.trees(await this.store.summaries([traceId]));
    if (!nodes) throw new InputError(`There is no trace ${traceId}. It has not arrived, or it has expired.`, 404);
    const known = this.#views.get(nodes) ?? {
      // Made from these very spans, since more may have arrived after the summary was read.
      summary: summaryOf(traceId, totalsOf(nodes.map(({ span }) => span))),
      view: new TraceView(nodes),
    };
    this.#views.set(nodes, known);
    return { ...known, nodes };
  }

  #cached(summary: TraceSummary): Promise<SpanNode[]> | undefined {
    const entry = this.#large.get(summary.traceId);
    if (!entry || entry.version === versionOf(summary)) return entry?.tree;
    this.#large.delete(summary.traceId);
    return undefined;
  }
}

/** Most searches are for what the root span has, and then no span needs reading. */
function headMeets(summary: TraceSummary, { service, name, attributes }: SpanCriteria): boolean {
  const head: Record<string, string | null> = { [Attr.contextId]: summary.contextId, [Attr.event]: summary.event };
  return (
    (service === undefined || service === summary.service) &&
    (name === undefined || name === summary.name) &&
    attributes.every(([key, value]) => head[key] === value)
  );
}
