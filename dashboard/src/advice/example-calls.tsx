import type { Advice, AdviceCall, Trace } from '@beanscope/shared/api';
import { ChartNoAxesGantt, X } from 'lucide-react';
import { type ReactNode, useMemo } from 'react';
import { Link, useLocation } from 'wouter';
import { useAdviceCalls } from '../api/queries.js';
import { useTrace } from '../api/trace.js';
import { Chain } from '../detail/chain.js';
import { clip, duration } from '../lib/format.js';
import { links } from '../lib/links.js';
import { setUrlParams, useUrlParams } from '../lib/url-state.js';
import { invocationOf } from '../spans/advice-chain.js';
import { buildTree } from '../spans/tree.js';
import { IconButton, Segmented } from '../ui/controls.js';
import { Card } from '../ui/layout.js';
import { LoadMore } from '../ui/more.js';
import { Await } from '../ui/states.js';
import { type Column, Table } from '../ui/table.js';
import { Time } from '../ui/time.js';

const WHICH = [
  ['', 'All'],
  ['1', 'That threw'],
] as const;

function ChainIn({ trace, spanId }: { trace: Trace; spanId: string }): ReactNode {
  const [, navigate] = useLocation();
  const advice = useMemo(() => buildTree(trace.spans).byId.get(spanId), [trace, spanId]);
  const invocation = advice && invocationOf(advice);
  if (!invocation) return <p className="nothing">The call that this advice ran on has not arrived yet.</p>;
  return (
    <Chain
      invocation={invocation}
      current={advice}
      onPick={({ span }) => navigate(links.trace(trace.traceId, span.spanId))}
    />
  );
}

function Example({ call }: { call: AdviceCall }): ReactNode {
  return (
    <div className="detail">
      <Await query={useTrace(call.traceId)}>{(trace) => <ChainIn trace={trace} spanId={call.spanId} />}</Await>
    </div>
  );
}

function Calls({ calls, footer }: { calls: AdviceCall[]; footer: ReactNode }): ReactNode {
  const wanted = useUrlParams().get('call');
  const current = calls.find(({ spanId }) => spanId === wanted) ?? calls[0];
  if (!current) return <p className="nothing">No such call is on record.</p>;
  const pick = (call: AdviceCall): ReactNode => (
    <button type="button" className="link" onClick={() => setUrlParams({ call: call.spanId })}>
      <Time unixNano={call.startTimeUnixNano} precise />
    </button>
  );
  const open = (call: AdviceCall): ReactNode => (
    <Link href={links.trace(call.traceId, call.spanId)} className="inline">
      <ChartNoAxesGantt /> Timeline
    </Link>
  );
  const columns: Column<AdviceCall>[] = [
    { title: 'Call at', width: 124, className: 'prose', cell: pick },
    {
      title: 'Result',
      cell: ({ error }) => (error ? <span className="bad">{clip(error.type ?? 'Threw')}</span> : 'Returned'),
    },
    { title: 'Own time', width: 84, className: 'number', cell: (call) => duration(call.ownNanos) },
    { title: 'Timeline', unlabelled: true, width: 112, cell: open },
  ];
  return (
    <div className="split">
      <div>
        <Table label="Example calls" columns={columns} items={calls} keyOf={({ spanId }) => spanId} current={current} />
        {footer}
      </div>
      <Example call={current} />
    </div>
  );
}

/** The latest calls of one advice on one method, and the whole chain of the chosen call. */
export function ExampleCalls({
  advice,
  runId,
  onClose,
}: {
  advice: Advice;
  runId: string | undefined;
  onClose: () => void;
}): ReactNode {
  const { aspect, method, target } = advice;
  const failed = useUrlParams().has('failed');
  const calls = useAdviceCalls({ contextId: runId, aspect, method, target, failed: failed || undefined, limit: 4 });
  const aside = (
    <>
      <Segmented
        label="Calls to show"
        value={failed ? '1' : ''}
        options={WHICH}
        onChange={(value) => setUrlParams({ failed: value })}
      />
      <IconButton icon={X} label="Close the examples" onClick={onClose} />
    </>
  );
  return (
    <Card title={`Calls of ${target} under ${aspect}`} aside={aside}>
      <Await query={calls}>{(items) => <Calls calls={items} footer={<LoadMore query={calls} />} />}</Await>
    </Card>
  );
}
