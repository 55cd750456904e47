import { useMemo, useSyncExternalStore } from 'react';
import { navigate, useSearch } from 'wouter/use-browser-location';
import { type Params, withParams } from './params.js';

/** Browsers refuse a flood of history writes, which a drag or a held key would be. */
const BURST = 20;
const BURST_WINDOW_MS = 3000;
const SETTLE_MS = 250;

let writes: number[] = [];
let timer: ReturnType<typeof setTimeout> | undefined;
/** A query that the page already shows and the address bar does not yet. It belongs to the address `over`. */
let held: { over: string; search: string } | undefined;
const listeners = new Set<() => void>();

function heldSearch(): string | undefined {
  return held?.over === location.href ? held.search : undefined;
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** A view's state lives in the query string, so that it survives reload and Back. */
export function useUrlParams(): URLSearchParams {
  const written = useSearch();
  const search = useSyncExternalStore(subscribe, heldSearch) ?? written;
  return useMemo(() => new URLSearchParams(search), [search]);
}

/** Changes the current view's state. With `push`, Back undoes it. */
export function setUrlParams(changes: Params, { push = false } = {}): void {
  const search = withParams('', changes, heldSearch() ?? location.search);
  const now = performance.now();
  writes = writes.filter((time) => now - time < BURST_WINDOW_MS);
  clearTimeout(timer);
  if (push || writes.length < BURST) {
    write(search, push);
  } else {
    held = { over: location.href, search };
    timer = setTimeout(() => {
      if (heldSearch() === undefined) held = undefined;
      else write(search, false);
    }, SETTLE_MS);
  }
  for (const listener of listeners) listener();
}

function write(search: string, push: boolean): void {
  held = undefined;
  writes.push(performance.now());
  navigate(location.pathname + search, { replace: !push });
}
