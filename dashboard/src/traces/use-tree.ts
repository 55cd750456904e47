import type { Span, Trace } from '@beanscope/shared/api';
import { startTransition, useEffect, useMemo, useState } from 'react';
import { toDate } from '../lib/format.js';
import { runInSlices } from '../lib/slices.js';
import { buildTree, growTree, type SpanTree } from '../spans/tree.js';

const TICK_MS = 250;
/** After this long without a snapshot, the process may be dead, and its open spans stop at the last one. */
const SILENCE_MS = 15_000;
/** A larger tree is built in the background, and grows only when a snapshot arrives. */
const SPANS_AT_ONCE = 3000;

/** The present, in milliseconds, for as long as the process behind some open span is heard from. */
function usePresent(spans: Span[]): number | undefined {
  const [now, setNow] = useState<number>();
  useEffect(() => {
    const open = spans.length > SPANS_AT_ONCE ? [] : spans.filter((span) => span.open);
    const lastHeard = Math.max(0, ...open.map((span) => toDate(span.endTimeUnixNano).getTime()));
    const tick = (): void => setNow(Math.abs(Date.now() - lastHeard) < SILENCE_MS ? Date.now() : undefined);
    tick();
    const ticker = open.length > 0 ? setInterval(tick, TICK_MS) : undefined;
    return () => clearInterval(ticker);
  }, [spans]);
  return now;
}

/** The tree of a trace, with its open spans growing. For a moment, that of a large trace holds its earliest spans only. */
export function useTree({ spans }: Trace): SpanTree {
  const now = usePresent(spans);
  const earliest = useMemo(() => buildTree(spans.slice(0, SPANS_AT_ONCE), BigInt(now ?? 0) * 1_000_000n), [spans, now]);
  const [whole, setWhole] = useState<SpanTree>();
  useEffect(() => {
    if (spans.length <= SPANS_AT_ONCE) return undefined;
    return runInSlices(growTree(spans), (tree) => startTransition(() => setWhole(tree)));
  }, [spans]);
  return whole ?? earliest;
}
