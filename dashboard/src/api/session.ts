import type { Session } from '@beanscope/shared/api';
import { useQuery } from '@tanstack/react-query';
import { cache } from './cache.js';
import { request } from './client.js';
import type { Loaded } from './queries.js';

export function useSession(): Loaded<Session> {
  return useQuery({ queryKey: ['session'], queryFn: () => request('/session') });
}

async function changeSession(init: RequestInit): Promise<Session> {
  const session = await request<Session>('/session', {}, init);
  cache.setQueryData(['session'], session);
  if (!session.canRead) cache.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== 'session' });
  return session;
}

/** The token goes into a cookie that scripts cannot read; the page keeps no copy. */
export function signIn(token: string): Promise<Session> {
  const headers = { 'content-type': 'application/json' };
  return changeSession({ method: 'POST', headers, body: JSON.stringify({ token }) });
}

export function signOut(): Promise<Session> {
  return changeSession({ method: 'DELETE' });
}
