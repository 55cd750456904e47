import type { Trace } from '@beanscope/shared/api';
import { useEffect, useMemo, useState } from 'react';
import { toDate } from '../lib/format.js';
import { buildTree, type SpanTree } from '../spans/tree.js';

const TICK_MS = 250;
/** After this long without a snapshot, the process may be dead, and its open spans stop at the last one. */
const SILENCE_MS = 15_000;
/** A larger trace grows with each snapshot only, since a tick rebuilds the tree. */
const MOST_SPANS_TO_TICK = 5000;

/** The tree of a trace. While its process is heard from, its open spans reach to the present. */
export function useTree({ spans }: Trace): SpanTree {
  const [now, setNow] = useState<number>();
  useEffect(() => {
    const open = spans.length > MOST_SPANS_TO_TICK ? [] : spans.filter((span) => span.open);
    const lastHeard = Math.max(0, ...open.map((span) => toDate(span.endTimeUnixNano).getTime()));
    const tick = (): void => setNow(Math.abs(Date.now() - lastHeard) < SILENCE_MS ? Date.now() : undefined);
    tick();
    const ticker = open.length > 0 ? setInterval(tick, TICK_MS) : undefined;
    return () => clearInterval(ticker);
  }, [spans]);
  return useMemo(() => buildTree(spans, BigInt(now ?? 0) * 1_000_000n), [spans, now]);
}
