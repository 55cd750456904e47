import { getHeapStatistics } from 'node:v8';
import type { SpanRef, TraceSummary } from '@beanscope/shared/api';
import { buildTree, type SpanNode } from '../analysis/tree.js';
import { groupBy } from '../collections.js';
import { InputError } from '../errors.js';
import { Lru } from '../lru.js';
import { Gate } from '../pace.js';
import type { SpanRecord } from '../span.js';
import { isLifecycle, TRAITS } from '../store/outline.js';
import type { Store } from '../store/store.js';
import { LARGE_WEIGHT, type StoredTrace, WEIGHT } from '../store/summary.js';
import { winnersWithNamesakes } from '../store/versions.js';
import { type FirstPage, LargeTrace } from './large/large-trace.js';

// Weights are about bytes of heap. These bounds leave a heap of 512 MB room for ingest.
const MB = 1024 * 1024;
/** How much a search or an export decodes at a time. */
const WEIGHT_AT_ONCE = 8 * MB;
/** Up to this, all spans of a run's traces become trees: a start of 10,000 beans weighs 70 MB. */
export const TREE_WEIGHT = 96 * MB;
/** A larger start has only its lifecycle read, and that may take up to this much. */
const LIFECYCLE_WEIGHT = Math.max(TREE_WEIGHT, getHeapStatistics().heap_size_limit / 4);
/** At about 90 bytes each, outside the heap. */
const CACHED_OUTLINE_ROWS = 2_000_000;
const MAX_FIRST_PAGE = 5000;

export const isLarge = (summary: StoredTrace): boolean => summary[WEIGHT] >= LARGE_WEIGHT;

/** Changes whenever a trace gets a span, or a snapshot in it is replaced. */
export const versionOf = (summary: StoredTrace): string => JSON.stringify(summary) + summary[WEIGHT];

/** Several requests about one trace come at once, so it is the promise that is kept. */
class Cache<Value> {
  readonly #values: Lru<string, { version: string; value: Promise<Value> }>;
  readonly #loading = new Gate(1);

  constructor(maxWeight: number) {
    this.#values = new Lru(maxWeight);
  }

  has(summary: StoredTrace): boolean {
    return this.#values.get(summary.traceId)?.version === versionOf(summary);
  }

  get(summary: StoredTrace, weight: number, load: () => Promise<Value>, variant = ''): Promise<Value> {
    const [key, version] = [summary.traceId + variant, versionOf(summary)];
    const known = this.#values.get(key);
    if (known?.version === version) return known.value;
    const value = this.#loading.through(1, load);
    this.#values.set(key, { version, value }, weight);
    value.catch(() => this.#values.delete(key));
    return value;
  }
}

/** Reads the spans of traces, with only so many in memory at once. */
export class TraceReader {
  readonly #outlines = new Cache<LargeTrace>(CACHED_OUTLINE_ROWS);
  readonly #trees = new Cache<SpanNode[]>(TREE_WEIGHT);
  readonly #reading = new Gate(6 * WEIGHT_AT_ONCE);

  constructor(private readonly store: Store) {}

  large(summary: StoredTrace): Promise<LargeTrace> {
    return this.#outlines.get(summary, summary.spanCount + 1000, () => LargeTrace.open(this.store, summary));
  }

  /** For the first `count` spans of a large trace, if that is quicker than `large`. */
  async firstPage(summary: StoredTrace, count: number): Promise<FirstPage | undefined> {
    if (this.#outlines.has(summary) || count > Math.min(MAX_FIRST_PAGE, summary.spanCount / 4)) return undefined;
    return this.#reading.through(WEIGHT_AT_ONCE, () => LargeTrace.beginning(this.store, summary, count));
  }

  /**
   * The spans of each trace in turn. A large one comes in several pieces, and only from the entries that may have
   * `term`.
   */
  async *spansOf(summaries: readonly StoredTrace[], term?: number): AsyncGenerator<[StoredTrace, SpanRecord[]]> {
    for (let at = 0; at < summaries.length; ) {
      const first = summaries[at] as StoredTrace;
      if (isLarge(first)) {
        for await (const spans of (await this.large(first)).scan(term)) yield [first, spans];
        at++;
        continue;
      }
      const some: StoredTrace[] = [];
      let weight = 0;
      for (let next = summaries[at]; next && !isLarge(next) && weight < WEIGHT_AT_ONCE; next = summaries[++at]) {
        some.push(next);
        weight += next[WEIGHT];
      }
      const read = await this.#reading.through(weight, () => this.#whole(some));
      for (const summary of some) {
        const spans = read.get(summary.traceId);
        if (spans) yield [summary, spans];
      }
    }
  }

  async #whole(summaries: readonly TraceSummary[]): Promise<Map<string, SpanRecord[]>> {
    const versions: SpanRecord[] = [];
    for await (const spans of this.store.versions(summaries.map(({ traceId }) => traceId)))
      for (const span of spans) versions.push(span);
    const traces = groupBy(versions, (span) => span.traceId);
    for (const [traceId, spans] of traces) traces.set(traceId, winnersWithNamesakes(spans));
    return traces;
  }

  async span({ traceId, spanId }: SpanRef): Promise<SpanRecord | undefined> {
    const [summary] = await this.store.summaries([traceId]);
    if (!summary) return undefined;
    if (!isLarge(summary)) return (await this.#whole([summary])).get(traceId)?.find((span) => span.spanId === spanId);
    const trace = await this.large(summary);
    const row = trace.rowOf(spanId);
    for await (const [found] of trace.read(row < 0 ? [] : [row])) return found?.span;
    return undefined;
  }

  /** For a trace of at most TREE_WEIGHT. */
  tree(summary: StoredTrace): Promise<SpanNode[]> {
    const load = async (): Promise<SpanNode[]> => buildTree((await this.#whole([summary])).get(summary.traceId) ?? []);
    return isLarge(summary) ? this.#trees.get(summary, summary[WEIGHT], load) : load();
  }

  /** The trees of those traces of a run that still exist. Past TREE_WEIGHT, a tree has only the lifecycle's spans. */
  async trees(summaries: readonly StoredTrace[]): Promise<SpanNode[][]> {
    const trees: SpanNode[][] = [];
    let room = TREE_WEIGHT;
    const fits = (summary: StoredTrace): boolean => {
      if (summary[WEIGHT] > room) return false;
      room -= summary[WEIGHT];
      return true;
    };
    const large = summaries.filter(isLarge).map((summary) => ({ summary, isWhole: fits(summary) }));
    for await (const [summary, spans] of this.spansOf(summaries.filter((each) => !isLarge(each))))
      trees.push(buildTree(fits(summary) ? spans : spans.filter(isLifecycle)));
    for (const { summary, isWhole } of large) {
      const load = (): Promise<SpanNode[]> => this.#lifecycleOf(summary);
      trees.push(await (isWhole ? this.tree(summary) : this.#trees.get(summary, TREE_WEIGHT / 2, load, 'lifecycle')));
    }
    return trees.filter((nodes) => nodes.length > 0);
  }

  async #lifecycleOf(summary: StoredTrace): Promise<SpanNode[]> {
    const trace = await this.large(summary);
    const spans: SpanRecord[] = [];
    let weight = 0;
    for await (const window of trace.read(trace.rowsWith(TRAITS.lifecycle))) {
      for (const { span } of window) {
        weight += span.cost;
        // A server that a bean opened may have put its requests, each with beans of its own, into the start's trace.
        if (weight > TREE_WEIGHT && span.start > (spans[0]?.end ?? span.start)) return buildTree(spans);
        spans.push(span);
      }
      if (weight > LIFECYCLE_WEIGHT) {
        throw new InputError(
          `The start in trace ${summary.traceId} has too many steps for this service's memory. Raise --max-old-space-size in its NODE_OPTIONS.`,
          413,
        );
      }
    }
    return buildTree(spans);
  }
}
