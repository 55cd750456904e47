import { keyName, toList } from '../support/objects.js';
import { choose } from './candidates.js';
import { classPlanOf } from './declarations.js';
import { flatten, injectableSpec, type Spec, targetOf } from './dependency.js';
import type { Entry } from './entry.js';
import { ScopeNotActiveError } from './errors.js';
import type { Point } from './inject.js';

// The dependency graph as the definitions reveal it, before anything is built.

export function argumentPoint(index: number): Point {
  return { kind: 'argument', name: `arg${index}` };
}

export function dependenciesOf(entry: Entry): [Spec, Point][] {
  const { plan } = entry;
  const { dependsOn, factoryBean } = plan.definition;
  const found: [Spec, Point][] = plan.args.map((spec, index) => [spec, argumentPoint(index)]);
  for (const name of toList(dependsOn)) found.push([injectableSpec(name), { kind: 'depends-on', name: 'dependsOn' }]);
  if (factoryBean !== undefined) found.push([injectableSpec(factoryBean), { kind: 'factory', name: 'factoryBean' }]);
  for (const { member, specs } of plan.decorated ? classPlanOf(plan.class).injections : []) {
    for (const spec of specs) found.push([spec, { kind: member.kind, name: keyName(member.key) }]);
  }
  for (const [name, spec] of plan.properties) found.push([spec, { kind: 'property', name }]);
  return found;
}

/** Whether building an entry would ask for one of the others. */
export function mayNeed(entry: Entry, others: ReadonlySet<Entry>): boolean {
  const reached = new Set([entry]);
  for (const next of reached) {
    if (others.has(next)) return true;
    if (next.container.singletons.slots.get(next)?.ready) continue;
    for (const [outer, point] of dependenciesOf(next)) {
      for (const spec of flatten(outer)) {
        if (spec.kind === 'inner') reached.add(next.innerEntry(spec.definition, point.name));
        if (spec.kind !== 'bean' || spec.shape === 'provider' || spec.shape === 'lazy') continue;
        const need = { container: next.container, receiver: next, subject: () => next.name };
        for (const candidate of choose({ ...spec, shape: 'list' }, targetOf(spec), need).chosen)
          reached.add(candidate.entry);
      }
    }
  }
  return false;
}

const lifetimes: Record<string, number> = { request: 1, session: 2, application: 3, singleton: 3 };

/** A request or session bean that a longer-lived bean would keep, and so leak into other requests. */
export function captureError(entry: Entry, path: () => readonly Entry[]): Error | undefined {
  const { scope } = entry.plan;
  if (scope !== 'request' && scope !== 'session') return undefined;
  const holder = path().findLast((link) => link.owner.plan.scope !== 'prototype')?.owner;
  if (!holder || (lifetimes[holder.plan.scope] ?? 0) <= (lifetimes[scope] as number)) return undefined;
  return new ScopeNotActiveError(
    `The ${holder.plan.scope} bean '${holder.name}' would keep the ${scope} bean '${entry.name}' (${entry.source}) after its ${scope} has ended. ` +
      `Give '${entry.name}' a scoped proxy, @Scope('${scope}', { proxy: true }), or inject provider(...).`,
  );
}
