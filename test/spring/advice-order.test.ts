import { After, AfterReturning, AfterThrowing, AopContext, Around, Aspect, Before } from 'beanscope';
import { describe, expect, test } from 'vitest';
import { startXml } from '../support/files.js';
import { classNamed, decorate, javaName, table } from './table.js';

class AdviceError extends Error {}
class TargetError extends Error {}

const pointcut = 'execution(* work*(..))';
const decorators = {
  around: Around,
  before: Before,
  after: After,
  afterReturning: AfterReturning,
  afterThrowing: AfterThrowing,
};

/** Bodies are generators, so that one text serves as a synchronous and as an async method. */
const runners = {
  synchronous: (body) =>
    function (...args) {
      const steps = body.apply(this, args);
      for (let step = steps.next(); !step.done; ) step = steps.next(step.value);
    },
  async: (body) =>
    async function (...args) {
      const steps = body.apply(this, args);
      await null;
      for (let step = steps.next(); !step.done; )
        step = await Promise.resolve(step.value).then(
          (value) => steps.next(value),
          (error) => steps.throw(error),
        );
    },
};

function targetClass(events, method) {
  const type = classNamed('Target');
  const rests = {
    work: () => {},
    workAndThrow: () => {
      throw new TargetError();
    },
    workViaThis: (self) => self.work(),
    plainViaThis: (self) => self.work(),
    workViaProxy: () => AopContext.currentProxy().work(),
  };
  for (const [name, rest] of Object.entries(rests)) {
    type.prototype[name] = method(function* () {
      events.push(`target.${name}`);
      yield rest(this);
    });
  }
  return type;
}

function aspectClass({ name, order, advice, failIn, around }, style, events, method) {
  const log = (what) => {
    events.push(`${name}.${what}`);
    if (what === failIn) throw new AdviceError();
  };
  const type = classNamed(name);
  for (const kind of advice) {
    type.prototype[kind] = method(function* (joinPoint) {
      if (kind !== 'around') return log(kind);
      log('around-enter');
      if (around === 'skip') return;
      try {
        yield joinPoint.proceed();
        if (around === 'twice') yield joinPoint.proceed();
      } catch (error) {
        log('around-throw');
        if (around === 'swallow') return;
        throw error;
      }
      log('around-return');
    });
  }
  if (style === 'xml') return type;
  for (const kind of advice.toReversed()) decorate(decorators[kind](pointcut), type, kind);
  if (order !== null) type.prototype.getOrder = () => order;
  decorate(Aspect(), type);
  return type;
}

function xmlAspect({ name, order, advice }) {
  const elements = advice.map(
    (kind) =>
      `<aop:${kind.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} method="${kind}" pointcut="${pointcut}"/>`,
  );
  return `<aop:aspect ref="${name}" ${order === null ? '' : `order="${order}"`}>${elements.join('')}</aop:aspect>`;
}

describe.each(Object.entries(runners))('%s methods and advice', (_, method) => {
  test.each(table('advice-order').cases.map((one) => [one.id, one]))('%s', async (_, one) => {
    const { style, aspects, exposeProxy, call } = one;
    const events = [];
    const types = {
      Target: targetClass(events, method),
      ...Object.fromEntries(aspects.map((aspect) => [aspect.name, aspectClass(aspect, style, events, method)])),
    };
    const config =
      style === 'xml'
        ? `<aop:config expose-proxy="${exposeProxy}">${aspects.map(xmlAspect).join('')}</aop:config>`
        : `<aop:aspectj-autoproxy expose-proxy="${exposeProxy}"/>`;
    const context = await startXml(
      Object.keys(types)
        .map((name) => `<bean id="${name}" class="${name}"/>`)
        .join('') + config,
      types,
    );
    let error = null;
    try {
      await context.getBean('Target')[call]();
    } catch (thrown) {
      error = javaName(thrown);
    }
    const expected = one.modern ?? one;
    expect({ events, error }).toEqual({ events: expected.events, error: expected.error });
  });
});
