import { createElement, Fragment, type ReactNode } from 'react';
import { Link } from 'wouter';
import { clip } from '../lib/format.js';
import { links } from '../lib/links.js';
import type { Part, Phrase } from '../lib/phrase.js';

/** Beans become links when their run is known. */
export function Sentence({ phrase, runId }: { phrase: Phrase; runId?: string | undefined }): ReactNode {
  const render = (part: Part): ReactNode => {
    if (typeof part === 'string') return clip(part);
    if ('code' in part) return <code>{clip(part.code)}</code>;
    if (!runId) return <strong>{clip(part.bean)}</strong>;
    return <Link href={links.bean(runId, part.bean)}>{clip(part.bean)}</Link>;
  };
  return createElement(Fragment, null, ...phrase.map(render));
}
