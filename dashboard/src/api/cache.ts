import { QueryCache, QueryClient } from '@tanstack/react-query';
import { ApiError } from './client.js';

/**
 * A query's key begins with what makes it stale: `['trace', id]`, `['run', id]`, or `['list']` for any change.
 * Nothing expires by age, because the live stream says what has changed.
 */
export const cache: QueryClient = new QueryClient({
  queryCache: new QueryCache({
    onError: (error, query) => {
      const refused = error instanceof ApiError && error.status === 401;
      if (refused && query.queryKey[0] !== 'session') void cache.invalidateQueries({ queryKey: ['session'] });
    },
  }),
  defaultOptions: {
    queries: {
      staleTime: Number.POSITIVE_INFINITY,
      gcTime: 60_000,
      // The service is most often on this machine, which needs no network.
      networkMode: 'always',
      retry: (failures, error) => failures < 2 && error instanceof ApiError && error.status === 503,
    },
    mutations: { networkMode: 'always' },
  },
});
