import {
  ApplicationContext,
  Autowired,
  Bean,
  Component,
  Conditional,
  Configuration,
  DependsOn,
  DisposableBean,
  Environment,
  Implements,
  Import,
  Inject,
  Lazy,
  lazy,
  listOf,
  Order,
  optional,
  PostConstruct,
  PreDestroy,
  Primary,
  Priority,
  Profile,
  provider,
  Qualifier,
  Resource,
  Scope,
  Service,
  Token,
  Transactional,
  Value,
} from 'beanscope';
import { createTestContext } from 'beanscope/testing';
import { expect, test } from 'vitest';
import { started } from '../support/files.js';

class Engine {}

test('constructors, fields, #private fields, setters, accessors and methods are injected', async () => {
  @Service('named')
  @Inject(Engine, Environment)
  class Car {
    @Autowired(Engine) field;
    @Autowired(() => Engine) #hidden;
    @Inject('engine') accessor automatic;
    @Autowired(optional('nothing')) spare = 'kept';
    @Autowired(ApplicationContext) context;
    constructor(engine, environment) {
      this.given = [engine];
      this.environment = environment;
    }
    @Autowired(Engine) set viaSetter(engine) {
      this.given.push(engine);
    }
    @Autowired(Engine, 'engine') async viaMethod(...engines) {
      await null;
      this.given.push(...engines, this.#hidden, this.field, this.automatic);
    }
  }
  const context = await started([Car, Engine]);
  const car = context.getBean('named');
  expect(car.given.filter((engine) => engine === context.getBean(Engine))).toHaveLength(7);
  expect(car.spare).toBe('kept');
  expect(car.context === context && car.environment === context.environment).toBe(true);
});

test('@Value converts by its type, or else by the initial value, and otherwise keeps text', async () => {
  class Settings {
    @Value('${code}') code;
    @Value('${code}', Number) number;
    @Value('${code}') guessed = 0;
    @Value('${on:yes}') on = false;
    @Value('${ports}', [Number]) ports;
    @Value('#{${ports[0]} + 1}') next;
    @Value('${code}', (text) => text.length) parsed;
  }
  const context = await started([Settings], {}, { properties: { code: '007', ports: [80, 443] } });
  expect({ ...context.getBean(Settings) }).toEqual({
    code: '007',
    number: 7,
    guessed: 7,
    on: true,
    ports: [80, 443],
    next: 81,
    parsed: 3,
  });
  await expect(started([Settings], {}, { properties: { code: 'x7', ports: [1] } })).rejects.toThrow(
    'Settings.number is given "x7", which is not a number',
  );
});

test('each injection span says why the winner won', async () => {
  const Fuel = new Token('Fuel');
  @Primary()
  class Petrol extends Engine {}
  @Qualifier('quiet')
  class Electric extends Engine {}
  @Implements(Fuel)
  @Priority(1)
  @Order(2)
  class Diesel {}
  @Implements(Fuel)
  @Order(1)
  class Gas {}
  class Car {
    @Autowired(Engine) main;
    @Autowired(Engine) @Qualifier('quiet') second;
    @Resource(Engine) electric;
    @Autowired(Fuel) gas;
    @Autowired(Fuel) fuel;
    @Autowired(listOf(Fuel)) all;
    @Autowired(Gas) only;
    @Value('${secret}') secret;
  }
  const { context, spans } = await createTestContext((made) => made.register(Car, Petrol, Electric, Diesel, Gas), {
    properties: { secret: 'hunter2' },
  });
  const said = spans('bean.inject').map(({ attributes }) =>
    ['point', 'reason', 'sources', 'passed_over', 'property_keys']
      .flatMap((key) => attributes[`beanscope.inject.${key}`] ?? '-')
      .join(' '),
  );
  expect(said).toEqual([
    'main primary petrol electric -',
    'second qualifier electric petrol -',
    'electric name electric - -',
    'gas name-match gas diesel -',
    'fuel priority diesel gas -',
    'all all diesel gas - -',
    'only only-candidate gas - -',
    'secret placeholder - - secret',
  ]);
  expect(context.getBean(Car).all.map((fuel) => fuel.constructor)).toEqual([Gas, Diesel]);
  expect(JSON.stringify(spans())).not.toContain('hunter2');
});

test('a provider looks up anew, and a lazy stand-in builds on first use', async () => {
  let built = 0;
  @Scope('prototype')
  class Ticket {}
  @Lazy()
  class Report {
    #pages = ++built;
    pages() {
      return this.#pages;
    }
  }
  class Desk {
    @Autowired(provider(Ticket)) tickets;
    @Autowired(Report) @Lazy() report;
    @Autowired(lazy(Report)) again;
  }
  const desk = (await started([Desk, Ticket, Report])).getBean(Desk);
  expect(desk.tickets.get()).not.toBe(await desk.tickets.getAsync());
  expect([built, desk.report instanceof Report]).toEqual([0, true]);
  expect([desk.report.pages(), desk.again.pages()]).toEqual([1, 1]);
});

test('injections and callbacks are inherited, and scope and name are not', async () => {
  const events = [];
  @Component('base')
  @Scope('prototype')
  @Inject(Engine)
  class Base {
    @Autowired(Engine) #engine;
    constructor(engine) {
      this.engine = engine;
    }
    @PostConstruct() #ready() {
      events.push(`base ready ${this.#engine === this.engine}`);
    }
    @PreDestroy() done() {
      events.push('base done');
    }
  }
  @Implements(DisposableBean)
  class Derived extends Base {
    @PostConstruct() #ready() {
      events.push('derived ready');
    }
    @PreDestroy() finish() {
      events.push('derived done');
    }
    destroy() {
      events.push('destroy');
    }
  }
  const context = await started([Derived, Engine]);
  expect(context.getBean('derived')).toBe(context.getBean(Base));
  await context.close();
  expect(events).toEqual(['base ready true', 'derived ready', 'derived done', 'base done', 'destroy']);
});

test('@Bean methods make beans, and one that calls another gets the singleton', async () => {
  const events = [];
  class Car {
    constructor(engine) {
      this.engine = engine;
    }
    close() {
      events.push('closed');
    }
  }
  @Configuration()
  class Extra {
    @Bean() static answer() {
      return 42;
    }
  }
  @Configuration()
  @Import(Extra)
  class Config {
    #made = 0;
    @Bean(Car) @DependsOn('answer') car() {
      return new Car(this.engine());
    }
    @Bean(Engine, { aliases: 'motor' }) engine() {
      events.push(`engine ${++this.#made}`);
      return new Engine();
    }
    @Bean({ name: 'spare', destroyMethod: '' }) @Inject(Engine) async second(engine) {
      return new Car(await this.slow(), engine);
    }
    @Bean() async slow() {
      events.push('slow');
      return { slow: true };
    }
    @Bean() @Profile('never') absent() {}
    @Bean() @Conditional(() => false) alsoAbsent() {}
  }
  const context = await started([Config]);
  expect(context.getBeanDefinitionNames()).toEqual(['config', 'extra', 'car', 'engine', 'spare', 'slow', 'answer']);
  expect(context.getBean('car').engine).toBe(context.getBean('motor'));
  expect(context.getBean('spare').engine).toBe(context.getBean('slow'));
  await context.close();
  expect(events).toEqual(['engine 1', 'slow', 'closed']);
});

test('a configuration that is left out brings nothing in', async () => {
  @Configuration()
  @Profile('other')
  @Import(Engine)
  class Config {
    @Bean() one() {
      return 1;
    }
  }
  expect((await started([Config])).getBeanDefinitionNames()).toEqual([]);
});

test('a decorator that could not work says so', async () => {
  expect(
    () =>
      @Service
      class {},
  ).toThrow('Write @Service() with its parentheses');
  expect(
    () =>
      class {
        @Autowired field;
      },
  ).toThrow('Write @Autowired() with its parentheses');
  expect(
    () =>
      class {
        @Transactional() arrow = () => {};
      },
  ).toThrow('make it a method');
  expect(
    () =>
      class {
        @Transactional() #hidden() {}
      },
  ).toThrow('no proxy sees');
  expect(
    () =>
      class {
        @Transactional() *rows() {}
      },
  ).toThrow('generator');
  expect(() => Transactional({ propagation: 'REQUIRE_NEW' })).toThrow("Did you mean 'REQUIRES_NEW'?");
  expect(() => Transactional({ readonly: true })).toThrow("Did you mean 'readOnly'?");
  class Vague {
    @Autowired() engine;
  }
  await expect(started([Vague])).rejects.toThrow('Vague.engine does not say what it needs');
  class Needy {
    constructor(engine) {
      this.engine = engine;
    }
  }
  await expect(started([Needy, Engine])).rejects.toThrow('Say what it needs with @Inject');
});

test('a test context replaces beans by type and by name, and is closed when the test ends', async ({
  onTestFinished,
}) => {
  class Mailer {
    constructor() {
      throw new Error('The real one is never built.');
    }
  }
  @Inject(Mailer, 'limit')
  class Shop {
    constructor(...given) {
      this.given = given;
    }
  }
  let made;
  // These hooks run in reverse, so this one comes after the context's own.
  onTestFinished(() => expect(made.context.isActive()).toBe(false));
  const fake = { send() {} };
  made = await createTestContext((context) => context.register(Shop, Mailer).define('limit', { value: 1 }), {
    replace: [
      [Mailer, fake],
      ['limit', 2],
    ],
  });
  expect(made.context.getBean(Shop).given).toEqual([fake, 2]);
  await expect(createTestContext(() => {}, { replace: [['typo', 1]] })).rejects.toThrow("needs a bean named 'typo'");
});
