import { Advisor, createAnnotation } from 'beanscope';
import { expect, test } from 'vitest';
import { failure, started } from '../support/files.js';
import { classNamed, decorate, table } from './table.js';

const model = table('pointcuts');
const types = Object.fromEntries(
  model.annotations.map(({ name, inherited }) => [name, createAnnotation(name, { inherited })]),
);

function classOf(name) {
  if (types[name]) return types[name];
  const { extends: parent, annotations, methods } = model.classes.find((one) => one.name === name);
  const type = classNamed(name.split('.').at(-1), parent ? classOf(parent) : Object);
  for (const method of methods) {
    type.prototype[method.name] = Object.defineProperty(() => {}, 'length', { value: method.arity });
    for (const annotation of method.annotations) decorate(types[annotation](), type, method.name);
  }
  for (const annotation of annotations) decorate(types[annotation](), type);
  types[name] = type;
  return type;
}
for (const { name } of model.classes) classOf(name);

async function matchesOf(expression) {
  const advised = [];
  const advisor = new Advisor(expression, (joinPoint) =>
    advised.push(`${joinPoint.beanName}.${joinPoint.signature.name}`),
  );
  const definitions = Object.entries(model.beans).map(([name, type]) => [name, { class: types[type] }]);
  const context = await started([], { ...Object.fromEntries(definitions), advisor: { value: advisor } }, { types });
  for (const [bean, method] of model.joinPoints.map((point) => point.split('.'))) {
    context.getBean(bean)[method](...Array(types[model.beans[bean]].prototype[method].length).fill('x'));
  }
  return advised.sort();
}

/** The classes that declare a join point's method, the most derived first. */
function declarers(point) {
  const [bean, method] = point.split('.');
  const found = [];
  for (let type = model.beans[bean]; type; type = model.classes.find(({ name }) => name === type).extends) {
    if (Object.hasOwn(types[type].prototype, method)) found.push(type);
  }
  return found;
}
const declaredIn = (pattern) => (point) => pattern.test(declarers(point)[0]);
const isOrderService = (point) => /^(rushO|o)rderService\./.test(point);

/** For each quirk of Spring's, what a plain reading of the expression gives. Any other quirk is malformed, and refused. */
const plainReading = {
  'execution(* (@shop.meta.Tracked *).*(..))': (point) =>
    declarers(point).some((type) => /\.(OrderService|CardGateway)$/.test(type)),
  'within(shop.core.*)': declaredIn(/^shop\.core\./),
  'within(shop..Order*)': declaredIn(/\.Order\w+$/),
  'within(shop.order.OrderService)': declaredIn(/\.OrderService$/),
  'within(shop.core.BaseService)': declaredIn(/\.BaseService$/),
  'this(shop.order.OrderService)': isOrderService,
  'this(shop.billing.CreditNoteService)': (point) => point.startsWith('creditNotes.'),
  'target(shop.core.BaseService) && !target(shop.order.OrderService)': (point) =>
    /^(creditNotes|invoiceService)\./.test(point),
  'target(shop.order.OrderService) && within(shop.core.*)': (point) =>
    isOrderService(point) && declaredIn(/^shop\.core\./)(point),
  'not within(shop..*)': (point) => point.startsWith('clock.'),
};

test.each(model.cases.map((one) => [one.expression, one]))(
  '%s',
  async (expression, { matches, refused, reason = 'syntax', quirk }) => {
    const plain = quirk && plainReading[expression];
    if (plain) expect(await matchesOf(expression)).toEqual(model.joinPoints.filter(plain));
    else if (refused || quirk)
      expect(await failure(matchesOf(expression))).toMatchObject({
        name: 'PointcutError',
        reason,
        message: expect.stringMatching(/\n +\^/),
      });
    else expect(await matchesOf(expression)).toEqual(matches);
  },
);

test.each([
  ['within(*..shop.*)', 'bean(missing)'],
  ['execution(* *..util..*(..))', 'bean(missing)'],
  ['within(*..*.*)', 'within(shop.*..*)'],
  ['within(!@shop.meta.Tracked shop..*)', 'within(shop..*) && !@within(shop.meta.Tracked)'],
  ['within(!@shop.meta.Tracked @shop.meta.Secured *)', '@within(shop.meta.Secured) && !@within(shop.meta.Tracked)'],
  ['within(@shop.meta.Tracked (shop.order.*) || util.*)', 'within(shop.order.OrderService) || bean(clock)'],
  ['within(@shop.meta.Tracked !shop.order.* || util.*)', 'bean(*Gateway) || bean(clock)'],
  ['within(@(shop.meta.Tracked || shop.meta.Store) *)', '@within(shop.meta.Tracked) || @within(shop.meta.Store)'],
  ['within(@(shop.meta.S*) *)', '@within(shop.meta.Secured) || @within(shop.meta.Store)'],
  ['execution(@(shop..*) * *(..))', 'execution(@(shop.meta.Audited || shop.meta.Cached || shop.meta.Timed) * *(..))'],
  ['execution(@shop.meta.A* * *(..))', '@annotation(shop.meta.Audited)'],
  ['within((shop.order.OrderService || util.Clock)+)', 'within(shop.order.OrderService+ || util.Clock)'],
  ['execution(* (shop.core.BaseRepository || util.Clock)+.*(..))', 'bean(orderRepository) || bean(clock)'],
  ['target(*) && this(*)', 'bean(*)'],
])('%s is the same as %s', async (expression, plain) => {
  expect(await matchesOf(expression)).toEqual(await matchesOf(plain));
});
