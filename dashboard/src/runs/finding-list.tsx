import type { Finding, FindingKind } from '@beanscope/shared/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { clip } from '../lib/format.js';
import { links } from '../lib/links.js';
import { SEVERITY_LOOKS } from '../ui/looks.js';
import { useFirst } from '../ui/more.js';

const TITLES: Record<FindingKind, string> = {
  'failed-start': 'Failed start',
  'stuck-start': 'Stuck start',
  'dominant-bean': 'Slow bean',
  cycle: 'Dependency cycle',
  'early-bean': 'Built too early',
  'captive-bean': 'Captured bean',
  'unmatched-pointcut': 'Unmatched pointcut',
  'surprise-rollback': 'Surprise rollback',
  'long-transaction': 'Long transaction',
  'failed-destroy': 'Failed destroy',
};

/** The view that shows a finding best. */
function evidenceLink({ kind, evidence: { traceId, spanId }, beans }: Finding, runId: string): string {
  if (kind === 'surprise-rollback' || kind === 'long-transaction') return links.transaction(traceId, spanId);
  return kind === 'cycle' ? links.graph(runId, beans[0]) : links.trace(traceId, spanId);
}

function FindingItem({ finding, runId, brief }: { finding: Finding; runId: string; brief: boolean }): ReactNode {
  const { tone, label, icon: Icon } = SEVERITY_LOOKS[finding.severity];
  return (
    <li className="finding" data-tone={tone}>
      <Icon role="img" aria-label={label} />
      <Link href={evidenceLink(finding, runId)} className="strong">
        {TITLES[finding.kind]}
      </Link>
      <div>
        <p>{clip(finding.message, brief ? 320 : 2000)}</p>
        {!brief && (
          <p className="muted">
            <strong>Fix:</strong> {clip(finding.fix, 2000)}
          </p>
        )}
      </div>
    </li>
  );
}

/** A brief list is shorter, and leaves the fixes to the run's own page. */
export function FindingList({
  findings,
  runId,
  brief = false,
}: {
  findings: Finding[];
  runId: string;
  brief?: boolean;
}): ReactNode {
  const [shown, more] = useFirst([...findings.entries()], brief ? 4 : 20);
  return (
    <>
      <ul className="items findings" aria-label="Findings">
        {shown.map(([place, finding]) => (
          <FindingItem key={place} finding={finding} runId={runId} brief={brief} />
        ))}
      </ul>
      {more}
    </>
  );
}
