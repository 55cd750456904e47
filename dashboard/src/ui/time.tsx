import type { ReactNode } from 'react';
import { clock, toDate } from '../lib/format.js';

export function Time({ unixNano, precise = false }: { unixNano: string; precise?: boolean }): ReactNode {
  const date = toDate(unixNano);
  return (
    <time dateTime={date.toISOString()} title={date.toISOString()}>
      {clock(date)}
      {precise && `.${String(date.getMilliseconds()).padStart(3, '0')}`}
    </time>
  );
}
