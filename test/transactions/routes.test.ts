import { setTimeout as sleep } from 'node:timers/promises';
import {
  Advisor,
  currentTransactionStatus,
  isTransactionActive,
  lazy,
  PostConstruct,
  Transactional,
  TransactionInterceptor,
} from 'beanscope';
import { captureSpans } from 'beanscope/testing';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startSqlite } from '../support/databases.js';
import { failure, started } from '../support/files.js';
import { watchWarnings } from '../support/warnings.js';
import { fail } from './common-suite.js';
import { useDatabase } from './database.js';

const db = useDatabase(startSqlite);
const startWith = (classes, definitions) =>
  started(classes, { transactionManager: { value: db.manager }, ...definitions });
const beanOf = async (Type, definitions) => (await startWith([Type], definitions)).getBean(Type);
const write = (name, fails) => db.add(name).then(() => fails && fail());

/** Decorates as experimentalDecorators does. */
function decorate(Type, key, ...decorators) {
  let descriptor = Object.getOwnPropertyDescriptor(Type.prototype, key);
  for (const decorator of decorators) descriptor = decorator(Type.prototype, key, descriptor) ?? descriptor;
  Object.defineProperty(Type.prototype, key, descriptor);
}

const around = (how) => (_target, _key, descriptor) => {
  const { value } = descriptor;
  if (!value) return descriptor;
  return {
    ...descriptor,
    value(...args) {
      return how(() => value.apply(this, args));
    },
  };
};

const otherDecorators = {
  logs: around((go) => go()),
  defers: around((go) => sleep(0).then(go)),
  retries: around((go) => go().catch(go)),
  swallows: around((go) => go().catch(() => {})),
  binds: (_target, _key, descriptor) =>
    descriptor.value
      ? {
          configurable: true,
          get() {
            return descriptor.value.bind(this);
          },
        }
      : descriptor,
};

const saveOf = (Type) => Object.getOwnPropertyDescriptor(Type.prototype, 'save');
const derivations = {
  inherits: (Base) => class extends Base {},
  overrides: (Base) =>
    class extends Base {
      async save(...args) {
        return super.save(...args);
      }
    },
  mixes: (Base) => {
    class Mixed {}
    let Holder = Base;
    while (!saveOf(Holder)) Holder = Object.getPrototypeOf(Holder);
    return Object.defineProperty(Mixed.prototype, 'save', saveOf(Holder)).constructor;
  },
};

const routes = {
  proxy: ({ bean }) => bean.save.bind(bean),
  detached: ({ bean }) => bean.save,
  bound: ({ bean }) => bean.bound,
  arrow: ({ bean }) => bean.arrow,
  table:
    ({ bean }) =>
    (...args) =>
      bean.table.save(...args),
  self: ({ bean }) => bean.viaThis.bind(bean),
  super: ({ bean }) => bean.viaSuper.bind(bean),
  timer: ({ bean }) => bean.viaTimer.bind(bean),
  prototype:
    ({ bean, Type }) =>
    (...args) =>
      Reflect.get(Type.prototype, 'save', bean).apply(bean, args),
  lazy:
    ({ standIn }) =>
    (...args) =>
      standIn.save(...args),
  spied: ({ bean }) => {
    if (!Object.getOwnPropertyDescriptor(bean, 'save')?.get) vi.spyOn(bean, 'save');
    return bean.viaThis.bind(bean);
  },
};

test('by whatever route a @Transactional method is reached, its rows are kept exactly when it returns', async () => {
  watchWarnings();
  const someOf = (table, maxLength) => fc.array(fc.constantFrom(...Object.keys(table)), { maxLength });
  const program = fc.record({
    propagation: fc.constantFrom('REQUIRED', 'REQUIRES_NEW', 'NESTED'),
    above: someOf(otherDecorators, 2),
    derived: someOf(derivations, 3),
    route: fc.constantFrom(...Object.keys(routes)),
    scope: fc.constantFrom('singleton', 'prototype'),
    advised: fc.boolean(),
    traced: fc.boolean(),
  });
  const holds = async ({ propagation, above, derived, route, scope, advised, traced }) => {
    class Base {
      async save(name, fails) {
        await write(name, fails);
      }
    }
    decorate(Base, 'save', Transactional({ propagation }), ...above.map((name) => otherDecorators[name]));
    class Type extends derived.reduce((Parent, name) => derivations[name](Parent), Base) {
      bound = this.save.bind(this);
      arrow = (...args) => this.save(...args);
      table = { save: this.save };
      viaThis(...args) {
        return this.save(...args);
      }
      viaSuper(...args) {
        return super.save(...args);
      }
      viaTimer(...args) {
        return sleep(0).then(() => this.save(...args));
      }
    }
    const capture = traced ? captureSpans() : undefined;
    const context = await startWith([], {
      subject: { class: Type, scope },
      user: { factory: (standIn) => ({ standIn }), args: [lazy('subject')] },
      log: { value: new Advisor(advised ? 'bean(subject)' : 'bean(none)', (call) => call.proceed()) },
    });
    try {
      await db.sql.update('delete from entry');
      const save = routes[route]({ bean: context.getBean('subject'), Type, ...context.getBean('user') });
      await save('undone', true).catch(() => {});
      await save('kept', false);
      expect(await db.names()).toEqual(['kept']);
    } finally {
      capture?.stop();
      await context.close();
    }
  };
  await fc.assert(fc.asyncProperty(program, holds), { seed: 14, numRuns: 400 });
});

test('each way in opens one transaction, and recursion opens its own', async () => {
  const capture = captureSpans();
  onTestFinished(capture.stop);
  class Base {
    again = this.save.bind(this);
    @Transactional({ propagation: 'REQUIRES_NEW' }) async save(depth = 0) {
      if (depth > 0) await this.again(depth - 1);
    }
  }
  class Derived extends Base {
    async save() {
      await super.save();
    }
  }
  const began = async (work) => {
    const before = capture.spans('tx.begin').length;
    await work();
    return capture.spans('tx.begin').length - before;
  };
  const [base, derived] = [await beanOf(Base), await beanOf(Derived)];
  expect([await began(() => base.save()), await began(() => base.save(2)), await began(() => derived.save())]).toEqual([
    1, 3, 1,
  ]);
  expect(await began(() => derived.again())).toBe(1);
  vi.spyOn(base, 'save');
  vi.spyOn(Base.prototype, 'save');
  expect(await began(() => base.save())).toBe(1);
});

test('a retry above the decorator gets a new transaction for each try', async () => {
  let tries = 0;
  const retried = (method) =>
    function () {
      return method.call(this).catch(() => method.call(this));
    };
  class Flaky {
    @retried @Transactional() async work() {
      await write(`try${++tries}`, tries === 1);
    }
  }
  await (await beanOf(Flaky)).work();
  expect(await db.names()).toEqual(['try2']);
});

test('what replaces a method, or writes before it, is in the transaction too', async () => {
  const audited = (method) =>
    async function () {
      await db.add('audit');
      return method.call(this);
    };
  class Orders {
    @Transactional() async replaced() {}
    @audited @Transactional({ propagation: 'REQUIRES_NEW' }) async place() {
      await write('order', true);
    }
  }
  Orders.prototype.replaced = () => write('replaced', true);
  const orders = await beanOf(Orders);
  await expect(orders.replaced()).rejects.toThrow('on purpose');
  await expect(orders.place()).rejects.toThrow('on purpose');
  expect(await db.names()).toEqual([]);
});

test("a class's @Transactional covers a bound method, and neither its init nor its own calls", async () => {
  @Transactional({ propagation: 'REQUIRES_NEW' })
  class Routes {
    handler = this.save.bind(this);
    @PostConstruct() async init() {
      this.duringInit = await this.isActive();
    }
    async isActive() {
      return isTransactionActive();
    }
    async status() {
      return currentTransactionStatus();
    }
    async save(name) {
      expect(await this.status()).toBe(currentTransactionStatus());
      await write(name, true);
    }
  }
  const bean = await beanOf(Routes);
  await expect(bean.handler('bound')).rejects.toThrow('on purpose');
  expect([bean.duringInit, await db.names()]).toEqual([false, []]);
});

test.each(['singleton', 'request'])(
  "a class's @Transactional leaves the destroy method of a %s alone",
  async (scope) => {
    const seen = [];
    @Transactional()
    class Closing {
      async end() {
        seen.push(isTransactionActive());
      }
    }
    const context = await startWith([], { closing: { class: Closing, scope, destroyMethod: 'end' } });
    await context.runInRequest(() => void context.getBean(Closing));
    await context.close();
    expect(seen).toEqual([false]);
  },
);

test('a bound method has its transaction where it only inherits the mark', async () => {
  @Transactional()
  class Base {
    @Transactional() async save() {}
  }
  class Derived extends Base {
    handlers = [this.save.bind(this), this.added.bind(this)];
    async save() {
      await write('override', true);
    }
    async added() {
      await write('added', true);
    }
  }
  for (const handler of (await beanOf(Derived)).handlers) await failure(handler());
  expect(await db.names()).toEqual([]);
});

test('a constructor, a frozen bean, and a bean that gets no proxy have their transaction', async () => {
  class Early {
    constructor() {
      this.ready = failure(this.save());
      Object.freeze(this);
    }
    @Transactional() async save() {
      await write('undone', true);
    }
  }
  class Processor extends Early {
    postProcessBeforeInitialization() {}
  }
  await (await beanOf(Early)).ready;
  await failure((await beanOf(Processor)).save());
  expect(await db.names()).toEqual([]);
});

test('a frozen bean may bind its marked method, but not replace it', async () => {
  const frozen = (replace) =>
    class Frozen {
      constructor() {
        this.save = replace(this);
        Object.freeze(this);
      }
      @Transactional({ propagation: 'REQUIRES_NEW' }) async save(fails) {
        await write(fails ? 'undone' : 'kept', fails);
      }
      run() {
        return this.save(true);
      }
    };
  const bean = await beanOf(frozen((self) => self.save.bind(self)));
  await bean.save();
  for (const call of [() => bean.save(true), () => bean.run()]) await expect(call()).rejects.toThrow('on purpose');
  expect(await db.names()).toEqual(['kept']);
  await expect(beanOf(frozen(() => async () => {}))).rejects.toThrow('has replaced the method');
});

test('each context gives its own manager to the same class', async () => {
  class Twice {
    handler = this.save.bind(this);
    @Transactional() async save() {
      return currentTransactionStatus().resource;
    }
  }
  const other = db.another();
  const beans = [await beanOf(Twice), await beanOf(Twice, { transactionManager: { value: other.manager } })];
  expect([(await beans[0].handler()) === db.dataSource, (await beans[1].handler()) === other.dataSource]).toEqual([
    true,
    true,
  ]);
});

test('advice by name still decides alone for a call through the proxy', async () => {
  class Reports {
    @Transactional({ propagation: 'NEVER' }) async read() {
      return isTransactionActive();
    }
  }
  const advice = { value: new Advisor('bean(reports)', new TransactionInterceptor(db.manager, { '*': {} })) };
  expect(await (await beanOf(Reports, { advice })).read()).toBe(true);
});

test('an object that is no bean runs as it is, with one warning', async () => {
  const warnings = watchWarnings();
  class Stray {
    @Transactional() async save(a, b) {
      return a + b;
    }
  }
  expect([await new Stray().save(1, 2), await new Stray().save(3, 4), Stray.prototype.save.length]).toEqual([3, 7, 2]);
  expect(warnings).toEqual([expect.stringMatching(/no effect on Stray\.save \(.*routes\.test\.ts:\d+\)/)]);
});
