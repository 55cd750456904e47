import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ApplicationContext,
  Bean,
  ContextRefreshedEvent,
  ContextStartedEvent,
  EventListener,
  MessageSource,
  Order,
  PropertySource,
  ref,
  SmartLifecycle,
} from 'beanscope';
import { createTestContext } from 'beanscope/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { failure, folderWith, newContext, started } from '../support/files.js';

afterEach(() => vi.unstubAllEnvs());

class Ordered {
  constructor(id) {
    this.id = id;
  }
}
class RushOrdered extends Ordered {}
class Shipped {}

test('listeners hear the events of their type, in order, and what they return is published', async () => {
  const heard = [];
  class Listeners {
    @EventListener(Ordered) @Order(2) async second({ id }) {
      await sleep(1);
      heard.push(`second ${id}`);
      return id === 2 ? new Shipped() : undefined;
    }
    @EventListener(Ordered) @Order(1) #first({ id }) {
      heard.push(`first ${id}`);
    }
    @EventListener(RushOrdered, { condition: ({ id }) => id > 1 }) rush({ id }) {
      heard.push(`rush ${id}`);
    }
    @EventListener([Shipped, ContextRefreshedEvent]) other(event) {
      heard.push(event.constructor.name);
    }
  }
  const context = await started([Listeners]);
  const remove = context.addApplicationListener(Ordered, ({ id }) => heard.push(`added ${id}`));
  await context.publishEvent(new RushOrdered(1));
  remove();
  await context.publishEvent(new RushOrdered(2));
  expect(heard).toEqual([
    'ContextRefreshedEvent',
    'first 1',
    'second 1',
    'added 1',
    'first 2',
    'second 2',
    'Shipped',
    'rush 2',
  ]);
  context.addApplicationListener(Shipped, () => Promise.reject(new Error('refused')));
  await expect(context.publishEvent(new Shipped())).rejects.toThrow('refused');
});

test('every step of a life may be async, and has its span', async () => {
  const events = [];
  const slowly = (what) => () => sleep(1).then(() => void events.push(what));
  class Server extends SmartLifecycle {}
  const steps = ['setPort', 'setBeanName', 'afterPropertiesSet', 'open', 'start', 'stop', 'shut'];
  for (const name of steps) Server.prototype[name] = slowly(name);
  const { context, spans } = await createTestContext((made) => {
    made.define('server', { class: Server, properties: { port: 1 }, initMethod: 'open', destroyMethod: 'shut' });
    made.define('processor', {
      value: { postProcessBeforeInitialization: slowly('before'), postProcessAfterInitialization: slowly('after') },
    });
    made.define('early', { value: { postProcessBeanFactory: slowly('factory') } });
  });
  await context.close();
  expect(events).toEqual([
    'factory',
    'setPort',
    'setBeanName',
    'before',
    'afterPropertiesSet',
    'open',
    'after',
    'start',
    'stop',
    'shut',
  ]);
  const own = spans().filter(({ attributes }) => attributes['beanscope.bean.name'] === 'server');
  expect(own.map(({ event, parent }) => `${parent.event} > ${event}`)).toEqual([
    'context.refresh > bean.create',
    ...['instantiate', 'inject', 'aware', 'post_process', 'init', 'init', 'post_process'].map(
      (step) => `bean.create > bean.${step}`,
    ),
    'context.refresh > bean.start',
    'context.close > bean.stop',
    'context.close > bean.destroy',
  ]);
  expect(spans('factory.post_process')).toHaveLength(1);
});

test('start() and stop() reach beans that do not start by themselves', async () => {
  const events = [];
  class Worker extends SmartLifecycle {
    isAutoStartup = () => false;
    start = () => events.push('start');
    stop = () => events.push('stop');
  }
  const context = await started([Worker]);
  context.addApplicationListener(ContextStartedEvent, () => events.push('started'));
  await context.start();
  await context.stop();
  await context.close();
  expect(events).toEqual(['start', 'started', 'stop']);
});

test('await using closes the context', async () => {
  const events = [];
  {
    await using context = new ApplicationContext();
    await context
      .define('file', {
        factory: () => ({ [Symbol.asyncDispose]: () => sleep(1).then(() => events.push('disposed')) }),
      })
      .refresh();
  }
  expect(events).toEqual(['disposed']);
});

test('a close during the start stops it, and destroys what was being built', async () => {
  const events = [];
  const context = newContext();
  context.define('slow', {
    factory: () => sleep(10).then(() => ({ [Symbol.dispose]: () => events.push('disposed') })),
  });
  context.define('never', { factory: () => events.push('built') });
  const starting = failure(context.refresh());
  await context.close();
  expect((await starting).message).toContain('closed');
  expect(events).toEqual(['disposed']);
});

test('a post-processor from a factory without a type works, or says why it cannot', async () => {
  class Stamper {
    postProcessAfterInitialization(bean) {
      bean.stamped = true;
    }
  }
  class Config {
    @Bean() stamper() {
      return new Stamper();
    }
  }
  expect(
    (await started([], { stamper: { factory: () => new Stamper() }, shipped: { class: Shipped } })).getBean(Shipped)
      .stamped,
  ).toBe(true);
  await expect(started([Shipped, Config])).rejects.toThrow(
    "'shipped' was built without it. Declare what its factory makes: type: Stamper, or @Bean(Stamper)",
  );
});

test('a bean that a post-processor needs is recorded as built too early', async () => {
  class Needy {
    postProcessAfterInitialization() {}
  }
  const { spans } = await createTestContext((context) =>
    context.register(Shipped).define('needy', { class: Needy, args: [ref(Shipped)] }),
  );
  expect(spans('context.refresh')[0].attributes).toMatchObject({
    'beanscope.context.early_beans': ['shipped'],
    'beanscope.context.early_bean_misses': ['needy'],
  });
});

test('properties come from the option, the process, the latest file and the parent, in that order', async () => {
  const folder = folderWith({
    'a.properties': 'app.one=a\napp.two=a\napp.three=a\napp.four=a ${app.five}\nuser=a',
    'b.json': '{ "app": { "one": "b", "two": "b", "three": "b", "id": 12345678901234567890, "list": [1.10, 2] } }',
    '.env': '# note\nexport APP_POOL_SIZE="5"\n',
  });
  vi.stubEnv('APP_ONE', 'process').stubEnv('APP_TWO', 'process').stubEnv('USER', 'process');
  @PropertySource(join(folder, 'b.json'))
  @PropertySource('missing.properties', { optional: true })
  class Config {}
  const parent = await started([], {}, { properties: { 'app.four': 'parent', 'app.five': 'parent' } });
  const context = newContext({ parent, properties: { app: { one: 'option' } } }).register(Config);
  const { environment } = context;
  environment.load(join(folder, 'a.properties')).load(join(folder, '.env'));
  await context.refresh();
  const keys = [
    'app.one',
    'app.two',
    'app.three',
    'app.four',
    'user',
    'app.id',
    'app.list',
    'app.list[1]',
    'constructor',
  ];
  expect(keys.map((key) => environment.getProperty(key))).toEqual([
    'option',
    'process',
    'b',
    'a parent',
    'a',
    '12345678901234567890',
    '1.10,2',
    '2',
    undefined,
  ]);
  expect(environment.getRequiredProperty('app.pool-size', Number)).toBe(5);
  expect(() => environment.getRequiredProperty('app.tree')).toThrow("Did you mean 'app.three'?");
  expect(() => environment.getProperty('app.id', Number)).toThrow('declare BigInt');
});

test('messages fall back by locale, and are formatted by Intl', async () => {
  const folder = folderWith({
    'messages.properties':
      "total={0} owes {1,number,#,##0.00}\nfiles={n,plural,=0{no files} one{# file} other{# files}}\nplain=It's {0}\nsize={0,choice,0#none|1#one|1<{0} of them}",
    'messages_de.properties': 'total={0} schuldet {1,number,currency/EUR} seit {2,date,long}',
  });
  const context = await started([], {
    messageSource: { class: MessageSource, args: [{ basenames: join(folder, 'messages'), defaultLocale: 'en' }] },
  });
  expect(context.getMessage('total', ['Ada', 1234.5])).toBe('Ada owes 1,234.50');
  expect(context.getMessage('total', ['Ada', 1234.5, new Date(2024, 2, 1)], { locale: 'de_DE' })).toBe(
    'Ada schuldet 1.234,50\u00a0€ seit 1. März 2024',
  );
  expect([0, 1, 1000].map((n) => context.getMessage('files', { n }))).toEqual(['no files', '1 file', '1,000 files']);
  expect([0, 1, 2].map((n) => context.getMessage('size', [n]))).toEqual(['none', 'one', '2 of them']);
  expect(context.getMessage('plain', ['{1}'], { locale: '../x' })).toBe("It's {1}");
  expect(context.getMessage('none', [], { defaultMessage: 'fallback' })).toBe('fallback');
  expect(() => context.getMessage('totl')).toThrow("Did you mean 'total'?");
});
