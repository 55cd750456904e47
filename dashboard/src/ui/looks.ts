import type {
  BeanState,
  ContextState,
  Finding,
  TraceSummary,
  Transaction,
  TransactionOutcome,
} from '@beanscope/shared/api';
import {
  Check,
  CircleAlert,
  CircleDashed,
  CircleHelp,
  CircleOff,
  CirclePlay,
  CircleStop,
  Hourglass,
  TriangleAlert,
  Undo2,
} from 'lucide-react';
import { count } from '../lib/format.js';
import type { Look } from './badge.js';

const FAILED: Look = { label: 'Failed', tone: 'bad', icon: CircleAlert };
const busy = (label: string): Look => ({ label, tone: 'info', icon: Hourglass });

export const RUN_LOOKS: Record<ContextState, Look> = {
  pending: { label: 'Not started', tone: 'plain', icon: CircleDashed },
  starting: busy('Starting'),
  running: { label: 'Running', tone: 'good', icon: CirclePlay },
  failed: FAILED,
  closing: busy('Closing'),
  closed: { label: 'Closed', tone: 'plain', icon: CircleStop },
};

export const BEAN_LOOKS: Record<BeanState, Look> = {
  creating: busy('Creating'),
  ready: { label: 'Ready', tone: 'good', icon: Check },
  failed: FAILED,
  destroying: busy('Destroying'),
  destroyed: { label: 'Destroyed', tone: 'plain', icon: CircleStop },
};

export const OUTCOME_LOOKS: Record<TransactionOutcome, Look> = {
  committed: { label: 'Committed', tone: 'good', icon: Check },
  'rolled-back': { label: 'Rolled back', tone: 'bad', icon: Undo2 },
  unknown: { label: 'Unknown', tone: 'warn', icon: CircleHelp },
  unused: { label: 'Unused', tone: 'plain', icon: CircleOff },
  open: busy('Open'),
};

export const SEVERITY_LOOKS: Record<Finding['severity'], Look> = {
  error: { label: 'Error', tone: 'bad', icon: CircleAlert },
  warning: { label: 'Warning', tone: 'warn', icon: TriangleAlert },
};

export function traceLook({ errorCount, openCount }: TraceSummary): Look {
  if (openCount > 0) return busy('Running');
  if (errorCount > 0) return { ...FAILED, label: `${count(errorCount)} failed` };
  return { label: 'OK', tone: 'good', icon: Check };
}

export function outcomeLook({ outcome, rollback }: Transaction): Look {
  return rollback?.unexpected
    ? { label: 'Surprise rollback', tone: 'bad', icon: TriangleAlert }
    : OUTCOME_LOOKS[outcome];
}
