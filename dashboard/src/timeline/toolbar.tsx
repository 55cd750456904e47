import {
  ChevronDown,
  ChevronsDownUp,
  ChevronsUpDown,
  ChevronUp,
  CircleAlert,
  Route,
  Scan,
  ZoomIn,
  ZoomOut,
} from 'lucide-react';
import { type ReactNode, useMemo } from 'react';
import { count, plural } from '../lib/format.js';
import { setUrlParams } from '../lib/url-state.js';
import { KindIcon } from '../spans/kind-icon.js';
import { KIND_NAMES, KINDS, type Kind } from '../spans/kinds.js';
import { IconButton, QueryBox } from '../ui/controls.js';
import { zoom } from './range.js';
import type { Timeline } from './use-timeline.js';

export function Toolbar({ timeline }: { timeline: Timeline }): ReactNode {
  const { matches, selected, critical, range, whole, goTo, foldAll, setRange } = timeline;
  const at = selected && matches ? matches.indexOf(selected) : -1;
  const step = (by: 1 | -1): void => {
    const next = matches?.at(at < 0 ? Math.min(by, 0) : (at + by) % matches.length);
    if (next) goTo(next);
  };

  return (
    <div className="toolbar">
      <QueryBox label="Search spans" onKeyDown={(event) => event.key === 'Enter' && step(event.shiftKey ? -1 : 1)} />
      <output className="muted number">
        {matches && `${at < 0 ? '' : `${count(at + 1)} of `}${plural(matches.length, 'match', 'matches')}`}
      </output>
      {matches && (
        <div className="joined">
          <IconButton icon={ChevronUp} label="Previous match" onClick={() => step(-1)} />
          <IconButton icon={ChevronDown} label="Next match" onClick={() => step(1)} />
        </div>
      )}
      <button
        type="button"
        className="button push"
        aria-pressed={critical !== undefined}
        onClick={() => setUrlParams({ critical: critical ? undefined : 1 })}
      >
        <Route /> Critical path
      </button>
      <div className="joined">
        <IconButton icon={ChevronsUpDown} label="Expand all" onClick={() => foldAll('all')} />
        <IconButton icon={ChevronsDownUp} label="Collapse all" onClick={() => foldAll('none')} />
      </div>
      <div className="joined">
        <IconButton icon={ZoomIn} label="Zoom in" onClick={() => setRange(zoom(range, 0.5))} />
        <IconButton icon={ZoomOut} label="Zoom out" onClick={() => setRange(zoom(range, 2))} />
        <IconButton icon={Scan} label="Zoom to everything" onClick={() => setRange(whole)} />
      </div>
    </div>
  );
}

/** Names the colours, and is the filter by kind of step. */
export function Legend({ timeline }: { timeline: Timeline }): ReactNode {
  const { tree, hiddenKinds, critical, toggleKind } = timeline;
  const counts = useMemo(() => {
    const found = new Map<Kind, number>();
    for (const { kind } of tree.nodes) found.set(kind, (found.get(kind) ?? 0) + 1);
    return found;
  }, [tree]);

  return (
    <div className="legend">
      <fieldset className="inline wrap" aria-label="Kinds of step to show">
        {KIND_NAMES.filter((kind) => counts.has(kind)).map((kind) => (
          <button type="button" key={kind} aria-pressed={!hiddenKinds.has(kind)} onClick={() => toggleKind(kind)}>
            <KindIcon kind={kind} />
            {KINDS[kind]} <span className="muted">{count(counts.get(kind) ?? 0)}</span>
          </button>
        ))}
      </fieldset>
      <div className="inline muted push">
        <span className="swatch own" /> own time
        <span className="swatch" /> in children
        {tree.roots.some((root) => root.failed || root.errorsBelow > 0) && (
          <>
            <CircleAlert className="bad" /> failed
          </>
        )}
        {critical && (
          <>
            <span className="swatch critical" /> critical
          </>
        )}
      </div>
    </div>
  );
}
