import type {
  CriticalPath,
  CriticalSegment,
  Page,
  PageQuery,
  Span,
  SpanRef,
  TraceQuery,
  TraceSummary,
  Transaction,
} from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { criticalPath, mainRoot } from '../analysis/critical-path.js';
import { TraceView } from '../analysis/trace-view.js';
import { transactionsOf } from '../analysis/transactions.js';
import { buildTree, type SpanNode } from '../analysis/tree.js';
import { groupBy, min } from '../collections.js';
import { InputError } from '../errors.js';
import { MAX_TIME, type SpanRecord } from '../span.js';
import { TRAITS } from '../store/outline.js';
import { positionOf, type Store, type TraceFilter } from '../store/store.js';
import { type StoredTrace, summaryOf, totalsOf, WEIGHT } from '../store/summary.js';
import { type Criterion, criteriaOf, type SpanCriteria, termsOfCriteria } from '../store/terms.js';
import { mainRow, segmentsOf } from './large/critical-path.js';
import { transactionsAt } from './large/transactions.js';
import { DEFAULT_PAGE_SIZE, pageFrom, pageOf, positionAt, rangeOf } from './paging.js';
import { pageWithText } from './text-search.js';
import { isLarge, TREE_WEIGHT, TraceReader } from './trace-reader.js';

export { versionOf } from './trace-reader.js';

export const TRACE_ID = '[0-9a-f]{32}';
export const ALL_TIME = { from: 0n, to: MAX_TIME };

/** What is worked out from this many spans is worth keeping between requests. */
export const LARGE_TRACE_SPANS = 2000;
/** An export gathers the spans of small traces up to this cost. */
const GROUP_COST = 4 * 1024 * 1024;
const TEXT_GROUP = 200;

export const nanosOf = (ms: number | undefined): bigint | undefined =>
  ms === undefined ? undefined : min(BigInt(Math.round(ms * 1e6)), MAX_TIME);

type Pieces<Item> = AsyncIterable<Item[]> | Iterable<Item[]>;

/** The view has the resources and scopes once the spans have been taken. */
export interface TracePage {
  summary: TraceSummary;
  nextCursor: string | null;
  spans: Pieces<Span>;
  view: TraceView;
}

const noSuchTrace = (traceId: string): InputError =>
  new InputError(`There is no trace ${traceId}. It has not arrived, or it has expired.`, 404);

export class TraceQueries {
  readonly reader: TraceReader;

  constructor(private readonly store: Store) {
    this.reader = new TraceReader(store);
  }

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
    const criteria = { service, name, attributes };
    if (query.text === undefined) return pageFrom(this.search(filter, criteria, limit + 1), limit, positionOf);
    return pageWithText(this.search(filter, criteria, TEXT_GROUP), query.text, limit, this.reader);
  }

  async *search(
    filter: Omit<TraceFilter, 'terms'>,
    wanted: SpanCriteria,
    groupSize: number,
  ): AsyncGenerator<StoredTrace[]> {
    const criteria = criteriaOf(wanted);
    for await (const group of this.store.traceCandidates({ ...filter, terms: termsOfCriteria(wanted) }, groupSize)) {
      const failed = new Set(group.filter((summary) => !headMeets(summary, wanted)));
      for await (const [summary, spans] of this.reader.spansOf([...failed].filter((each) => !isLarge(each)))) {
        if (criteria.every(({ isMetBy }) => spans.some(isMetBy))) failed.delete(summary);
      }
      for (const summary of [...failed].filter(isLarge))
        if (await this.#meets(summary, criteria)) failed.delete(summary);
      yield group.filter((summary) => !failed.has(summary));
    }
  }

  /** Of a large trace, this reads only the entries that may match, and only up to the first that does. */
  async #meets(summary: StoredTrace, criteria: Criterion[]): Promise<boolean> {
    const meets = async ({ term, isMetBy }: Criterion): Promise<boolean> => {
      for await (const { spans } of this.store.entries(summary.traceId, await this.store.entriesWith(summary, term))) {
        const matches = spans.filter(isMetBy);
        if (matches.some((span) => !span.open)) return true;
        // A snapshot may have been replaced.
        for (const snapshot of matches) {
          const span = await this.reader.span(snapshot);
          if (span && isMetBy(span)) return true;
        }
      }
      return false;
    };
    for (const criterion of criteria) if (!(await meets(criterion))) return false;
    return true;
  }

  span(ref: SpanRef): Promise<SpanRecord | undefined> {
    return this.reader.span(ref);
  }

  trees(summaries: readonly StoredTrace[]): Promise<SpanNode[][]> {
    return this.reader.trees(summaries);
  }

  /** What an export of the store holds: the newest trace first, then the signs of life. */
  async *everySpan(): AsyncGenerator<SpanRecord[]> {
    for await (const summaries of this.store.traceCandidates({ ...ALL_TIME, terms: [] }, 500)) {
      let [group, cost]: [SpanRecord[], number] = [[], 0];
      for await (const [, spans] of this.reader.spansOf(summaries)) {
        for (const span of withNamesakes(spans)) {
          group.push(span);
          cost += span.cost;
        }
        if (cost < GROUP_COST) continue;
        yield group;
        [group, cost] = [[], 0];
      }
      yield group;
    }
    yield* this.store.lifeSpans();
  }

  /** What an export of one trace holds. */
  async spansOf(traceId: string): Promise<Pieces<SpanRecord>> {
    const summary = await this.#summaryOf(traceId);
    if (!isLarge(summary)) return [withNamesakes((await this.#nodesOf(summary)).map(({ span }) => span))];
    const trace = await this.reader.large(summary);
    return (async function* () {
      for await (const spans of trace.scan()) yield withNamesakes(spans);
    })();
  }

  async page(traceId: string, query: PageQuery): Promise<TracePage> {
    const stored = await this.#summaryOf(traceId);
    const view = new TraceView();
    if (isLarge(stored)) {
      const asked = rangeOf(stored.spanCount, query);
      const first = asked.from === 0 ? await this.reader.firstPage(stored, asked.to) : undefined;
      if (first) return { summary: stored, nextCursor: asked.nextCursor, spans: first.page(0, asked.to, view), view };
      const trace = await this.reader.large(stored);
      const { from, to, nextCursor } = rangeOf(trace.columns.size, query);
      return { summary: stored, nextCursor, spans: trace.page(from, to, view), view };
    }
    const nodes = await this.#nodesOf(stored);
    for (const { span } of nodes) view.number(span);
    const { items, nextCursor } = pageOf(nodes, query);
    // Made from these very spans, since more may have arrived after the summary was read.
    const summary = summaryOf(traceId, totalsOf(nodes.map(({ span }) => span)), stored[WEIGHT]);
    return { summary, nextCursor, spans: [items.map((node) => view.node(node))], view };
  }

  async criticalPath(traceId: string): Promise<Omit<CriticalPath, 'segments'> & { segments: Pieces<CriticalSegment> }> {
    const summary = await this.#summaryOf(traceId);
    if (summary[WEIGHT] <= TREE_WEIGHT) {
      const path = criticalPath(mainRoot(await this.#nodesOf(summary)));
      return { ...path, segments: [path.segments] };
    }
    const trace = await this.reader.large(summary);
    const { row, durationNanos } = mainRow(trace);
    if (row < 0) throw noSuchTrace(traceId);
    return { traceId, durationNanos, segments: segmentsOf(trace, row) };
  }

  /** Those that began in a trace, oldest first. */
  async transactions(traceId: string, query: PageQuery): Promise<Page<Transaction>> {
    const summary = await this.#summaryOf(traceId);
    if (!isLarge(summary)) return pageOf(transactionsOf(await this.#nodesOf(summary)), query);
    const trace = await this.reader.large(summary);
    const owners = trace.rowsWith(TRAITS.beginsTransaction);
    const { from, to, nextCursor } = rangeOf(owners.length, query);
    return { items: await transactionsAt(trace, owners.subarray(from, to)), nextCursor };
  }

  /** Those that began at some spans, in no order. */
  async transactionsAt(owners: readonly SpanRef[]): Promise<Transaction[]> {
    const byTrace = groupBy(owners, ({ traceId }) => traceId);
    const summaries = await this.store.summaries([...byTrace.keys()]);
    const idsIn = ({ traceId }: TraceSummary): string[] => byTrace.get(traceId)?.map(({ spanId }) => spanId) ?? [];
    const found: Transaction[] = [];
    for await (const [summary, spans] of this.reader.spansOf(summaries.filter((each) => !isLarge(each))))
      found.push(...transactionsOf(buildTree(spans)).filter(({ spanId }) => idsIn(summary).includes(spanId)));
    for (const summary of summaries.filter(isLarge)) {
      const trace = await this.reader.large(summary);
      const rows = idsIn(summary).map((spanId) => trace.rowOf(spanId));
      found.push(
        ...(await transactionsAt(
          trace,
          rows.filter((row) => row >= 0),
        )),
      );
    }
    return found;
  }

  async #summaryOf(traceId: string): Promise<StoredTrace> {
    const [summary] = await this.store.summaries([traceId]);
    if (!summary) throw noSuchTrace(traceId);
    return summary;
  }

  async #nodesOf(summary: StoredTrace): Promise<SpanNode[]> {
    const nodes = await this.reader.tree(summary);
    if (nodes.length > 0) return nodes;
    if (!(await this.store.condition()).metDamage) throw noSuchTrace(summary.traceId);
    throw new InputError(`The spans of trace ${summary.traceId} lay in a damaged entry of the log.`, 404);
  }
}

const withNamesakes = (spans: SpanRecord[]): SpanRecord[] =>
  spans.some((span) => span.namesakes) ? spans.flatMap((span) => [span, ...(span.namesakes ?? [])]) : spans;

/** Most searches are for what the root span has, and then no span needs reading. */
function headMeets(summary: TraceSummary, { service, name, attributes }: SpanCriteria): boolean {
  const head: Record<string, string | null> = { [Attr.contextId]: summary.contextId, [Attr.event]: summary.event };
  return (
    (service === undefined || service === summary.service) &&
    (name === undefined || name === summary.name) &&
    attributes.every(([key, value]) => head[key] === value)
  );
}
