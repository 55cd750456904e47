import type { ContextSummary } from '@beanscope/shared/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useRuns, useTraces } from '../api/queries.js';
import { useSession } from '../api/session.js';
import { links } from '../lib/links.js';
import { ImportButton } from '../traces/importer.js';
import { TraceTable } from '../traces/trace-table.js';
import { Card, PageHeader } from '../ui/layout.js';
import { LoadMore, useFirst } from '../ui/more.js';
import { Await } from '../ui/states.js';
import { AppCard } from './app-card.js';
import { GettingStarted } from './getting-started.js';

function Apps({ runs }: { runs: ContextSummary[] }): ReactNode {
  const [apps, more] = useFirst([...Map.groupBy(runs, (run) => run.name)], 8);
  return (
    <>
      {apps.map(([name, ofApp]) => (
        <AppCard key={name} name={name} runs={ofApp} />
      ))}
      {more}
    </>
  );
}

export function HomePage(): ReactNode {
  const runs = useRuns();
  const traces = useTraces({ limit: 10 }).data ?? [];
  const needsToken = useSession().data?.signedIn ?? false;
  return (
    <div className="page">
      <PageHeader title="Apps" about="Each start of an application context is a run." actions={<ImportButton />} />
      <Await query={runs}>
        {(items) => (items.length > 0 ? <Apps runs={items} /> : <GettingStarted needsToken={needsToken} />)}
      </Await>
      <LoadMore query={runs} />
      {traces.length > 0 && (
        <Card title="Latest traces" aside={<Link href={links.traces()}>Search all traces</Link>}>
          <TraceTable traces={traces} />
        </Card>
      )}
    </div>
  );
}
