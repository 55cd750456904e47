// biome-ignore-all lint/a11y/useSemanticElements: virtual rows are positioned absolutely, which table rows cannot be
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid holds the focus and names its active row
import { ChevronRight, CircleAlert, LoaderCircle, Unlink } from 'lucide-react';
import { type CSSProperties, memo, type ReactNode } from 'react';
import { clip, count, duration } from '../lib/format.js';
import { errorOf } from '../spans/attributes.js';
import { caption } from '../spans/describe.js';
import { KindIcon } from '../spans/kind-icon.js';
import { KINDS } from '../spans/kinds.js';
import { ownSegments, type Segment, type SpanNode } from '../spans/tree.js';
import { position, type Range } from './range.js';
import type { Row } from './rows.js';

export const ROW_HEIGHT = 27;

export const rowId = (node: SpanNode): string => `span-${node.span.spanId}`;

interface Props {
  row: Row;
  index: number;
  indent: number;
  range: Range;
  selected: boolean;
  /** Its stretches of the critical path; null when the path is on show and it is not on it. */
  critical: Segment[] | null | undefined;
}

/** Narrower stretches merge with their neighbours, which bounds the stops of a gradient. */
const FINEST_PERCENT = 0.25;

/** Paints stretches of time as one background, however many there are. */
function stripes(segments: Iterable<Segment>, range: Range): string {
  const merged: [number, number][] = [];
  for (const [start, end] of segments) {
    const [from, to] = [position(start, range), position(end, range)];
    const last = merged.at(-1);
    if (last && from - last[1] < FINEST_PERCENT) last[1] = to;
    else if (to - from >= FINEST_PERCENT / 10) merged.push([from, to]);
  }
  const stops = merged.map(([from, to]) => `#0000 ${from}%, currentColor ${from}% ${to}%, #0000 ${to}%`);
  return stops.length > 0 ? `linear-gradient(90deg, ${stops.join(', ')})` : 'none';
}

/** With less own time than this, a bar is pale enough to write on. */
const PALE_SHARE = 0.1;

/** A caption goes wherever there is most room: beside its bar, or on it. */
function captionPlace(left: number, right: number, pale: boolean): { side: string; style: CSSProperties } | undefined {
  const room = Math.max(left, 100 - right);
  if (pale && right - left > room) return { side: 'inside', style: { left: `${left}%`, right: `${100 - right}%` } };
  if (room < 20) return undefined;
  return left > 100 - right
    ? { side: 'after', style: { left: 0, right: `${100 - left}%` } }
    : { side: 'before', style: { left: `${right}%`, right: 0 } };
}

function Bar({ row: { node }, range, critical }: Pick<Props, 'row' | 'range' | 'critical'>): ReactNode {
  if (node.end < range.from) return <span className="bar-caption before">← earlier</span>;
  if (node.start > range.to) return <span className="bar-caption after">later →</span>;

  const [left, right] = [position(node.start, range), position(node.end, range)];
  const origin = node.failed && node.errorsBelow === 0;

  const said = origin ? (errorOf(node.span).type ?? 'failed') : caption(node.span);
  const words = said === node.span.name ? undefined : said;
  const place = captionPlace(left, right, node.own < (node.end - node.start) * PALE_SHARE);
  return (
    <>
      <span
        className="bar"
        data-open={node.span.open || undefined}
        style={{ left: `${left}%`, width: `${right - left}%` }}
      />
      {node.children.length > 0 && (
        <span className="bar-own" style={{ background: stripes(ownSegments(node), range) }} />
      )}
      {critical && <span className="bar-critical" style={{ background: stripes(critical.toReversed(), range) }} />}
      {words && place && (
        <span className={`bar-caption ${place.side}`} data-cause={origin || undefined} style={place.style}>
          {clip(words, 120)}
        </span>
      )}
    </>
  );
}

export const SpanRow = memo(function SpanRow({ row, index, indent, range, selected, critical }: Props): ReactNode {
  const { node, level, expandable, expanded, dimmed } = row;
  const name = clip(node.span.name) || '(no name)';
  return (
    <div
      role="row"
      id={rowId(node)}
      className="span-row"
      aria-level={level + 1}
      aria-rowindex={index + 1}
      aria-selected={selected}
      aria-expanded={expandable ? expanded : undefined}
      data-kind={node.failed ? 'failed' : node.kind}
      data-leaf={node.children.length === 0 || undefined}
      data-dimmed={dimmed || critical === null || undefined}
      style={{ height: ROW_HEIGHT, top: index * ROW_HEIGHT }}
    >
      <div role="gridcell" className="span-name">
        <span className="span-indent" style={{ width: indent }} />
        <span className="span-toggle">{expandable && <ChevronRight />}</span>
        <KindIcon kind={node.kind} />
        {node.parent && node.parent.span.service !== node.span.service && (
          <strong className="span-service">{clip(node.span.service, 24)}</strong>
        )}
        <span className="truncate" title={name}>
          {name}
        </span>
        <span className="offscreen">
          , {KINDS[node.kind]}
          {critical && ', on the critical path'}
        </span>
        {node.failed && <CircleAlert className="mark bad" role="img" aria-label="failed" />}
        {node.span.open && <LoaderCircle className="mark spin" role="img" aria-label="still running" />}
        {node.detached && (
          <span className="tag">
            <Unlink /> {node.detached === 'orphan' ? 'orphan' : 'parent cycle'}
          </span>
        )}
        {expandable && !expanded && (
          <span className="tag">
            +{count(node.descendants)}
            {node.errorsBelow > 0 && `, ${count(node.errorsBelow)} failed`}
          </span>
        )}
      </div>
      <div role="gridcell" className="number muted">
        <span className="offscreen">own </span>
        {duration(node.own)}
      </div>
      <div role="gridcell" className="number">
        <span className="offscreen">total </span>
        {duration(node.end - node.start)}
      </div>
      <div role="gridcell" className="span-lane">
        <Bar row={row} range={range} critical={critical} />
      </div>
    </div>
  );
});
