import { BeanFactory, Component, FactoryBean, inner, Profile, ref, Token, value } from 'beanscope';
import { expect, test } from 'vitest';
import { failure, newContext, started } from '../support/files.js';

class Engine {
  constructor(power) {
    this.power = power;
  }
  static tuned(power) {
    return new Engine(power * 2);
  }
}

class Car {
  constructor(...parts) {
    this.parts = parts;
  }
}

test('a bean comes from a constructor, a factory, a method or a value', async () => {
  const settings = { power: 1 };
  const context = await started([], {
    built: { class: Engine, args: [10] },
    made: { factory: async (other) => new Engine(other.power + 1), args: [ref('built')] },
    byStatic: { class: Engine, factoryMethod: 'tuned', args: [6] },
    workshop: { value: { build: (power) => new Engine(power) } },
    byInstance: { factoryBean: 'workshop', factoryMethod: 'build', args: [13] },
    settings: { value: settings, aliases: ['options'] },
  });
  expect([...context.getBeansOfType(Engine)].map(([name, { power }]) => `${name} ${power}`)).toEqual([
    'built 10',
    'made 11',
    'byStatic 12',
    'byInstance 13',
  ]);
  expect(context.getBean('options')).toBe(settings);
});

test('dependencies are found inside collections, and other data keeps its identity', async () => {
  const data = { text: '${not.a.placeholder}' };
  const args = [
    [ref('engine')],
    new Map([['key', ref('engine')]]),
    { nested: { port: value('${port:80}', Number) } },
    inner({ class: Engine, args: [5] }),
    data,
  ];
  const context = await started([], { engine: { class: Engine }, car: { class: Car, args } });
  const engine = context.getBean(Engine);
  const { parts } = context.getBean(Car);
  expect(parts).toEqual([
    [engine],
    new Map([['key', engine]]),
    { nested: { port: 80 } },
    new Engine(5),
    { text: '${not.a.placeholder}' },
  ]);
  expect(parts[4]).toBe(data);
});

test('a bean is found by subclass, by token, and by name and type together', async () => {
  class Turbo extends Engine {}
  const Port = new Token('Port');
  const context = await started([], { turbo: { class: Turbo }, port: { value: 0, type: Port } });
  expect(context.getBean(Engine)).toBe(context.getBean('turbo', Turbo));
  expect(context.getBean(Port)).toBe(0);
  expect(context.getBeanNamesForType(Engine)).toEqual(['turbo']);
  expect(context.getBeansOfType(Car).size).toBe(0);
  expect(() => context.getBean('turbo', Car)).toThrow("'turbo' is asked for as a Car, and it is a Turbo");
});

test('a factory without a type can still be injected by the type that it makes', async () => {
  const context = await started([], {
    car: { class: Car, args: [ref(Engine)] },
    engine: { factory: async () => new Engine(3) },
  });
  expect(context.getBean(Car).parts).toEqual([context.getBean('engine')]);
});

test('hooks with common names count only on a class that opts in', async () => {
  const calls = [];
  class StorageClient {}
  for (const name of ['getObject', 'destroy', 'start', 'stop', 'close'])
    StorageClient.prototype[name] = () => calls.push(name);
  class EngineFactory extends FactoryBean {
    getObject = async () => new Engine(7);
  }
  const context = await started([StorageClient, EngineFactory]);
  expect(context.getBean('storageClient')).toBeInstanceOf(StorageClient);
  expect(context.getBean('engineFactory')).toEqual(new Engine(7));
  await context.close();
  expect(calls).toEqual([]);
});

test('profiles and conditions decide which beans exist', async () => {
  @Component()
  @Profile('eu & !test')
  class Privacy {}
  const definitions = {
    fallback: { class: Engine, condition: ({ containsBean }) => !containsBean(Engine) },
    real: { class: Engine, profile: ['us', 'asia'] },
    flagged: { value: 1, condition: ({ environment }) => environment.getProperty('flag') === 'on' },
    plain: { value: 1, profile: 'default' },
  };
  const names = async (options) => (await started([Privacy], definitions, options)).getBeanDefinitionNames();
  expect(await names({})).toEqual(['fallback', 'plain']);
  expect(await names({ profiles: ['eu'], properties: { flag: 'on' } })).toEqual(['privacy', 'fallback', 'flagged']);
  expect(await names({ properties: { 'spring.profiles.active': 'eu, test, us' } })).toEqual(['fallback', 'real']);
  await expect(started([], { odd: { value: 1, profile: 'a & b | c' } })).rejects.toThrow('is no profile expression');
});

test('a BeanFactory builds a bean only when it is asked for', async () => {
  const events = [];
  const factory = new BeanFactory().addBeanPostProcessor({
    postProcessAfterInitialization: (_, name) => void events.push(name),
  });
  for (const name of ['used', 'unused'])
    factory.define(name, { factory: () => ({ [Symbol.dispose]: () => events.push(`disposed ${name}`) }) });
  expect(events).toEqual([]);
  expect(factory.getBean('used')).toBe(factory.getBean('used'));
  await factory.close();
  expect(events).toEqual(['used', 'disposed used']);
  expect(() => factory.getBean('used')).toThrow('is closed');
});

test('a factory post-processor changes definitions, and not the objects that the app passed', async () => {
  const properties = { power: 1 };
  const tuner = {
    postProcessBeanFactory: async (factory) =>
      void Object.assign(factory.getBeanDefinition('engine').properties, { power: 2 }),
  };
  const context = await started([], { engine: { class: Engine, properties }, tuner: { value: tuner } });
  expect([context.getBean(Engine).power, properties.power]).toEqual([2, 1]);
});

test('prototypes are new each time, also once their plan is kept', async () => {
  const context = await started([], {
    shared: { class: Engine },
    own: { class: Engine, scope: 'prototype', args: [1], properties: { power: ref('shared') } },
    car: { class: Car, scope: 'prototype', args: [ref('own'), ref('shared')] },
  });
  const cars = [1, 2, 3].map(() => context.getBean(Car));
  expect(new Set([...cars, ...cars.map(({ parts }) => parts[0])]).size).toBe(6);
  for (const { parts } of cars)
    expect([parts[0].power, parts[1]].every((part) => part === context.getBean('shared'))).toBe(true);
});

test.each([
  [{ clas: Engine }, "unknown key 'clas'. Did you mean 'class'?"],
  [{ class: Engine, value: 1 }, 'more than one of class, factory, value'],
  [{}, 'needs one of class, factory and value'],
  [{ class: undefined }, 'circular import'],
])('a malformed definition is refused where it is written: %j', (definition, message) => {
  expect(() => newContext().define('bad', definition)).toThrow(message);
  expect(() => newContext().define('bad', definition)).toThrow(/definitions\.test\.ts:\d+/);
});

test('a name is used once, unless the later definition overrides', async () => {
  const context = newContext().define('engine', { value: 1 });
  expect(() => context.define('engine', { value: 2 })).toThrow('is defined twice');
  await context.define('engine', { value: 3, override: true }).refresh();
  expect(context.getBean('engine')).toBe(3);
  expect(() => context.define('late', { value: 4 })).toThrow('its definitions are fixed');
  expect((await failure(context.refresh())).message).toContain('only once');
});
