import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { Advisor, isAopProxy } from 'beanscope';
import { captureSpans } from 'beanscope/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failure, started } from '../support/files.js';

describe.each(['untraced', 'traced'])('an advised bean, %s', (mode) => {
  async function advised(target, pointcut = 'bean(subject)') {
    if (mode === 'traced') onTestFinished(captureSpans().stop);
    const calls = [];
    const advice = { around: (joinPoint) => calls.push(joinPoint.signature.name) && joinPoint.proceed(), after() {} };
    const context = await started([], {
      subject: { value: target },
      advisor: { value: new Advisor(pointcut, advice) },
    });
    return { proxy: context.getBean('subject'), calls };
  }

  class Counter {
    #count = 0;
    label = 'clicks';
    arrow = () => ++this.#count;
    constructor() {
      this.bound = this.bound.bind(this);
    }
    get count() {
      return this.#count;
    }
    set count(count) {
      this.#count = count;
    }
    bump(by, _reason) {
      this.#count += by;
      return this;
    }
    async later() {
      return this;
    }
    bound() {
      return this.bump(1).label;
    }
    *[Symbol.iterator]() {
      yield* [this.#count, this.label];
    }
    async *[Symbol.asyncIterator]() {
      yield this.#count;
    }
  }

  test('keeps #private members, accessors and fields', async () => {
    const target = new Counter();
    const { proxy, calls } = await advised(target);
    Object.assign(proxy, { count: 5, label: 'taps', added: true });
    proxy.bump(2);
    expect([proxy.count, target.count, target.label, target.added, proxy.added]).toEqual([7, 7, 'taps', true, true]);
    target.label = 'again';
    expect([proxy.label, 'label' in proxy, 'other' in proxy]).toEqual(['again', true, false]);
    expect(JSON.parse(JSON.stringify(proxy))).toMatchObject({ label: 'again' });
    expect(inspect(proxy)).toBe(inspect(target));
    expect(calls).toEqual(['bump']);
  });

  test('hands out a callable client or a class whole, from a getter or a plain object', async () => {
    const client = Object.assign(() => 'called', { get: () => 'got' });
    class Holder {
      #client = client;
      get client() {
        return this.#client;
      }
      get Model() {
        return Counter;
      }
      get self() {
        return this;
      }
      work() {}
    }
    const { proxy } = await advised(new Holder());
    expect([proxy.client === client, proxy.Model === Counter, proxy.self === proxy]).toEqual([true, true, true]);
    expect(Object.keys(proxy)).toEqual([]);
    const { proxy: plain } = await advised({ client });
    expect([plain.client(), plain.client.get()]).toEqual(['called', 'got']);
  });

  test('is a separate object of the same class, whose methods look the same', async () => {
    class Derived extends Counter {}
    const target = new Derived();
    const { proxy, calls } = await advised(target);
    expect([proxy instanceof Derived, proxy.constructor === Derived, proxy === target, isAopProxy(proxy)]).toEqual([
      true,
      true,
      false,
      true,
    ]);
    expect([proxy.bump.name, proxy.bump.length, Object.is(proxy.bump, proxy.bump)]).toEqual(['bump', 2, true]);
    const { bump } = proxy;
    bump(1);
    expect([target.count, calls]).toEqual([1, ['bump']]);
  });

  test('gives itself for `return this`, from any method', async () => {
    for (const pointcut of ['bean(subject)', 'execution(* bound())']) {
      const { proxy } = await advised(new Counter(), pointcut);
      expect([proxy.bump(1) === proxy, (await proxy.later()) === proxy]).toEqual([true, true]);
    }
  });

  test('advises a bound method, and neither an arrow field nor a call through this', async () => {
    const { proxy, calls } = await advised(new Counter());
    expect([proxy.arrow(), proxy.bound(), calls]).toEqual([1, 'clicks', ['bound']]);
  });

  test('keeps symbol-named generators and async iterators', async () => {
    const { proxy, calls } = await advised(new Counter());
    const items = [...proxy];
    for await (const item of proxy) items.push(item);
    expect([items, calls]).toEqual([
      [0, 'clicks', 0],
      ['[Symbol.iterator]', '[Symbol.asyncIterator]'],
    ]);
  });

  test('may be a Map or an EventEmitter', async () => {
    const { proxy: cache, calls } = await advised(new (class Cache extends Map {})());
    expect([cache.set('a', 1).set('b', 2).size, [...cache], calls.slice(0, 2)]).toEqual([
      2,
      [
        ['a', 1],
        ['b', 2],
      ],
      ['set', 'set'],
    ]);
    const target = new (class Bus extends EventEmitter {})();
    const { proxy: bus } = await advised(target);
    const heard = [];
    bus.once('ping', (value) => heard.push(value)).emit('ping', 1);
    target.emit('ping', 2);
    expect([heard, bus.listenerCount('ping')]).toEqual([[1], 0]);
  });

  test('may be frozen, or a plain object', async () => {
    const { proxy, calls } = await advised(
      Object.freeze({
        rate: 2,
        times(n) {
          return n * this.rate;
        },
      }),
    );
    expect([proxy.times(4), Object.keys(proxy).sort(), calls]).toEqual([8, ['rate', 'times'], ['times']]);
    expect(() => Object.assign(proxy, { rate: 3 })).toThrow(TypeError);
    expect((await advised(Object.freeze(new Counter()))).proxy.bump(3).count).toBe(3);
  });

  test('may be a proxy itself', async () => {
    const twice = async (target) => advised((await advised(target)).proxy);
    const { proxy, calls } = await twice(new Counter());
    expect([proxy.arrow(), proxy.bump(1) === proxy, proxy.count, calls]).toEqual([1, true, 2, ['bump']]);
    const plain = await twice({ work: () => 'done' });
    expect([plain.proxy.work(), plain.calls]).toEqual(['done', ['work']]);
  });

  test('throws the very same value', async () => {
    const { proxy } = await advised({
      fail(thrown) {
        throw thrown;
      },
      reject: async (thrown) => Promise.reject(thrown),
    });
    for (const thrown of [Object.freeze(new Error('x')), 'text', undefined, Object.create(null)]) {
      expect(await failure(() => proxy.fail(thrown))).toBe(thrown);
      expect(await failure(() => proxy.reject(thrown))).toBe(thrown);
    }
  });

  test('does not run a thenable that it returns', async () => {
    let runs = 0;
    // biome-ignore lint/suspicious/noThenProperty: this is a query builder
    const builder = { then: (resolve) => resolve(++runs) };
    const { proxy } = await advised({ query: () => builder });
    expect(proxy.query() === builder).toBe(true);
    await new Promise(setImmediate);
    expect(runs).toBe(0);
  });

  test('is left alone when nothing matches, or when it is a built-in', async () => {
    for (const [target, pointcut] of [
      [new Counter(), 'execution(* nothing())'],
      [[1]],
      [new Date()],
      [new Map()],
      [() => {}],
    ]) {
      expect((await advised(target, pointcut)).proxy).toBe(target);
    }
  });
});
