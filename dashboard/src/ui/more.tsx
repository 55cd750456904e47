import { type ReactNode, useState } from 'react';
import type { Paged } from '../api/queries.js';
import { count } from '../lib/format.js';

/** Fetches the next page of a list. */
export function LoadMore<Item>({ query }: { query: Paged<Item> }): ReactNode {
  if (!query.hasNextPage) return null;
  return (
    <div className="card-footer inline">
      <button
        type="button"
        className="button"
        disabled={query.isFetchingNextPage}
        onClick={() => query.fetchNextPage()}
      >
        Load older
      </button>
      {query.isFetchNextPageError && (
        <span role="alert" className="bad">
          {query.error.message}
        </span>
      )}
    </div>
  );
}

/** The start of a list that may be too long for a page, and the button that shows more of it. */
export function useFirst<Item>(items: Item[], first: number): [shown: Item[], more: ReactNode] {
  const [limit, setLimit] = useState(first);
  const more = items.length > limit && (
    <div className="card-footer inline">
      <button type="button" className="button" onClick={() => setLimit(limit + Math.max(first, 20))}>
        Show more
      </button>
      <span className="muted">
        {count(limit)} of {count(items.length)}
      </span>
    </div>
  );
  return [items.slice(0, limit), more];
}
