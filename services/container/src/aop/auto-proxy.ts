import { Attr } from '@beanscope/shared/vocabulary';
import { currentCreation } from '../beans/app-code.js';
import type { Container } from '../beans/container.js';
import type { Creation } from '../beans/creation/creation.js';
import type { Processor } from '../beans/creation/post-process.js';
import type { BeanType } from '../beans/definitions/bean-type.js';
import { FactoryBean, isPostProcessor, type ProcessorHook, typesOf } from '../beans/definitions/hooks.js';
import { classMarked } from '../beans/definitions/metadata.js';
import { NoSuchBeanDefinitionError } from '../beans/errors.js';
import type { Entry } from '../beans/wiring/entry.js';
import { orderOf } from '../beans/wiring/order.js';
import type { Source } from '../support/call-site.js';
import { warn } from '../support/errors.js';
import { type AbstractClass, classOf, isClass, methodOf, toList } from '../support/objects.js';
import { didYouMean } from '../support/spelling.js';
import { Advisor, adviceOf, type CompiledIntroduction, compileIntroduction, Introduction } from './advisor.js';
import { exposeProxyMark } from './aspect-marks.js';
import { decoratedAdvice, decoratedIntroductions, isAspect, type XmlAdvice, xmlAdvice } from './aspects.js';
import { sortAdvice } from './chain.js';
import { lostAnnotations } from './lost-marks.js';
import { canBeAdvised, type Method, methodsOf, someMethod } from './methods.js';
import { coverSelfCalls, createProxy, type ProxyOptions, type Weaving, weave } from './proxy.js';
import { type Names, namesFrom } from './scope.js';
import { watchSelfCalls } from './self-calls.js';
import type { Advice, Interceptor } from './site.js';
import { doubtErased, doubtFields, doubtUnmatched, type Survey } from './unmatched.js';

/** Classes that the machinery of advice and transactions is made of list this in `static implements`. */
export abstract class AopInfrastructure {}

/** Advice that is always on, with a quick way to rule a class out. */
export interface StandingAdvice extends Interceptor {
  mayApply(type: AbstractClass | undefined): boolean;
  /** Called once for each class, if possible before an instance is made. Gives warnings of marks that can have no effect. */
  prepare(type: AbstractClass, source: Source): string[];
  /** The same warnings for the fields of a new instance. */
  lostFields(type: AbstractClass, bean: object): string[];
}

export function isAdvisorType(entry: Entry): boolean {
  const { types } = entry;
  return types.includes(Advisor) || types.includes(Introduction);
}

/** The post-processor that puts a proxy in front of each bean that some advice matches. */
export class AutoProxy {
  exposeProxy = false;
  annotationDriven = false;
  /** From aop:include: the names of the decorated aspects that count. */
  includes: ((name: string) => boolean) | undefined;
  readonly xmlAdvice: XmlAdvice[] = [];
  readonly processor: Processor;
  readonly #container: Container;
  readonly #standing: StandingAdvice;
  /** In the order of definition, which settles equal orders. */
  #advice: { advice: Advice; sequence: number }[] = [];
  readonly #introductions: CompiledIntroduction[] = [];
  readonly #aspects = new Set<Entry>();
  readonly #used = new Set<Advice>();
  readonly #earlyProxied = new WeakSet<object>();
  readonly #audited = new WeakSet<AbstractClass>();
  readonly #auditedFields = new WeakSet<Entry>();
  #names: Names | undefined;

  constructor(container: Container, standing: StandingAdvice) {
    this.#container = container;
    this.#standing = standing;
    this.processor = {
      name: 'autoProxy',
      skips: (hook, entry, bean) => this.#skips(hook, entry, bean),
      hooks: {
        postProcessAfterInstantiation: (bean) => this.#prepare(bean),
        getEarlyBeanReference: (bean) => {
          this.#earlyProxied.add(bean);
          return this.#wrap(bean);
        },
        postProcessAfterInitialization: (bean) => this.#wrap(bean),
      },
    };
  }

  get names(): Names {
    const entries = (): Entry[] => this.#container.levels.flatMap((level) => level.registry.concrete);
    this.#names ??= namesFrom(this.#container.types, () =>
      entries().flatMap((entry) => [entry.class, ...toList(entry.plan.definition.type)]),
    );
    return this.#names;
  }

  /** Reads the advice that needs no instance, and gives the aspect beans behind it. */
  readAspects(): { aspects: Entry[]; advice: Advice[] } {
    this.#names = undefined;
    for (const entry of this.#container.registry.concrete) {
      if (!entry.markedClass()) continue;
      this.#audit(entry, entry.class);
      if (classMarked(entry.class, exposeProxyMark)) this.exposeProxy = true;
      // As in Spring, the two kinds of advice add up only when aop:aspectj-autoproxy asks for it.
      const xmlDecides = !this.annotationDriven && this.xmlAdvice.some(({ aspect }) => aspect === entry.name);
      if (isAspect(entry) && !xmlDecides) this.addAspect(entry);
    }
    for (const [index, declared] of this.xmlAdvice.entries()) {
      const entry = this.#container.find(declared.aspect);
      if (!entry) {
        const hint = didYouMean(declared.aspect, this.#container.registry.names);
        throw new NoSuchBeanDefinitionError(
          `The aspect at ${declared.source} refers to '${declared.aspect}', and there is no such bean.${hint}`,
        );
      }
      this.#aspects.add(entry);
      this.#add([xmlAdvice(declared, index, entry, this.names)], declared.sequence);
    }
    return { aspects: [...this.#aspects], advice: this.#advice.map(({ advice }) => advice) };
  }

  knowsAspect(entry: Entry): boolean {
    return this.#aspects.has(entry);
  }

  addAspect(entry: Entry): Advice[] {
    this.#aspects.add(entry);
    if (this.includes?.(entry.name) === false) return [];
    this.#introductions.push(...decoratedIntroductions(entry, this.names));
    return this.#add(decoratedAdvice(entry, this.names), entry.sequence);
  }

  addAdvisor(entry: Entry, bean: Advisor | Introduction): Advice[] {
    const scope = { ...this.names, subject: `'${entry.name}' (${entry.source})` };
    if (bean instanceof Advisor)
      return this.#add(adviceOf(bean, entry.name, bean.order ?? orderOf(entry, bean), scope), entry.sequence);
    this.#introductions.push(compileIntroduction(bean, entry.name, scope));
    this.#container.forgetShortcuts();
    return [];
  }

  #add(advice: Advice[], sequence: number): Advice[] {
    this.#advice = [...this.#advice, ...advice.map((one) => ({ advice: one, sequence }))].sort(
      (a, b) => a.sequence - b.sequence,
    );
    this.#container.forgetShortcuts();
    return advice;
  }

  /** Whether any of this advice would have applied to a bean. */
  wouldAdvise(advice: readonly Advice[], entry: Entry, bean: unknown): boolean {
    return (
      this.#isEligible(entry, bean) &&
      someMethod(bean, this.#beanNames(entry), definedTypes(entry), (method) =>
        advice.some(({ matches }) => matches(method)),
      )
    );
  }

  /** The advice that matches no method of any bean, built or not. */
  unmatched(): Advice[] {
    const unused = this.#advice
      .map(({ advice }) => advice)
      .filter((advice) => !this.#used.has(advice) && !(advice.kind === 'interceptor' && advice.isIdle));
    if (unused.length === 0) return unused;
    const unbuilt = this.#container.registry.concrete.filter((entry) => !entry.wasBuilt && entry.class);
    return unused.filter(
      (advice) => !unbuilt.some((entry) => this.wouldAdvise([advice], entry, Object.create(entry.class?.prototype))),
    );
  }

  /** Warns of advice that matches nothing, and of methods that a transaction misses only because types are erased. */
  doubt(unmatched: readonly Advice[]): void {
    const transactions = this.#advice.map(({ advice }) => advice).filter(({ kind }) => kind === 'interceptor');
    if (unmatched.length + transactions.length === 0) return;
    const { concrete } = this.#container.registry;
    const survey: Survey = { container: this.#container, names: this.names, methods: [], replaced: [], isOpen: false };
    for (const entry of concrete) {
      const { plan, product, definition } = entry;
      // A factory that has not run may yet make what the advice is for.
      const isUnknown = plan.isFactoryBean ? !product?.wasBuilt : !entry.wasBuilt && !plan.constructs;
      survey.isOpen ||= isUnknown && !definition.infrastructure && !entry.types.includes(AopInfrastructure);
      // A plain object may be a large table, and is left out.
      const bean = entry.class && Object.create(entry.class.prototype);
      if (this.#isEligible(entry, bean)) survey.methods.push(this.#methods(entry, bean));
      else if (definition.infrastructure && 'value' in definition)
        for (const type of definedTypes(entry).filter(isClass))
          survey.replaced.push(...this.#methods(entry, Object.create(type.prototype)));
      const built = this.#container.singletons.slots.get(entry)?.target;
      if (this.#isEligible(entry, built))
        doubtFields(transactions, built, { beanNames: this.#beanNames(entry), definedAs: definedTypes(entry) }, survey);
    }
    for (const advice of unmatched) doubtUnmatched(advice, survey);
    doubtErased(
      transactions.filter((one) => !unmatched.includes(one)),
      this.#standing,
      survey,
    );
  }

  #isEligible(entry: Entry, bean: unknown): bean is object {
    if (!canBeAdvised(bean) || this.#aspects.has(entry) || entry.definition.infrastructure) return false;
    const types = typesOf(classOf(bean));
    if ([AopInfrastructure, Advisor, Introduction, FactoryBean].some((type) => types.includes(type))) return false;
    return !isPostProcessor(bean) && !methodOf(bean, 'postProcessBeanFactory');
  }

  #beanNames({ name }: Entry): string[] {
    return [name, ...this.#container.registry.aliasesOf(name)];
  }

  #methods(entry: Entry, bean: object): Method[] {
    return methodsOf(bean, this.#beanNames(entry), definedTypes(entry));
  }

  /** Tells, once for each class, of the marks that can have no effect. */
  #audit(entry: Entry, type: AbstractClass | undefined): void {
    if (!type || this.#audited.has(type)) return;
    this.#audited.add(type);
    tell(entry, [
      ...lostAnnotations(type),
      ...(this.#standing.mayApply(type) ? this.#standing.prepare(type, entry.source) : []),
    ]);
  }

  /** Once for each definition, since what an instance has bound depends on when it was made. */
  #auditFields(entry: Entry, bean: object): void {
    const type = classOf(bean);
    if (!type || this.#auditedFields.has(entry) || !this.#standing.mayApply(type)) return;
    this.#auditedFields.add(entry);
    tell(entry, this.#standing.lostFields(type, bean));
  }

  #adviceFor(bean: object): Advice[] {
    const advice = this.#advice.map((placed) => placed.advice);
    // Innermost among equals, so that retrying advice gets a new transaction for each try.
    return this.#standing.mayApply(classOf(bean)) ? [...advice, this.#standing] : advice;
  }

  #skips(hook: ProcessorHook, entry: Entry, bean: unknown): boolean {
    const type = entry.markedClass(bean);
    if (type !== entry.plan.class) this.#audit(entry, type);
    const standing = this.#standing.mayApply(type);
    if (hook === 'postProcessAfterInstantiation') return !standing || !this.#isEligible(entry, bean);
    if (!standing && this.#advice.length === 0 && this.#introductions.length === 0) return true;
    if (!this.#isEligible(entry, bean) || this.#earlyProxied.has(bean)) return true;
    return (
      !this.#introductions.some(({ fits }) => fits(classOf(bean))) &&
      !this.wouldAdvise(this.#adviceFor(bean), entry, bean)
    );
  }

  #options(methods: readonly Method[]): ProxyOptions {
    return {
      beanNames: methods[0]?.beanNames ?? [],
      owner: this.#container.owner,
      exposeProxy: this.exposeProxy,
      nameOf: this.names.nameOf,
    };
  }

  /** Runs before init methods do, so that those too can call a transactional method of their own. */
  #prepare(bean: object): void {
    const { entry } = currentCreation() as Creation;
    const type = classOf(bean) as AbstractClass;
    this.#audit(entry, type);
    this.#auditFields(entry, bean);
    const methods = this.#methods(entry, bean);
    coverSelfCalls(bean, weave(methods, this.#adviceFor(bean)), this.#options(methods));
  }

  #wrap(bean: object): object {
    const creation = currentCreation() as Creation;
    // The product of a FactoryBean comes here without being prepared.
    this.#auditFields(creation.entry, bean);
    const methods = this.#methods(creation.entry, bean);
    const weaving = weave(methods, this.#adviceFor(bean));
    const introductions = this.#introductions.filter(({ fits }) => fits(classOf(bean)));
    for (const matched of weaving.values()) for (const { advice } of matched) this.#used.add(advice);
    if (creation.step) creation.step.set(describe(weaving, this.#adviceFor(bean), introductions));
    const options = this.#options(methods);
    coverSelfCalls(bean, weaving, options);
    watchSelfCalls(bean, weaving, options.owner);
    return createProxy(
      bean,
      methods,
      weaving,
      introductions.map(({ mixin }) => mixin()),
      options,
    );
  }
}

const definedTypes = (entry: Entry): readonly BeanType[] => toList((entry.factory ?? entry).plan.definition.type);

function tell(entry: Entry, warnings: readonly string[]): void {
  for (const warning of warnings) warn(`'${entry.name}' (${entry.source}): ${warning}`);
}

/** Which advisors apply to which methods, outermost first. */
function describe(
  weaving: Weaving,
  all: readonly Advice[],
  introductions: readonly CompiledIntroduction[],
): Record<string, string[]> {
  const methods = new Map<string, Set<string>>();
  for (const advice of sortAdvice(all)) {
    for (const [{ name }, matched] of weaving) {
      if (matched.some((one) => one.advice === advice))
        methods.set(advice.aspect, (methods.get(advice.aspect) ?? new Set<string>()).add(name));
    }
  }
  for (const { aspect } of introductions) methods.set(aspect, methods.get(aspect) ?? new Set());
  return {
    [Attr.beanAdvisors]: [...methods.keys()],
    [Attr.beanAdvisedMethods]: [...methods.values()].map((names) => [...names].join(',')),
  };
}
