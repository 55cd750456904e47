import type { SqlText } from './sql-text.js';

/** What a text does to the transaction of its connection. */
export type Control =
  | { does: 'begin' | 'nothing' }
  | { does: 'commit' | 'rollback'; chains: boolean }
  | { does: 'savepoint' | 'rollback_to_savepoint' | 'release_savepoint'; savepoint: string };

const nothing: Control = { does: 'nothing' };

const plainOperations = new Set(['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'WITH']);

const savepointForms = [
  ['savepoint', /^savepoint\s+(.+)/is],
  ['rollback_to_savepoint', /^rollback(?:\s+(?:work|transaction))?\s+to\s+(?:savepoint\s+)?(.+)/is],
  ['release_savepoint', /^release\s+(?:savepoint\s+)?(.+)/is],
] as const;

function controlOfOne(text: string): Control {
  for (const [does, form] of savepointForms) {
    const name = form.exec(text)?.[1];
    if (name) return { does, savepoint: name.replace(/["`]/g, '').slice(0, 100) };
  }
  if (/^(begin\b(?!\s+not\s+atomic)|start\s+transaction)/i.test(text)) return { does: 'begin' };
  const end = /^(commit|end|rollback|abort)\b(?!\s+prepared)/i.exec(text)?.[1];
  if (!end) return nothing;
  return { does: /^(commit|end)$/i.test(end) ? 'commit' : 'rollback', chains: /\band\s+chain\b/i.test(text) };
}

/** A script counts by the state that it leaves: one that holds a whole transaction is a statement like any other. */
export function controlOf({ statements, operation }: SqlText, isInTransaction: boolean): Control {
  if (statements.length === 1 && plainOperations.has(operation)) return nothing;
  const controls = statements.map(({ redacted }) => controlOfOne(redacted));
  const last = controls.findLast(({ does }) => does === 'begin' || does === 'commit' || does === 'rollback');
  const control = last ?? (controls.length === 1 ? controls[0] : undefined) ?? nothing;
  return control.does === 'begin' || isInTransaction ? control : nothing;
}

/** From BEGIN or SET TRANSACTION. */
export function modesOf({ redacted, operation }: SqlText): { isolation?: string; readOnly?: true } | undefined {
  if (plainOperations.has(operation) || !/^(set\s+transaction|begin|start)\b/i.test(redacted)) return undefined;
  const level = /isolation\s+level\s+(serializable|repeatable\s+read|read\s+(?:un)?committed)/i.exec(redacted)?.[1];
  return {
    ...(level && { isolation: level.toUpperCase().replace(/\s+/, '_') }),
    ...(/\bread\s+only\b/i.test(redacted) && { readOnly: true as const }),
  };
}
