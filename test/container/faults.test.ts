import { setTimeout as sleep } from 'node:timers/promises';
import {
  Advisor,
  ApplicationContext,
  Autowired,
  BeanCreationError,
  BeanCurrentlyInCreationError,
  Inject,
  ref,
  Service,
} from 'beanscope';
import { createTestContext } from 'beanscope/testing';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure, newContext, started } from '../support/files.js';

class Node {
  constructor(...needs) {
    this.needs = needs;
  }
}

test('two async factories that need each other fail with the path', async () => {
  const needing = (other) => ({ factory: async () => ({}), args: [ref(other)] });
  await expect(started([], { a: needing('b'), b: needing('a') })).rejects.toThrow('a -> b -> a');
});

test('factories that look each other up after an await do not hang, also from two look-ups at once', async () => {
  const asking = (other) => ({
    lazy: true,
    args: [ref(ApplicationContext)],
    factory: (context) => sleep(1).then(() => context.getBeanAsync(other)),
  });
  const context = await started([], { a: asking('b'), b: asking('a') });
  await expect(context.getBeanAsync('a')).rejects.toThrow('a -> b -> a');
  const outcomes = await Promise.allSettled([context.getBeanAsync('a'), context.getBeanAsync('b')]);
  expect(outcomes.map(({ reason }) => reason)).toEqual([
    expect.any(BeanCurrentlyInCreationError),
    expect.any(BeanCurrentlyInCreationError),
  ]);
});

test('a diamond and concurrent look-ups build an async singleton once', async () => {
  let built = 0;
  const side = { class: Node, lazy: true, args: [ref('base')] };
  const context = await started([], {
    base: { lazy: true, factory: () => sleep(5).then(() => ({ number: ++built })) },
    left: side,
    right: side,
    top: { class: Node, lazy: true, args: [ref('left'), ref('right')] },
  });
  expect(() => context.getBean('left')).toThrow('getBeanAsync');
  const [top, right, base] = await Promise.all(['top', 'right', 'base'].map((name) => context.getBeanAsync(name)));
  expect(built).toBe(1);
  expect(top.needs[0].needs[0] === base && top.needs[1] === right && context.getBean('top') === top).toBe(true);
});

test.each(['args', 'properties'])('a 10,000-deep chain of %s starts and closes, traced', async (how) => {
  let disposed = 0;
  class Link extends Node {
    [Symbol.dispose]() {
      disposed++;
    }
  }
  const { context, spans } = await createTestContext((made) => {
    for (let n = 0; n < 10_000; n++)
      made.define(`n${n}`, { class: Link, [how]: how === 'args' ? [ref(`n${n + 1}`)] : { next: ref(`n${n + 1}`) } });
    made.define('n10000', { factory: async () => 'end' });
  });
  expect(spans('bean.create')).toHaveLength(10_001);
  await context.close();
  expect(disposed).toBe(10_000);
});

test('a value bean is never walked, however large', async () => {
  let reads = 0;
  const counted = new Proxy({}, new Proxy({}, { get: () => void reads++ }));
  const rows = Array(100_000).fill(counted);
  const { context } = await createTestContext((made) => {
    made
      .define('rows', { value: rows })
      .define('table', { value: { rows } })
      .define('user', { class: Node, args: [ref('rows'), ref('table')] });
    made.define('advisor', { value: new Advisor('execution(* *(..))', (joinPoint) => joinPoint.proceed()) });
  });
  expect(context.getBean(Node).needs[0] === rows).toBe(true);
  expect(reads).toBe(0);
});

test('a bean that throws on unknown reads, or that answers to any name, is left alone', async () => {
  const strict = new Proxy(
    { port: 1 },
    {
      get(target, key) {
        if (!(key in target)) throw new Error(`unknown key ${String(key)}`);
        return target[key];
      },
    },
  );
  const calls = [];
  const client = new Proxy({}, { get: (_, key) => () => calls.push(key) });
  const { context } = await createTestContext((made) => {
    made
      .define('strict', { value: strict })
      .define('made', { factory: () => strict })
      .define('client', { factory: () => client });
    made.define('user', { class: Node, args: [ref('strict'), ref('made'), ref('client')] });
  });
  expect(
    context
      .getBean(Node)
      .needs.slice(0, 2)
      .map(({ port }) => port),
  ).toEqual([1, 1]);
  await context.close();
  expect(calls).toEqual([]);
});

test('a class that a circular import left undefined is explained', async () => {
  class Early {
    @Autowired(undefined) late;
  }
  await expect(started([Early])).rejects.toThrow(/Early\.late is undefined.*circular import.*\(\) => TheClass/s);
  expect(() => newContext().register(undefined)).toThrow('circular import');
});

test('all missing and ambiguous dependencies are reported together, before any bean is built', async () => {
  let built = 0;
  class PaymentGateway {
    number = ++built;
  }
  class CardGateway extends PaymentGateway {}
  class BankGateway extends PaymentGateway {}
  @Service()
  class OrderService {
    @Autowired(PaymentGateway) gateway;
    @Autowired('cardGatway') spare;
  }
  @Inject(OrderService)
  class CheckoutController extends Node {}
  const error = await failure(started([CardGateway, BankGateway, CheckoutController, OrderService]));
  expect(built).toBe(0);
  expect(error.errors.map(({ name }) => name)).toEqual(['NoUniqueBeanDefinitionError', 'NoSuchBeanDefinitionError']);
  expect(error.errors[0].message.replace(/\(test\/.*?\)/g, '(place)')).toBe(
    [
      'OrderService.gateway needs one PaymentGateway, and there are two:',
      '  cardGateway  (place)',
      '  bankGateway  (place)',
      "Mark one @Primary(), or choose with @Qualifier('cardGateway').",
      'Bean: orderService (place)',
      'Needed by: checkoutController -> orderService',
    ].join('\n'),
  );
  expect(error.message).toMatch(
    /Did you mean 'cardGateway'\?\n +Bean: orderService \(test\/container\/faults\.test\.ts:\d+\)/,
  );
});

test("a failed start destroys what it built, and keeps the app's error as the cause", async () => {
  const events = [];
  const cause = new RangeError('no luck');
  const error = await failure(
    started([], {
      first: { factory: () => ({ [Symbol.asyncDispose]: () => sleep(1).then(() => events.push('disposed')) }) },
      user: { class: Node, args: [ref('broken')] },
      broken: { factory: () => Promise.reject(cause) },
    }),
  );
  expect(error).toBeInstanceOf(BeanCreationError);
  expect(error.cause).toBe(cause);
  expect(error.message).toContain('Needed by: user -> broken');
  expect(events).toEqual(['disposed']);
});

test('on random graphs each singleton is built once, after what it needs, and destroyed before it', async () => {
  const bean = fc.record({
    edges: fc.array(fc.tuple(fc.nat(), fc.constantFrom('args', 'properties', 'dependsOn')), { maxLength: 4 }),
    isAsync: fc.boolean(),
    lazy: fc.boolean(),
    place: fc.nat(),
  });
  const property = fc.asyncProperty(fc.array(bean, { minLength: 1, maxLength: 25 }), async (graph) => {
    const [ready, destroyed] = [[], []];
    const needs = (n, how) =>
      n === 0 ? [] : graph[n].edges.filter((edge) => !how || edge[1] === how).map(([to]) => `b${to % n}`);
    const context = new ApplicationContext();
    for (const n of [...graph.keys()].sort((a, b) => graph[a].place - graph[b].place)) {
      const note = (list) => () =>
        graph[n].isAsync ? Promise.resolve().then(() => list.push(`b${n}`)) : list.push(`b${n}`);
      context.define(`b${n}`, {
        factory: () => ({ afterPropertiesSet: note(ready), end: note(destroyed) }),
        args: needs(n, 'args').map((name) => ref(name)),
        properties: Object.fromEntries(needs(n, 'properties').map((name) => [name, ref(name)])),
        dependsOn: needs(n, 'dependsOn'),
        destroyMethod: 'end',
        lazy: graph[n].lazy,
      });
    }
    await context.refresh();
    const names = graph.map((_, n) => `b${n}`);
    await Promise.all(names.toReversed().map((name) => context.getBeanAsync(name)));
    await context.close();
    expect([ready.toSorted(), destroyed.toSorted()]).toEqual([names.toSorted(), names.toSorted()]);
    for (const [n, name] of names.entries()) {
      for (const needed of needs(n))
        expect([
          ready.indexOf(needed) < ready.indexOf(name),
          destroyed.indexOf(name) < destroyed.indexOf(needed),
        ]).toEqual([true, true]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test('on random graphs with property cycles every holder has the one proxy', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 1, maxLength: 12 }),
    fc.boolean(),
    async (graph, lazy) => {
      class Peer {
        peers;
        async afterPropertiesSet() {}
        work() {}
      }
      const context = new ApplicationContext().define('advisor', {
        value: new Advisor('execution(* work())', () => 'advised'),
      });
      const peersOf = (n) => graph[n].map((to) => `b${to % graph.length}`);
      for (const n of graph.keys())
        context.define(`b${n}`, { class: Peer, lazy, properties: { peers: peersOf(n).map((name) => ref(name)) } });
      await context.refresh();
      for (const [n, bean] of (await Promise.all(graph.map((_, n) => context.getBeanAsync(`b${n}`)))).entries()) {
        expect(bean.work()).toBe('advised');
        expect(peersOf(n).every((name, index) => bean.peers[index] === context.getBean(name))).toBe(true);
      }
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 150 });
});
