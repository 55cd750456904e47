import type { ReactNode } from 'react';
import { clock, toDate } from '../lib/format.js';

export function Time({ unixNano }: { unixNano: string }): ReactNode {
  const date = toDate(unixNano);
  return (
    <time dateTime={date.toISOString()} title={date.toISOString()}>
      {clock(date)}
    </time>
  );
}
