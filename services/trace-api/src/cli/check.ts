import type { ContextQuery, ContextSummary, Finding, Page } from '@beanscope/shared/api';
import { formatDuration } from '../analysis/words.js';
import { BeanscopeClient, everyItem } from '../client.js';
import { InputError } from '../errors.js';
import { createQueries } from '../queries/queries.js';
import { type StoreOptions, withStore } from './open-store.js';
import { counted, printable } from './terminal.js';

export interface CheckOptions extends StoreOptions {
  url?: string;
  token?: string;
  name?: string;
  service?: string;
  /** In milliseconds. */
  startBudget?: number;
  failOn: string[];
  json?: boolean;
}

/** What a check reads, from a store or from a running service. */
interface Runs {
  list(query: ContextQuery): Promise<Page<ContextSummary>>;
  get(id: string): Promise<ContextSummary>;
  findings(id: string): Promise<Finding[]>;
}

interface Verdict {
  context: ContextSummary;
  findings: Finding[];
  /** Why the check fails. It passes when there is nothing here. */
  failures: string[];
}

export async function check(contextId: string | undefined, options: CheckOptions): Promise<void> {
  const verdict = options.url
    ? await judge(runsOf(new BeanscopeClient(options)), contextId, options)
    : await withStore(options, 'read', (store) => judge(createQueries(store).contexts, contextId, options));
  console.log(options.json ? JSON.stringify(verdict, null, 2) : printable(describe(verdict)));
  if (verdict.failures.length > 0) process.exitCode = 1;
}

function runsOf(client: BeanscopeClient): Runs {
  return {
    list: (query) => client.contexts(query),
    get: (id) => client.context(id),
    async findings(id) {
      const findings: Finding[] = [];
      for await (const finding of everyItem((cursor) => client.findings(id, { cursor }))) findings.push(finding);
      return findings;
    },
  };
}

async function judge(runs: Runs, id: string | undefined, options: CheckOptions): Promise<Verdict> {
  const { name, service, startBudget = Infinity, failOn } = options;
  const context = id ? await runs.get(id) : (await runs.list({ name, service, limit: 1 })).items[0];
  if (!context) {
    const which = (name ?? service) ? ' that matches --name and --service' : '';
    throw new InputError(`There is no run${which} to check. Start the app with tracing on first.`);
  }
  const findings = await runs.findings(context.id);
  // A start that is still open may yet finish, which is why it begins as a warning. A check cannot wait for that.
  const isChosen = ({ kind, severity }: Finding): boolean =>
    [kind, 'warning', kind === 'stuck-start' ? 'error' : severity].some((choice) => failOn.includes(choice));
  const failures = [...new Set(findings.filter(isChosen).map(({ kind }) => kind))].map((kind) => `found ${kind}`);

  if (startBudget !== Infinity) {
    const budget = formatDuration(startBudget * 1e6);
    if (context.startDurationNanos > startBudget * 1e6) {
      failures.push(`the start took ${formatDuration(context.startDurationNanos)}, over its budget of ${budget}`);
    } else if (context.state === 'starting' || context.state === 'failed') {
      failures.push(`the start did not finish, so it did not meet its budget of ${budget}`);
    }
  }
  return { context, findings, failures };
}

function describe({ context, findings, failures }: Verdict): string {
  const start = formatDuration(context.startDurationNanos);
  return [
    `${context.name} (${context.id}): ${context.state}, start ${start}, ${counted(findings.length, 'finding')}`,
    ...findings.map(
      ({ severity, kind, message, fix, evidence }) =>
        `${severity} ${kind}: ${message}\n  Fix: ${fix}\n  Evidence: span ${evidence.spanId} of trace ${evidence.traceId}`,
    ),
    failures.length > 0 ? `Failed: ${failures.join('; ')}.` : 'Passed.',
  ].join('\n\n');
}
