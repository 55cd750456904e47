import { Attr, type InstantiateKind, type SpanEvent } from '@beanscope/shared/vocabulary';
import { type AnyFunction, type Class, classOf, isObject, memberNames, methodOf, toList } from '../support/objects.js';
import { didYouMean } from '../support/spelling.js';
import type { Task } from '../support/task.js';
import { awareCallbacks, type Callback, destroyCallbacks, initCallbacks, missingMethodError } from './callbacks.js';
import { type Creation, invoke, runAs } from './creation.js';
import { classPlanOf, emptyClassPlan } from './declarations.js';
import { injectableSpec } from './dependency.js';
import type { Disposal } from './destroy.js';
import { BeanCreationError, BeanCurrentlyInCreationError, BeanDefinitionValidationError } from './errors.js';
import { contextBound } from './hooks.js';
import { inject, noteFactory } from './inject.js';
import { populate } from './populate.js';
import { applyHook } from './processors.js';
import { argumentPoint } from './wiring.js';

export interface Built {
  bean: unknown;
  target: unknown;
  disposal?: Disposal;
}

const isGiven = (result: unknown): boolean => result !== undefined && result !== null;

/** The life of a bean from nothing to ready, in Spring's order. */
export function* build(creation: Creation): Task<Built> {
  const { entry } = creation;
  const { plan } = entry;
  const processed = entry.container.processors.length > 0;

  for (const name of toList(plan.definition.dependsOn)) {
    yield* inject(injectableSpec(name), { kind: 'depends-on', name: 'dependsOn' }, creation);
  }

  if (processed && !entry.factory) {
    const standIn = yield* applyHook(creation, 'postProcessBeforeInstantiation', plan.class, { until: isGiven });
    if (isGiven(standIn)) return yield* adopt(creation, standIn);
  }

  const target = yield* instantiate(creation);
  methodOf(target, contextBound)?.call(target, entry.container.owner, entry.name);
  if (entry.factory) return yield* adopt(creation, target);
  creation.instance = { target };
  const members = plan.decorated ? classPlanOf(classOf(target)) : emptyClassPlan;

  const vetoed =
    processed &&
    (yield* applyHook(creation, 'postProcessAfterInstantiation', target, { until: (result) => result === false })) ===
      false;
  if (!vetoed) yield* populate(creation, target, members);

  for (const callback of awareCallbacks(entry, target)) yield* callBack(creation, 'bean.aware', target, callback);

  let bean = processed ? yield* applyHook(creation, 'postProcessBeforeInitialization', target) : target;

  const init = initCallbacks(entry, bean, bean === target ? members : classPlanOf(classOf(bean)));
  for (const callback of init.callbacks) yield* callBack(creation, 'bean.init', bean, callback);
  if (init.missing) throw missingMethodError(bean, 'init method', init.missing);

  if (processed) bean = yield* applyHook(creation, 'postProcessAfterInitialization', bean);

  if (creation.early) bean = keepOneIdentity(creation.early, bean, target);

  const callbacks = destroyCallbacks(entry, target, members);
  const inner = creation.innerDisposals;
  return { bean, target, disposal: callbacks.length > 0 || inner ? { entry, target, callbacks, inner } : undefined };
}

/** An object that someone else finished gets only the last round of post-processing. */
function* adopt(creation: Creation, target: unknown): Task<Built> {
  return { target, bean: yield* applyHook(creation, 'postProcessAfterInitialization', target) };
}

function keepOneIdentity(early: NonNullable<Creation['early']>, bean: unknown, target: unknown): unknown {
  if (bean === target || bean === early.bean) return early.bean;
  throw new BeanCurrentlyInCreationError(
    `A cycle gave this bean to ${early.takenBy.join(', ')} before it was finished, and a post-processor then replaced it, ` +
      'so there would be two of it. Give the post-processor a getEarlyBeanReference hook, or break the cycle with lazy(...).',
  );
}

function* callBack(
  creation: Creation,
  event: SpanEvent,
  bean: unknown,
  { name, method, args = [] }: Callback,
): Task<void> {
  const { entry } = creation;
  const step =
    creation.step &&
    creation.child(event, `${event === 'bean.init' ? 'init' : 'aware'} ${entry.label}.${name}`, {
      [Attr.functionName]: `${classOf(bean)?.name ?? entry.name}.${name}`,
    });
  creation.doing = `${name}() ran`;
  yield* invoke(creation, step, { method, self: bean, args });
  step?.end();
}

interface Maker {
  kind: InstantiateKind;
  name: string | undefined;
  method?: AnyFunction;
  self?: unknown;
}

function* makerOf(creation: Creation): Task<Maker> {
  const { entry } = creation;
  const { definition, constructs } = entry.plan;
  const { factory, factoryBean, factoryMethod, factoryBody } = definition;
  if (constructs) return { kind: 'constructor', name: constructs.name };
  if (factory) return { kind: 'factory', name: factory.name === 'factory' ? undefined : factory.name, method: factory };
  if ('value' in definition) return { kind: 'value', name: undefined };
  if (factoryMethod === undefined || (!definition.class && factoryBean === undefined)) {
    throw new BeanDefinitionValidationError(
      'The definition does not say how to make the bean. Give it a class, or a factory bean and a factory method.',
    );
  }

  let self: unknown = definition.class;
  if (entry.factory) {
    self = creation.factoryBean;
    noteFactory(creation, entry.factory);
  } else if (factoryBean !== undefined) {
    self = yield* inject(injectableSpec(factoryBean), { kind: 'factory', name: 'factoryBean' }, creation);
    // A @Bean method's body may use #private members, which a proxy does not have.
    const maker = factoryBody && entry.container.find(factoryBean);
    self = maker?.container.singletons.slots.get(maker)?.target ?? self;
  }
  const holder = definition.class?.name ?? classOf(self)?.name ?? factoryBean;
  const method = factoryBody ?? methodOf(self, factoryMethod);
  if (!method) {
    const hint = isObject(self) ? didYouMean(factoryMethod, memberNames(self)) : '';
    throw new BeanCreationError(
      `${holder} has no ${definition.class ? 'static ' : ''}factory method '${factoryMethod}'.${hint}`,
    );
  }
  const kind = entry.factory ? 'factory-bean' : definition.class ? 'static-factory' : 'instance-factory';
  return { kind, name: `${holder}.${factoryMethod}`, method, self };
}

function* instantiate(creation: Creation): Task<unknown> {
  const { entry } = creation;
  const { plan } = entry;
  const { kind, name, method, self } = yield* makerOf(creation);
  const args: unknown[] = [];
  for (const spec of plan.args) {
    args.push(yield* inject(spec, argumentPoint(args.length), creation));
  }

  const step =
    creation.step &&
    creation.child('bean.instantiate', `instantiate ${entry.label}`, {
      [Attr.instantiateKind]: kind,
      [Attr.functionName]: name,
    });
  creation.doing = method ? 'its factory ran' : 'its constructor ran';
  try {
    let target = plan.definition.value;
    if (method) target = yield* invoke(creation, step, { method, self, args, givesBean: true });
    else if (plan.constructs) target = runAs(creation, step, () => new (plan.constructs as Class)(...args));
    if (method && target === undefined) {
      throw new BeanCreationError('The factory returned undefined. Return the bean, or null if there is none.');
    }
    step?.end();
    return target;
  } catch (error) {
    step?.fail(error);
    throw error;
  }
}
