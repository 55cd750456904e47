import type { Attributes, Span, Trace } from '@beanscope/shared/api';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { clip, duration, nanosBetween, plural, shortId } from '../lib/format.js';
import { links } from '../lib/links.js';
import { useFirst } from '../ui/more.js';
import { AttributeList } from './attribute-list.js';

interface FoldProps {
  title: string;
  attributes: Attributes;
  initiallyOpen?: boolean;
  children?: ReactNode;
}

function Fold({ title, attributes, initiallyOpen = false, children }: FoldProps): ReactNode {
  const [open, setOpen] = useState(initiallyOpen);
  return (
    <section>
      <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>{clip(title, 120)}</summary>
        {open && children}
        {open && <AttributeList attributes={attributes} />}
      </details>
    </section>
  );
}

/** Everything that was sent with a span, as it was sent. */
export function RawSpan({ span, trace }: { span: Span; trace: Trace }): ReactNode {
  const { attributes, events = [], links: related = [], resource, scope, marks: _, ...fields } = span;
  const library = trace.scopes[scope];
  const dropped = span.droppedAttributesCount;
  const extras: FoldProps[] = [
    ...events.map((event) => ({
      title: `Event ${clip(event.name, 80)}, after ${duration(nanosBetween(span.startTimeUnixNano, event.timeUnixNano))}`,
      attributes: event.attributes,
      initiallyOpen: event.name === 'exception',
    })),
    ...related.map((link) => ({
      title: `Link to trace ${shortId(link.traceId)}`,
      attributes: link.attributes,
      initiallyOpen: true,
      children: <Link href={links.trace(link.traceId, link.spanId)}>Open the linked span</Link>,
    })),
  ];
  const [shown, more] = useFirst([...extras.entries()], 20);

  return (
    <>
      <Fold title="Attributes" attributes={attributes} initiallyOpen>
        {dropped !== undefined && <p className="muted">The sender dropped {plural(dropped, 'more attribute')}.</p>}
      </Fold>
      {shown.map(([place, extra]) => (
        <Fold key={place} {...extra} />
      ))}
      {more}
      <Fold title="Span" attributes={fields} />
      <Fold title="Resource" attributes={trace.resources[resource]?.attributes ?? {}} />
      {library?.name && (
        <Fold
          title="Instrumentation"
          attributes={{ name: library.name, version: library.version, ...library.attributes }}
        />
      )}
    </>
  );
}
