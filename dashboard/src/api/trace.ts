import type { Trace } from '@beanscope/shared/api';
import { type QueryFunctionContext, useQuery } from '@tanstack/react-query';
import { request } from './client.js';
import { firstPageOf } from './head-start.js';
import type { Loaded } from './queries.js';

/** No page is a long task to parse. */
const NEXT_PAGES = 4000;

const versionOf = ({ spanCount, openCount, errorCount, durationNanos }: Trace): string =>
  [spanCount, openCount, errorCount, durationNanos].join();

async function fetchTrace(id: string, { client, queryKey, signal }: QueryFunctionContext): Promise<Trace> {
  const path = `/traces/${encodeURIComponent(id)}`;
  const known = client.getQueryData<Trace>(queryKey);
  let page = await firstPageOf(id, signal);
  if (known?.nextCursor === null && known.openCount === 0 && versionOf(known) === versionOf(page)) return known;
  if (!known && page.nextCursor) client.setQueryData(queryKey, page);

  const first = page;
  const spans = [...page.spans];
  while (page.nextCursor) {
    page = await request<Trace>(path, { limit: NEXT_PAGES, cursor: page.nextCursor }, { signal });
    spans.push(...page.spans);
  }
  // With the first page's counts, a trace that grew meanwhile is seen to be out of date.
  return { ...first, spans, nextCursor: null };
}

/** While `nextCursor` is set, the trace holds only its earliest spans and the rest are on their way. */
export function useTrace(id: string): Loaded<Trace> {
  return useQuery({
    queryKey: ['trace', id.toLowerCase()],
    queryFn: (context) => fetchTrace(id, context),
    structuralSharing: false,
    staleTime: ({ state }) => (state.data?.nextCursor ? 0 : Number.POSITIVE_INFINITY),
  });
}
