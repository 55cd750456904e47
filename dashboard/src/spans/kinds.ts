import type { SpanEvent } from '@beanscope/shared/vocabulary';

/** The kinds of step that the legend tells apart, with their labels. Each has a colour and an icon. */
export const KINDS = {
  context: 'Context',
  bean: 'Bean',
  code: 'Bean code',
  inject: 'Injection',
  processor: 'Post-processor',
  advice: 'Advice',
  tx: 'Transaction',
  sql: 'SQL',
  other: 'Other',
} as const;

export type Kind = keyof typeof KINDS;

export const KIND_NAMES = Object.keys(KINDS) as Kind[];

const KIND_OF_EVENT = new Map<string, Kind>(
  Object.entries({
    'context.refresh': 'context',
    'context.close': 'context',
    'context.listener': 'code',
    'factory.post_process': 'processor',
    'bean.create': 'bean',
    'bean.instantiate': 'code',
    'bean.inject': 'inject',
    'bean.post_process': 'processor',
    'bean.aware': 'code',
    'bean.init': 'code',
    'bean.start': 'code',
    'bean.stop': 'code',
    'bean.destroy': 'code',
    'aop.invoke': 'code',
    'aop.advice': 'advice',
    'tx.scope': 'tx',
    'tx.begin': 'tx',
    'tx.commit': 'tx',
    'tx.rollback': 'tx',
    'tx.savepoint': 'tx',
    'tx.rollback_to_savepoint': 'tx',
    'tx.release_savepoint': 'tx',
    'tx.suspend': 'tx',
    'tx.resume': 'tx',
    'sql.statement': 'sql',
  } satisfies Record<SpanEvent, Kind>),
);

export function kindOf(event: string | undefined): Kind {
  return KIND_OF_EVENT.get(event ?? '') ?? 'other';
}
