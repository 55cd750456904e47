import { Fragment, type ReactNode } from 'react';
import { clip } from '../lib/format.js';

interface HeaderProps {
  title: string;
  /** Tells apart, in the browser's history, pages that share a title. */
  view?: string;
  /** Stands beside the title. */
  badges?: ReactNode;
  about?: ReactNode;
  actions?: ReactNode;
}

export function PageHeader({ title, view, badges, about, actions }: HeaderProps): ReactNode {
  return (
    <div className="page-header">
      <title>{[view, clip(title, 80), 'Beanscope'].filter(Boolean).join(' · ')}</title>
      <div>
        <div className="inline">
          <h1 className="truncate">{clip(title)}</h1>
          {badges}
        </div>
        {about && <p className="muted">{about}</p>}
      </div>
      {actions && <div className="inline">{actions}</div>}
    </div>
  );
}

export function Card({ title, aside, children }: { title: string; aside?: ReactNode; children: ReactNode }): ReactNode {
  return (
    <section className="card" aria-label={clip(title)}>
      <div className="card-header">
        <h2 className="truncate">{clip(title)}</h2>
        {aside && <div className="inline muted">{aside}</div>}
      </div>
      {children}
    </section>
  );
}

/** Labelled values in a row. Those without a value are left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(facts).map(([label, value]) => (
        <Fragment key={label}>
          {(value || value === 0) && (
            <div>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </div>
          )}
        </Fragment>
      ))}
    </dl>
  );
}

/** A share drawn beside its number, with an optional darker part. */
export function Meter({ value, part = value, of }: { value: number; part?: number; of: number }): ReactNode {
  const width = (amount: number): string => `${of > 0 ? Math.min(100, (amount / of) * 100) : 0}%`;
  return (
    <span className="meter" aria-hidden="true">
      <span style={{ width: width(value) }} />
      <span style={{ width: width(part) }} />
    </span>
  );
}
