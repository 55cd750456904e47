import { type PointerEvent, type ReactNode, useMemo } from 'react';
import { duration } from '../lib/format.js';
import { followDrag } from './drag.js';
import { COLUMNS, overviewShapes } from './overview-shapes.js';
import { position } from './range.js';
import type { Timeline } from './use-timeline.js';

const FEWEST_LANES = 4;

/** The whole trace in a strip. Dragging across it picks a range; dragging the picked range moves it. */
export function Overview({ timeline }: { timeline: Timeline }): ReactNode {
  const { tree, whole, range, setRange } = timeline;
  const { lanes, paths } = useMemo(() => overviewShapes(tree, whole.to), [tree, whole]);
  const zoomed = range.to - range.from < whole.to;

  const onPointerDown = (event: PointerEvent): void => {
    const instant = (share: number): number => Math.min(1, Math.max(0, share)) * whole.to;
    followDrag(event, event.currentTarget, (began, now) => {
      const [a, b] = [instant(began), instant(now)];
      const grabbed = zoomed && a >= range.from && a <= range.to;
      setRange(
        grabbed ? { from: range.from + b - a, to: range.to + b - a } : { from: Math.min(a, b), to: Math.max(a, b) },
      );
    });
  };

  return (
    <div
      className="overview"
      role="img"
      aria-label={`Overview of the trace. Showing ${duration(range.from)} to ${duration(range.to)}.`}
      title="Drag to zoom. Double-click to see everything."
      onPointerDown={onPointerDown}
      onDoubleClick={() => setRange(whole)}
    >
      <svg viewBox={`0 0 ${COLUMNS} ${Math.max(lanes, FEWEST_LANES)}`} preserveAspectRatio="none" aria-hidden="true">
        {[...paths].map(([paint, path]) => (
          <path key={paint} d={path} data-kind={paint} />
        ))}
      </svg>
      {zoomed && (
        <div
          className="overview-window"
          style={{ left: `${position(range.from, whole)}%`, right: `${100 - position(range.to, whole)}%` }}
        />
      )}
    </div>
  );
}
