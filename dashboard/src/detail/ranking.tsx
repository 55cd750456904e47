import { CircleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { clip, duration } from '../lib/format.js';
import type { SpanNode } from '../spans/tree.js';
import { Meter } from '../ui/layout.js';
import { useFirst } from '../ui/more.js';

export interface Ranked {
  node: SpanNode;
  label: string;
  note?: string | undefined;
  nanos: number;
}

interface Props {
  entries: Ranked[];
  /** What a full bar stands for. */
  of: number;
  numbered?: boolean;
  current?: SpanNode | undefined;
  onPick: (node: SpanNode) => void;
}

/** Spans with a time each, as buttons that lead to them. */
export function Ranking({ entries, of, numbered, current, onPick }: Props): ReactNode {
  const [shown, more] = useFirst(entries, 20);
  return (
    <>
      <ol className="ranking">
        {shown.map(({ node, label, note, nanos }, index) => (
          <li key={node.span.spanId} data-kind={node.kind}>
            <button type="button" aria-current={node === current} title={clip(label)} onClick={() => onPick(node)}>
              <span className="inline">
                {numbered && <span className="ordinal">{index + 1}</span>}
                <span className="truncate">{clip(label)}</span>
                {note && <span className="tag">{clip(note, 30)}</span>}
                {node.failed && <CircleAlert className="bad" role="img" aria-label="failed" />}
                <span className="number push">{nanos > 0 ? duration(nanos) : '–'}</span>
              </span>
              {nanos > 0 && <Meter value={nanos} of={of} />}
            </button>
          </li>
        ))}
      </ol>
      {more}
    </>
  );
}
