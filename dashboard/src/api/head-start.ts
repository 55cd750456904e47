import type { Session, Trace } from '@beanscope/shared/api';
import { request } from './client.js';

/** Small, so that a huge trace shows rows at once. */
const FIRST_PAGE = 1000;

let early: { id: string; page: Promise<Trace | undefined> } | undefined;

function fetchFirstPage(id: string, signal?: AbortSignal): Promise<Trace> {
  return request(`/traces/${encodeURIComponent(id)}`, { limit: FIRST_PAGE }, { signal });
}

/** Lets the service read the trace in the address while the browser is still loading the app. */
export function takeHeadStart(): void {
  const id = /^\/traces\/(\w+)$/.exec(location.pathname)?.[1];
  if (!id) return;
  const page = request<Session>('/session').then(({ canRead }) => (canRead ? fetchFirstPage(id) : undefined));
  // After a failure the view asks again, and shows what is wrong.
  early = { id, page: page.catch(() => undefined) };
}

export async function firstPageOf(id: string, signal: AbortSignal): Promise<Trace> {
  const begun = early?.id === id ? early.page : undefined;
  early = undefined;
  return (await begun) ?? fetchFirstPage(id, signal);
}
