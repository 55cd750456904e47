import type { Bean, Finding } from '@beanscope/shared/api';
import { Attr } from '@beanscope/shared/vocabulary';
import { groupBy } from '../collections.js';
import { duration, errorOf, list, refOf, text } from '../span.js';
import { dependencyGraph } from './beans.js';
import { cyclicGroups, shortestPath } from './cycles.js';
import { beanOf, beansAlong, openChain, type Run } from './run.js';
import { type SpanNode, subtree } from './tree.js';
import { formatChain, formatDuration, formatError } from './words.js';

/** A bean dominates a start when its own time is at least this long, and this much of the whole. */
const DOMINANT_NANOS = 200_000_000;
const DOMINANT_SHARE = 0.25;
/** A start that is still open is a warning at first, and an error after this long. */
const STUCK_NANOS = 10_000_000_000;

type Rule = (run: Run, beans: readonly Bean[]) => Finding[];

const RULES: Rule[] = [
  failedStart,
  stuckStart,
  dominantBeans,
  cycles,
  earlyBeans,
  captiveBeans,
  unmatchedPointcuts,
  failedDestroys,
];

export function lifecycleFindings(run: Run, beans: readonly Bean[]): Finding[] {
  return RULES.flatMap((rule) => rule(run, beans));
}

/** The innermost lifecycle step of a chain, and the beans that led to it, itself last. */
function locate(chain: readonly SpanNode[], run: Run): { step: SpanNode; path: string[] } {
  const steps = new Set(run.steps);
  return { step: chain.findLast((node) => steps.has(node)) as SpanNode, path: beansAlong(chain) };
}

const neededBy = (path: string[]): string => (path.length > 1 ? ` Needed by: ${formatChain(path.slice(0, -1))}.` : '');

function failedStart(run: Run, beans: readonly Bean[]): Finding[] {
  if (run.refresh?.span.status !== 'error') return [];
  // Failures in the clean-up after a failed start are not its cause. Of the rest, earlier ones were caught.
  const isCause = ({ span }: SpanNode): boolean =>
    span.status === 'error' && span.event !== 'bean.stop' && span.event !== 'bean.destroy';
  const chain: SpanNode[] = [];
  for (let node: SpanNode | undefined = run.refresh; node; node = node.children.findLast(isCause)) chain.push(node);

  const { step, path } = locate(chain, run);
  const cause = formatError(errorOf(step.span));
  const culprit = path.at(-1);
  const source = beans.find((bean) => bean.name === culprit)?.source;
  const place = step === run.refresh ? '' : ` at "${step.span.name}"`;
  return [
    {
      kind: 'failed-start',
      severity: 'error',
      message: `The start failed${culprit ? ` in ${culprit}` : ''}${place} with ${cause}.${neededBy(path)}`,
      fix: culprit
        ? `Mend ${culprit}${source ? ` (${source})` : ''}: the error began there, and the beans that need it failed only in turn.`
        : 'Mend what the error names. The span has its whole text and its stack.',
      evidence: refOf(step.span),
      beans: path.toReversed(),
    },
  ];
}

function stuckStart(run: Run): Finding[] {
  if (!run.refresh?.span.open) return [];
  const { step, path } = locate(openChain(run.refresh), run);
  const culprit = path.at(-1);
  const lasted = duration(run.refresh.span);
  const waiting =
    step === run.refresh
      ? ''
      : ` It has waited ${formatDuration(duration(step.span))} on ${culprit ?? 'a step'} at "${step.span.name}".`;
  return [
    {
      kind: 'stuck-start',
      severity: lasted < STUCK_NANOS ? 'warning' : 'error',
      message: `The start had not finished after ${formatDuration(lasted)}.${waiting}${neededBy(path)}`,
      fix: culprit
        ? `Look for a promise in ${culprit} that never settles, such as a connection with no timeout.`
        : 'No bean holds it up for long. If it goes on, look at the last steps of its timeline.',
      evidence: refOf(step.span),
      beans: path.toReversed(),
    },
  ];
}

function dominantBeans({ refresh }: Run, beans: readonly Bean[]): Finding[] {
  if (!refresh || refresh.span.open) return [];
  const whole = duration(refresh.span);
  const heavy = beans.filter((bean) => bean.ownNanos >= Math.max(DOMINANT_NANOS, whole * DOMINANT_SHARE));
  const inStart = new Set(heavy.length > 0 ? subtree(refresh).map(({ span }) => span.spanId) : []);
  return heavy
    .filter((bean) => bean.traceId === refresh.span.traceId && inStart.has(bean.spanId))
    .sort((a, b) => b.ownNanos - a.ownNanos)
    .map((bean) => ({
      kind: 'dominant-bean',
      severity: 'warning',
      message: `${bean.name} took ${formatDuration(bean.ownNanos)} by itself, ${Math.min(100, Math.round((bean.ownNanos / whole) * 100))}% of the ${formatDuration(whole)} start.`,
      fix: `Make ${bean.name} lazy, or move its slow work to its first use or into the background.`,
      evidence: refOf(bean),
      beans: [bean.name],
    }));
}

function cycles(_run: Run, beans: readonly Bean[]): Finding[] {
  const members = beans.filter((bean) => bean.inCycle);
  const graph = dependencyGraph(members);
  const byName = new Map(members.map((bean) => [bean.name, bean]));
  return cyclicGroups(graph).flatMap((names): Finding[] => {
    const group = new Set(names);
    const edges = names.flatMap((name) => {
      const bean = byName.get(name) as Bean;
      const direct = bean.dependencies.filter(({ via }) => via === null);
      return direct.flatMap((dependency) =>
        dependency.beans.filter((to) => group.has(to)).map((to) => ({ bean, dependency, to })),
      );
    });
    const closing = edges.find(({ dependency }) => dependency.earlyReference) ?? edges.at(-1);
    if (!closing) return [];
    const { bean, dependency, to } = closing;
    const path = shortestPath(graph, group, to, bean.name);
    const unfinished = dependency.earlyReference ? ` ${bean.name} got ${to} before that was initialized.` : '';
    return [
      {
        kind: 'cycle',
        severity: 'warning',
        message: `These beans depend on each other in a circle: ${formatChain([...path, to])}.${unfinished}`,
        fix: `Move what they share into a new bean, or inject ${bean.name}.${dependency.point} lazily or through a provider.`,
        evidence: { traceId: bean.traceId, spanId: dependency.spanId },
        beans: path.toReversed(),
      },
    ];
  });
}

/** Two lists of one length on the refresh span, as pairs. */
function pairs({ refresh }: Run, firsts: string, seconds: string): [string, string][] {
  if (!refresh) return [];
  const others = list(refresh.span, seconds);
  return list(refresh.span, firsts).map((first, index) => [first, others[index] ?? '']);
}

function earlyBeans(run: Run, beans: readonly Bean[]): Finding[] {
  const byName = new Map(beans.map((bean) => [bean.name, bean]));
  return pairs(run, Attr.earlyBeans, Attr.earlyBeanMisses).map(([name, missed]) => {
    const bean = byName.get(name);
    const needer = bean?.dependents[0]?.bean;
    return {
      kind: 'early-bean',
      severity: 'warning',
      message: `${name} was built too early to be processed by ${missed.split(/, ?/).join(', ')}${needer ? `, because ${needer} needs it` : ''}.`,
      fix: `Give ${needer ?? 'the post-processor or aspect that needs it'} a provider or a lazy reference to ${name}, not the bean itself.`,
      evidence: refOf(bean ?? (run.refresh as SpanNode).span),
      beans: needer ? [name, needer] : [name],
    };
  });
}

function captiveBeans(_run: Run, beans: readonly Bean[]): Finding[] {
  const lasts = (bean: Bean): boolean => bean.scope === 'singleton' || bean.scope === 'application';
  const shortLived = new Map(beans.filter((bean) => !lasts(bean) && !bean.inner).map((bean) => [bean.name, bean]));
  return beans.filter(lasts).flatMap((holder) =>
    holder.dependencies
      .filter(({ via, kind }) => via === null && kind !== 'depends-on' && kind !== 'factory')
      .flatMap(({ beans: sources, point, spanId }) =>
        sources
          .flatMap((source) => shortLived.get(source) ?? [])
          .map(
            (captive): Finding => ({
              kind: 'captive-bean',
              severity: 'warning',
              message: `The ${holder.scope} ${holder.name} holds ${captive.name}, whose scope is ${captive.scope}, in ${point}: that one instance now lives as long as the context.`,
              fix: `Inject a provider or a scoped proxy of ${captive.name}. If one instance is enough, make it a singleton.`,
              evidence: { traceId: holder.traceId, spanId },
              beans: [holder.name, captive.name],
            }),
          ),
      ),
  );
}

function unmatchedPointcuts(run: Run): Finding[] {
  return pairs(run, Attr.unmatchedAdvisors, Attr.unmatchedPointcuts).map(([advisor, pointcut]) => ({
    kind: 'unmatched-pointcut',
    severity: 'warning',
    message: `The pointcut ${pointcut} of ${advisor} matches no method, so its advice never runs.`,
    fix: 'Check its names against the beans, and that the context knows their classes by those dotted names.',
    evidence: refOf((run.refresh as SpanNode).span),
    beans: [advisor],
  }));
}

function failedDestroys(run: Run): Finding[] {
  const failed = run.steps.filter(
    ({ span }) => span.status === 'error' && (span.event === 'bean.destroy' || span.event === 'bean.stop'),
  );
  return [...groupBy(failed, beanOf)].map(([bean, steps]) => {
    const { span } = steps[0] as SpanNode;
    const name = bean ?? 'A bean';
    return {
      kind: 'failed-destroy',
      severity: 'error',
      message: `${name} failed to ${span.event === 'bean.stop' ? 'stop' : 'be destroyed'} with ${formatError(errorOf(span))}. What it holds may not have been released.`,
      fix: `Make ${text(span, Attr.functionName) ?? 'its callback'} release everything even when one step fails, and declare the beans that it uses as dependencies, so that they outlive it.`,
      evidence: refOf(span),
      beans: bean === null ? [] : [bean],
    };
  });
}
