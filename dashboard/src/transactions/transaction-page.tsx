import type { Trace, Transaction } from '@beanscope/shared/api';
import { ChartNoAxesGantt, SearchX } from 'lucide-react';
import { type ReactNode, useMemo } from 'react';
import { Link } from 'wouter';
import { useTransactionsOf } from '../api/queries.js';
import { useTrace } from '../api/trace.js';
import { clip, count, duration } from '../lib/format.js';
import { links } from '../lib/links.js';
import { SURPRISE } from '../spans/rollback-words.js';
import { buildTree } from '../spans/tree.js';
import { Badge, Callout } from '../ui/badge.js';
import { Facts, PageHeader } from '../ui/layout.js';
import { OUTCOME_LOOKS, outcomeLook } from '../ui/looks.js';
import { Sentence } from '../ui/sentence.js';
import { Await, Skeleton, State } from '../ui/states.js';
import { Time } from '../ui/time.js';
import { Lanes } from './lanes.js';
import { stepsOf } from './steps.js';
import { causeOf } from './words.js';

function Steps({ trace, transaction }: { trace: Trace; transaction: Transaction }): ReactNode {
  const steps = useMemo(() => {
    const tree = buildTree(trace.spans);
    const owner = tree.byId.get(transaction.spanId);
    return owner && stepsOf(tree, owner);
  }, [trace, transaction]);
  if (!steps || trace.nextCursor) return <Skeleton />;
  return <Lanes steps={steps} traceId={trace.traceId} culpritId={transaction.rollback?.decidedBySpanId} />;
}

function TransactionView({ transaction, all }: { transaction: Transaction; all: Transaction[] }): ReactNode {
  const { name, traceId, spanId, rollback, contextId } = transaction;
  const trace = useTrace(traceId);
  const outer = all.find(({ id }) => id === transaction.suspendedId);
  return (
    <div className="page">
      <PageHeader
        title={name || '(no name)'}
        view="Transaction"
        badges={<Badge {...outcomeLook(transaction)} />}
        about={
          <>
            One of the <Link href={links.transactions(contextId ?? undefined)}>transactions</Link> of{' '}
            {clip(transaction.service, 80)}, begun at <Time unixNano={transaction.startTimeUnixNano} />
          </>
        }
        actions={
          <Link href={links.trace(traceId, spanId)} className="button">
            <ChartNoAxesGantt /> In the timeline
          </Link>
        }
      />
      {rollback && (
        <Callout
          {...OUTCOME_LOOKS['rolled-back']}
          label={rollback.decidedBy ? `${clip(rollback.decidedBy)} decided the rollback` : 'Rolled back'}
        >
          <p>
            It rolled back because <Sentence phrase={causeOf(rollback)} />.
          </p>
          {rollback.unexpected && (
            <p>
              <Sentence phrase={SURPRISE} />
            </p>
          )}
        </Callout>
      )}
      <div className="card">
        <Await query={trace}>{(loaded) => <Steps trace={loaded} transaction={transaction} />}</Await>
      </div>
      <div className="card card-body">
        <Facts
          facts={{
            Duration: duration(transaction.durationNanos),
            Calls: count(transaction.participants.length),
            Statements: count(transaction.statementCount),
            Isolation: clip(transaction.isolation ?? 'Default'),
            Access: transaction.readOnly ? 'Read-only' : 'Read and write',
            Manager: clip(transaction.manager ?? ''),
            'Set aside for it': outer && (
              <Link href={links.transaction(traceId, outer.spanId)}>{clip(outer.name)}</Link>
            ),
          }}
        />
      </div>
    </div>
  );
}

/** The span is that of any call which took part. */
export function TransactionPage({ traceId, spanId }: { traceId: string; spanId: string }): ReactNode {
  const view = (all: Transaction[]): ReactNode => {
    const transaction = all.find(({ participants }) => participants.some((each) => each.spanId === spanId));
    if (transaction) return <TransactionView transaction={transaction} all={all} />;
    return (
      <State icon={SearchX} title="Not found">
        This span belongs to no transaction that has arrived. <Link href={links.trace(traceId)}>See its trace.</Link>
      </State>
    );
  };
  return <Await query={useTransactionsOf(traceId)}>{view}</Await>;
}
