import type { Attributes } from '@beanscope/shared/api';
import { type ReactNode, useState } from 'react';
import { clip, count } from '../lib/format.js';
import { show } from '../spans/attributes.js';
import { useFirst } from '../ui/more.js';

const FIRST_CHARACTERS = 400;
const MORE_CHARACTERS = 20_000;

/** Text of any length. A megabyte is laid out a piece at a time, on request. */
export function LongText({ text }: { text: string }): ReactNode {
  const [length, setLength] = useState(FIRST_CHARACTERS);
  return (
    <>
      {clip(text, length)}
      {text.length > length && (
        <button type="button" className="link more" onClick={() => setLength(length + MORE_CHARACTERS)}>
          Show more of {count(text.length)} characters
        </button>
      )}
    </>
  );
}

export function AttributeList({ attributes }: { attributes: Attributes }): ReactNode {
  const [shown, more] = useFirst(Object.entries(attributes), 128);
  if (shown.length === 0) return <p className="muted">No attributes.</p>;
  return (
    <>
      <dl className="attributes">
        {shown.map(([key, value]) => (
          <div key={key}>
            <dt>{clip(key)}</dt>
            <dd>
              <LongText text={show(value)} />
            </dd>
          </div>
        ))}
      </dl>
      {more}
    </>
  );
}
