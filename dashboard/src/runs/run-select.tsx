import type { ContextSummary } from '@beanscope/shared/api';
import type { ReactNode } from 'react';
import { useRuns } from '../api/queries.js';
import { clip, clock, shortId, toDate } from '../lib/format.js';
import { setUrlParams } from '../lib/url-state.js';
import { Select } from '../ui/controls.js';

/** The recent runs as choices. A link may name an older one, which then stands first. */
export function runOptions(runs: ContextSummary[], chosen: string | null | undefined): [string, string][] {
  const options = runs.map(({ id, name, startTimeUnixNano, state }): [string, string] => [
    id,
    [clip(name, 40), clock(toDate(startTimeUnixNano)), shortId(id), state].join(' · '),
  ]);
  return chosen && !runs.some(({ id }) => id === chosen) ? [[chosen, shortId(chosen)], ...options] : options;
}

/** Narrows a view to one run, through `?run=`. */
export function RunFilter({ runId }: { runId: string | undefined }): ReactNode {
  const options = runOptions(useRuns().data ?? [], runId);
  return (
    <Select
      label="Run"
      value={runId ?? ''}
      options={[['', 'All runs'], ...options]}
      onChange={(run) => setUrlParams({ run }, { push: true })}
    />
  );
}
