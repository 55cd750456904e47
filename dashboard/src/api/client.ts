import type { ApiErrorBody, Page } from '@beanscope/shared/api';
import { withParams } from '../lib/params.js';

export class ApiError extends Error {
  override name = 'ApiError';

  /** The status is 0 when no answer came. */
  constructor(
    message: string,
    readonly status: number,
    readonly parameter?: string,
  ) {
    super(message);
  }
}

export function apiUrl(path: string, query: object = {}): string {
  return withParams(`/api/v1${path}`, { ...query });
}

export async function request<Body>(path: string, query: object = {}, init: RequestInit = {}): Promise<Body> {
  const response = await fetch(apiUrl(path, query), init).catch((error: unknown) => {
    if (init.signal?.aborted) throw error;
    throw new ApiError('The service does not answer. Check that it is still running.', 0);
  });
  if (response.ok) return response.json();
  // A proxy in front of the service answers in its own format.
  const body: Partial<ApiErrorBody> | null = await response.json().catch(() => null);
  const message = body?.error?.message ?? `The service answered with status ${response.status}.`;
  throw new ApiError(message, response.status, body?.error?.parameter);
}

/** Follows a list's cursor to its end. */
export async function requestAll<Item>(path: string, query: object, signal: AbortSignal): Promise<Item[]> {
  const items: Item[] = [];
  for (let cursor: string | null | undefined; cursor !== null; ) {
    const page: Page<Item> = await request(path, { ...query, cursor }, { signal });
    items.push(...page.items);
    cursor = page.nextCursor;
  }
  return items;
}
