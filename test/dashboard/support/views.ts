import { links } from '../../../dashboard/src/lib/links.js';
import { withParams } from '../../../dashboard/src/lib/params.js';
import type { Advice, Bean, ContextSummary, Page, Transaction } from '../../../shared/src/api.js';
import { ask, type Service } from './service.js';

export function first<Item>(items: Item[], what: string, test: (item: Item) => unknown = () => true): Item {
  const found = items.find(test);
  if (found === undefined) throw new Error(`The demo has no ${what}.`);
  return found;
}

/** The things in the demo that the views are about, found through the API. */
export interface Subjects {
  run: ContextSummary;
  earlier: ContextSummary;
  failed: ContextSummary;
  beans: Bean[];
  slowest: Bean;
  /** A bean that got one candidate of several. */
  chooser: Bean;
  surprise: Transaction;
  advice: Advice;
}

export async function subjectsOf(demo: Service): Promise<Subjects> {
  const items = async <Item>(path: string): Promise<Item[]> => (await ask<Page<Item>>(demo, path)).items;
  const runs = await items<ContextSummary>('/contexts');
  const run = first(runs, 'good run', ({ state }) => state !== 'failed');
  const beans = await items<Bean>(`/contexts/${run.id}/beans`);
  return {
    run,
    beans,
    slowest: first(
      beans.toSorted((a, b) => b.ownNanos - a.ownNanos),
      'bean',
    ),
    earlier: first(
      runs,
      'second good run',
      (other) => other !== run && other.name === run.name && other.state !== 'failed',
    ),
    failed: first(runs, 'failed start', ({ state }) => state === 'failed'),
    chooser: first(beans, 'choice of beans', ({ dependencies }) =>
      dependencies.some(({ passedOver }) => passedOver.length > 0),
    ),
    surprise: first(await items<Transaction>('/transactions?unexpected=true'), 'surprise rollback'),
    advice: first(await items<Advice>('/advice'), 'advice'),
  };
}

/** The address of every view, by a name fit for a file. */
export function viewsOf({
  run,
  earlier,
  failed,
  slowest,
  chooser,
  surprise,
  advice,
}: Subjects): Record<string, string> {
  const choice = chooser.dependencies.find(({ passedOver }) => passedOver.length > 0);
  const { aspect, method, target, kind } = advice;
  return {
    home: links.home,
    run: links.run(run.id),
    timeline: links.trace(run.start.traceId, choice?.spanId),
    'failed-start': links.trace(failed.start.traceId),
    request: links.trace(surprise.traceId, null, { critical: 1 }),
    beans: links.beans(run.id),
    graph: withParams(links.graph(run.id), { at: slowest.startTimeUnixNano }),
    neighbourhood: links.graph(run.id, chooser.name),
    bean: links.bean(run.id, chooser.name),
    transactions: links.transactions(),
    transaction: links.transaction(surprise.traceId, surprise.spanId),
    advice: links.advice(undefined, { aspect, method, target, kind }),
    compare: links.compare(earlier.id, run.id),
    traces: links.traces(),
  };
}
