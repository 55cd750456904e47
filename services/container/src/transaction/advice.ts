import type { StandingAdvice } from '../aop/auto-proxy.js';
import { type Method, memberOf, methodMarked, nearestMarked } from '../aop/methods.js';
import type { Link, Site } from '../aop/site.js';
import { currentCreation } from '../beans/app-code.js';
import type { Container } from '../beans/container.js';
import { Resolution, resolve } from '../beans/creation/resolve.js';
import { now } from '../beans/creation/stand-ins.js';
import type { BeanSpec } from '../beans/definitions/dependency.js';
import { classMarked, membersMarked } from '../beans/definitions/metadata.js';
import { NoSuchBeanDefinitionError } from '../beans/errors.js';
import { isDisposed } from '../beans/scopes/destroy.js';
import type { Source } from '../support/call-site.js';
import { type AbstractClass, type AnyFunction, classOf, holdersOf, isGenerator, keyName } from '../support/objects.js';
import type { Task } from '../support/task.js';
import { transactionalMark } from './definition.js';
import { addHost, type Home, type Host, settle } from './homes.js';
import { callsEnded } from './in-flight.js';
import { type Managed, transactionLink } from './link.js';
import { lostBindings } from './lost-bindings.js';
import { lostFields, lostTransactions } from './lost-marks.js';
import { TransactionManager } from './manager.js';
import { checkManager } from './template.js';
import { type Declaration, declarationOf, wrapInherited } from './wrapper.js';

function hasMethod(type: AbstractClass | undefined, declaration: Declaration): boolean {
  const { key, options } = declaration;
  return (
    type !== undefined &&
    (membersMarked(type, transactionalMark).some(({ member }) => member.get(transactionalMark) === options) ||
      holdersOf(type.prototype).some(
        (holder) => declarationOf(Object.getOwnPropertyDescriptor(holder, key)?.value) === declaration,
      ))
  );
}

/** The advice behind @Transactional. */
export class TransactionalAdvice implements StandingAdvice, Host {
  readonly kind = 'interceptor';
  readonly aspect = 'transactional';
  readonly pointcut = '@Transactional';
  /** From tx:annotation-driven or @EnableTransactionManagement. */
  readonly settings: { order?: number; transactionManager?: string; annotationDriven?: boolean } = {};
  readonly #classes = new WeakMap<AbstractClass, boolean>();
  readonly #managers = new Map<string | undefined, Managed>();
  readonly lostFields = (type: AbstractClass, bean: object): string[] => [
    ...lostFields(type, bean),
    ...lostBindings(type, bean),
  ];

  constructor(private readonly container: Container) {
    addHost(this);
  }

  readonly matches = (method: Method): boolean =>
    nearestMarked(method, transactionalMark) !== undefined && !isGenerator(method.body);

  order(): number {
    return this.settings.order ?? Infinity;
  }

  /** As in Spring, tx:advice alone decides for its methods unless annotations were asked for too. */
  yields(): boolean {
    return !this.settings.annotationDriven;
  }

  mayApply(type: AbstractClass | undefined): boolean {
    if (!type) return false;
    let applies = this.#classes.get(type);
    if (applies === undefined) {
      applies = classMarked(type, transactionalMark) !== undefined || membersMarked(type, transactionalMark).length > 0;
      this.#classes.set(type, applies);
    }
    return applies;
  }

  prepare(type: AbstractClass, source: Source): string[] {
    wrapInherited(type, source);
    return lostTransactions(type);
  }

  coversSelfCalls(method: Method): boolean {
    return methodMarked(method, transactionalMark) !== undefined;
  }

  isMarkedItself(method: Method): boolean {
    return memberOf(method)?.has(transactionalMark) === true;
  }

  link(site: Site, next: Link): Link {
    const options = nearestMarked(site.method, transactionalMark)?.get(transactionalMark) ?? {};
    settle(site.target, this.#homeOf(site.method.beanNames[0]));
    return transactionLink(site, next, options, false, () => this.#managed(options.transactionManager, site.label));
  }

  unwrapper(method: Method): (body: AnyFunction) => AnyFunction {
    const options = nearestMarked(method, transactionalMark)?.get(transactionalMark);
    return (body) => {
      const declaration = declarationOf(body);
      // A method that a mixin brought has options of its own, which this advice does not know.
      return declaration && (declaration.isOfClass || declaration.options === options) ? declaration.body : body;
    };
  }

  get isClosed(): boolean {
    return this.container.singletons.closed;
  }

  homeOfBean(target: object): Home | undefined {
    const { container } = this;
    const { entry, instance } = currentCreation() ?? {};
    const isBeingBuilt = instance ? instance.target === target : entry?.class && target instanceof entry.class;
    if (entry?.container === container && isBeingBuilt) return this.#homeOf(entry.name);
    for (const [{ name }, slot] of container.singletons.slots)
      if (slot.target === target || slot.bean === target) return this.#homeOf(name);
    return undefined;
  }

  homeOfMethod(target: unknown, declaration: Declaration): Home | undefined {
    const type = classOf(target);
    const { concrete } = this.container.registry;
    const entry =
      concrete.find((one) => type && one.class === type) ??
      concrete.find((one) => hasMethod(one.class, declaration)) ??
      // With no `this`, a mixin's method under another decorator can be told only by its name.
      concrete.find((one) => !type && one.class && declaration.key in one.class.prototype);
    return entry && this.#homeOf(entry.name, entry.class);
  }

  #homeOf(beanName: string | undefined, type?: AbstractClass): Home {
    return {
      isAtWork: (target) => !isDisposed(target) && currentCreation()?.entry.name !== beanName,
      callerFor: ({ key, options, isOfClass, isAsync }, target) => {
        const label = `${(type ?? classOf(target))?.name || beanName}.${keyName(key)}`;
        return {
          ...this.#managed(options.transactionManager, label),
          definition: options,
          name: options.name ?? label,
          owner: this.container.owner,
          beanName,
          isAsync: isAsync(),
          isExplicit: !isOfClass,
        };
      },
    };
  }

  #managed(name: string | undefined, user: string): Managed {
    const managed = this.#managers.get(name) ?? now(this.managerFor(name, user), () => 'The transaction manager');
    this.#managers.set(name, managed);
    return managed;
  }

  /** Waits for the transactions of this context's beans, and of whoever uses its managers or data sources. */
  transactionsEnded(): Promise<void> | undefined {
    const { owner, singletons } = this.container;
    let beans: Set<unknown> | undefined;
    return callsEnded((scope) => {
      beans ??= new Set([...singletons.slots.values()].map(({ target }) => target));
      return scope.owner === owner || beans.has(scope.resource) || beans.has(scope.frame?.transaction.manager);
    });
  }

  /** The names of the managers that a class asks for, with undefined for the default one. */
  managersOf(type: AbstractClass | undefined): Set<string | undefined> {
    if (!this.mayApply(type)) return new Set();
    const marked = [
      classMarked(type, transactionalMark),
      ...membersMarked(type, transactionalMark).map(({ member }) => member),
    ];
    return new Set(marked.flatMap((one) => (one ? [one.get(transactionalMark)?.transactionManager] : [])));
  }

  /** The named manager; or else the only or primary one; or else the one called transactionManager. */
  *managerFor(name: string | undefined, user: string): Task<Managed> {
    const qualifier = name ?? this.settings.transactionManager;
    const spec: BeanSpec = {
      kind: 'bean',
      target: TransactionManager,
      shape: 'one',
      qualifier,
      preferredName: qualifier,
    };
    const resolution = new Resolution(
      this.container,
      undefined,
      { kind: 'property', name: 'transactionManager' },
      currentCreation(),
      undefined,
    );
    try {
      const manager = yield* resolve(spec, resolution);
      checkManager(manager, `@Transactional on ${user}`);
      return { manager, managerName: resolution.sources[0]?.entry.name };
    } catch (error) {
      if (!(error instanceof NoSuchBeanDefinitionError) || resolution.sources.length > 0) throw error;
      const [problem, ...details] = error.message.replace('The look-up', `@Transactional on ${user}`).split('\n');
      const fix =
        "Define one, such as a DataSourceTransactionManager, or choose with @Transactional({ transactionManager: 'name' }).";
      throw new (error.constructor as typeof NoSuchBeanDefinitionError)(
        [problem, ...details.filter((line) => line.startsWith(' ')), fix].join('\n'),
      );
    }
  }
}
