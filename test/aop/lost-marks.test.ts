import {
  Advisor,
  Aspect,
  Before,
  Component,
  createAnnotation,
  isTransactionActive,
  Pointcuts,
  Profile,
  Scope,
  Service,
  Transactional,
  TransactionInterceptor,
  TransactionManager,
} from 'beanscope';
import { expect, test } from 'vitest';
import { newContext, started } from '../support/files.js';
import { watchWarnings } from '../support/warnings.js';

class Manager extends TransactionManager {
  begin = () => ({ commit() {}, rollback() {} });
}
const Audited = createAnnotation('shop.Audited');
const here = String.raw`lost-marks\.test\.ts:\d+`;

async function warningsOf(classes, definitions) {
  const warnings = watchWarnings();
  await started([Manager, ...classes], definitions);
  return warnings;
}

async function scanned(module, prepare = () => {}) {
  const warnings = watchWarnings();
  const context = newContext().scan([module]);
  prepare(context);
  await context.refresh();
  return warnings;
}

const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(new RegExp(pattern, 's')));

test('a generator, and an async field, get no transaction from their class', async () => {
  @Service()
  @Transactional()
  class Importer {
    save = async () => {};
    injected = elsewhere;
    async *run() {}
    *[Symbol.iterator]() {}
  }
  expect(await warningsOf([Importer])).toEqual(
    matching(
      `${here}.*Importer.run: a generator.*TransactionTemplate`,
      `${here}.*Importer.save: it is a field. Make it a method`,
    ),
  );
});
async function elsewhere() {}

test('nor does a generator get one by its name', async () => {
  class Exporter {
    async *rows() {}
  }
  const advice = { value: new Advisor('bean(exporter)', new TransactionInterceptor(new Manager(), { '*': {} })) };
  expect(await warningsOf([Exporter], { advice })).toEqual(matching("'advice' gives no transaction to Exporter.rows"));
});

test('nor does an async field, where its name asks for one', async () => {
  class Exporter {
    save = async () => {};
    load = async () => {};
    async saveAll() {}
  }
  const advice = { value: new Advisor('bean(exporter)', new TransactionInterceptor(new Manager(), { 'save*': {} })) };
  expect(await warningsOf([Exporter], { advice })).toEqual(matching('Exporter.save no transaction: it is a field'));
});

test('a generator that a method returns is told when it is returned', async () => {
  const warnings = watchWarnings();
  class Feed {
    @Transactional() open() {
      return (async function* () {})();
    }
  }
  (await started([Manager, Feed])).getBean(Feed).open();
  expect(warnings).toEqual(matching('Feed.open returned a generator'));
});

test('a member that no advice can reach is named, unless its transaction holds', async () => {
  class Orders {
    @Transactional() async bound() {}
    @Transactional() async lost() {}
    @Audited() noted() {}
    @Audited() static make() {}
  }
  const { bound } = Orders.prototype;
  Object.defineProperties(Orders.prototype, {
    bound: {
      get() {
        return bound.bind(this);
      },
    },
    lost: { get: () => () => {} },
    noted: { get: () => () => {} },
  });
  expect((await warningsOf([Orders])).sort()).toEqual(
    matching(
      '@Audited.*Orders.make: no proxy',
      '@Audited.*Orders.noted.*accessor',
      '@Transactional.*Orders.lost.*accessor',
    ),
  );
});

const replacers = {
  'a nameless subclass': (Type) => class extends Type {},
  'a subclass of its own name': (Type) => class Logged extends Type {},
  'a subclass of the same name': (Type) => Object.defineProperty(class extends Type {}, 'name', { value: Type.name }),
};
const wrappers = {
  'a Proxy': (Type) => new Proxy(Type, {}),
  'a function': (Type) =>
    Object.assign(
      function Wrapped() {
        return new Type();
      },
      { prototype: Type.prototype },
    ),
};

/** As experimentalDecorators leaves it. */
function cart() {
  class Cart {}
  for (const decorate of [Service('cart'), Scope('prototype')]) decorate(Cart);
  return Cart;
}

test.each(Object.entries(replacers))(
  'marks that stay behind on a class replaced by %s are told',
  async (_, replace) => {
    const told = matching(`replaced the class Cart .*${here}.*above it`);
    expect(await warningsOf([], { cart: { class: replace(cart()) } })).toEqual(told);
    expect(await scanned({ Cart: replace(cart()) })).toEqual(told);
  },
);

test.each(Object.entries(wrappers))('marks hold on a class wrapped in %s', async (_, wrap) => {
  const context = newContext().scan([{ Cart: wrap(cart()) }]);
  await context.refresh();
  expect(context.getBean('cart')).not.toBe(context.getBean('cart'));
});

test.each(Object.entries({ ...replacers, ...wrappers }))(
  'standard decorators keep advice on a class replaced by %s',
  async (_, replace) => {
    @replace
    @Transactional()
    class Below {
      active() {
        return isTransactionActive();
      }
      @Audited() noted() {}
    }
    @Transactional()
    @replace
    class Above {
      active() {
        return isTransactionActive();
      }
    }
    const audit = { value: new Advisor(Pointcuts.annotatedWith(Audited), () => 'advised') };
    const context = await started([Manager], { below: { class: Below }, above: { class: Above }, audit });
    const [below, above] = [context.getBean('below'), context.getBean('above')];
    expect([below.active(), above.active(), below.noted()]).toEqual([true, true, 'advised']);
  },
);

test('an ordinary subclass of a component is no fault', async () => {
  @Service()
  @Profile('prod')
  class Mailer {}
  class FakeMailer extends Mailer {}
  expect([await warningsOf([FakeMailer]), await scanned({ Mailer, FakeMailer })]).toEqual([[], []]);
});

test('a scanned aspect is told to be no bean, unless something makes it one', async () => {
  @Aspect()
  class Audit {
    @Before('bean(none)') log() {}
  }
  @Component()
  @Profile('prod')
  class ProdAudit extends Audit {}
  expect(await scanned({ Audit })).toEqual(matching(`@Aspect Audit .*${here}.*Add @Component`));
  expect(await scanned({ Audit }, (context) => context.register(Audit))).toEqual([]);
  expect(await scanned({ Audit, ProdAudit })).toEqual([]);
});

test('an override that was bound before its class was known is told', async () => {
  const made = () => {
    class Base {
      @Transactional() async save() {}
    }
    return class Orders extends Base {
      routes = { post: this.save.bind(this) };
      async save() {}
    };
  };
  const told = matching(String.raw`\.ts:\d+.*Orders.save, as bound in the field 'routes'.*on the method itself`);
  expect(await warningsOf([], { orders: { value: new (made())() } })).toEqual(told);
  expect(await warningsOf([], { orders: { factory: () => new (made())() } })).toEqual(told);
  expect(await warningsOf([], { orders: { class: made() } })).toEqual([]);
});

test("so is a bound method that is not async, under its class's mark", async () => {
  const other = { load: () => elsewhere() };
  @Transactional()
  class Orders {
    handlers = [this.save.bind(this), this.note.bind(this), this.kept.bind(this), other.load.bind(other)];
    constructor() {
      this.covered = this.covered.bind(this);
    }
    save() {
      return elsewhere();
    }
    load() {
      return elsewhere();
    }
    covered() {
      return elsewhere();
    }
    note() {}
    async kept() {}
  }
  expect(await warningsOf([Orders])).toEqual(matching(String.raw`\.ts:\d+.*Orders.save, as bound.*declare it async`));
});
