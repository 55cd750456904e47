import type { Store } from '../store/store.js';
import { CallQueries } from './calls.js';
import { ContextQueries } from './contexts.js';
import { TraceQueries } from './traces.js';

/** Every question that the API answers, on whichever store. */
export interface Queries {
  traces: TraceQueries;
  calls: CallQueries;
  contexts: ContextQueries;
}

export function createQueries(store: Store): Queries {
  const traces = new TraceQueries(store);
  const calls = new CallQueries(store, traces);
  return { traces, calls, contexts: new ContextQueries(store, traces, calls) };
}
