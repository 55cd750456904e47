import { CircleAlert, type LucideIcon, SearchX, Unplug } from 'lucide-react';
import type { ReactNode } from 'react';
import { ApiError } from '../api/client.js';
import { clip } from '../lib/format.js';
import type { Tone } from './badge.js';

interface StateProps {
  icon: LucideIcon;
  title: string;
  tone?: Tone;
  children: ReactNode;
  action?: ReactNode;
}

/** Stands where there is nothing to show, and says why and what to do. */
export function State({ icon: Icon, title, tone = 'plain', children, action }: StateProps): ReactNode {
  return (
    <div className="state" data-tone={tone} role={tone === 'bad' ? 'alert' : undefined}>
      <span className="state-icon">
        <Icon />
      </span>
      <h2>{title}</h2>
      <p className="muted">{children}</p>
      {action}
    </div>
  );
}

export function Skeleton(): ReactNode {
  return (
    <output className="skeleton">
      <span className="offscreen">Loading</span>
      <i />
      <i />
      <i />
    </output>
  );
}

const FAILURES = new Map<number | undefined, Omit<StateProps, 'children'>>([
  [0, { icon: Unplug, title: 'No connection', tone: 'bad' }],
  [400, { icon: CircleAlert, title: 'The service refused this query', tone: 'bad' }],
  [404, { icon: SearchX, title: 'Not found' }],
]);

export function Failure({ error, retry }: { error: Error; retry: () => void }): ReactNode {
  const look = FAILURES.get(error instanceof ApiError ? error.status : undefined);
  const action = (
    <button type="button" className="button" onClick={() => retry()}>
      Try again
    </button>
  );
  return (
    <State icon={CircleAlert} title="This could not be shown" tone="bad" {...look} action={action}>
      {clip(error.message, 600)}
    </State>
  );
}

interface AwaitProps<Data> {
  query: { data: Data | undefined; error: Error | null; refetch(): unknown };
  children: (data: Data) => ReactNode;
}

/** Data that has loaded stays on show when a refresh fails. */
export function Await<Data>({ query, children }: AwaitProps<Data>): ReactNode {
  if (query.data !== undefined) return children(query.data);
  return query.error ? <Failure error={query.error} retry={query.refetch} /> : <Skeleton />;
}
