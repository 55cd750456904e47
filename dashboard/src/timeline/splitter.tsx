import type { ReactNode } from 'react';
import { followDrag } from './drag.js';

const [LEAST, MOST, STEP] = [20, 70, 5];
const KEY_STEPS = new Map([
  ['ArrowLeft', -STEP],
  ['ArrowRight', STEP],
]);

/** Sets what share of the grid, in percent, the names get. */
export function Splitter({ share, onChange }: { share: number; onChange: (share: number) => void }): ReactNode {
  const moveTo = (wanted: number): void => onChange(Math.round(Math.min(MOST, Math.max(LEAST, wanted))));
  return (
    <hr
      className="splitter"
      tabIndex={0}
      aria-label="Width of the names"
      aria-orientation="vertical"
      aria-valuemin={LEAST}
      aria-valuemax={MOST}
      aria-valuenow={share}
      title="Drag to widen the names"
      onKeyDown={({ key }) => moveTo(share + (KEY_STEPS.get(key) ?? 0))}
      onPointerDown={(event) =>
        followDrag(event, event.currentTarget.parentElement as Element, (_, to) => moveTo(to * 100))
      }
    />
  );
}
