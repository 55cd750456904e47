import type { PointerEvent as ReactPointerEvent } from 'react';

const SLOP_PX = 4;

/**
 * Follows a drag that began with this event. `onMove` gets where it began and where it is, each as a share of the
 * width of `across`. A press that barely moves stays a click.
 */
export function followDrag(
  event: ReactPointerEvent,
  across: Element,
  onMove: (from: number, to: number) => void,
): void {
  if (event.button !== 0) return;
  const { left, width } = across.getBoundingClientRect();
  const { currentTarget, pointerId, clientX: startX } = event;
  const drag = new AbortController();
  const options = { signal: drag.signal };
  let moving = false;

  window.addEventListener(
    'pointermove',
    ({ clientX }) => {
      if (!moving && Math.abs(clientX - startX) < SLOP_PX) return;
      // With the pointer captured, letting go is no click on the row under it.
      if (!moving) currentTarget.setPointerCapture(pointerId);
      moving = true;
      onMove((startX - left) / width, (clientX - left) / width);
    },
    options,
  );
  window.addEventListener('pointerup', () => drag.abort(), options);
  window.addEventListener('pointercancel', () => drag.abort(), options);
}
