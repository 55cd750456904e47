import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import {
  Advisor,
  ApplicationContext,
  Autowired,
  currentTransactionStatus,
  EnableTransactionManagement,
  IllegalTransactionStateError,
  isTransactionActive,
  PostConstruct,
  ref,
  Transactional,
  TransactionalEventListener,
  TransactionManager,
  TransactionTemplate,
  UnexpectedRollbackError,
} from 'beanscope';
import { DataSourceTransactionManager } from 'beanscope/sql';
import { SqliteDataSource } from 'beanscope/sqlite';
import { createTestContext, withRollback } from 'beanscope/testing';
import { expect, test } from 'vitest';
import { startSqlite } from '../support/databases.js';
import { failure, started } from '../support/files.js';
import { fail } from './common-suite.js';
import { useDatabase } from './database.js';

const db = useDatabase(startSqlite);
const startWith = (...classes) =>
  createTestContext((context) => context.register(...classes).define('transactionManager', { value: db.manager }));
const scopes = (spans, ...keys) =>
  spans('tx.scope').map(({ attributes }) => keys.map((key) => attributes[`beanscope.tx.${key}`]).join(' '));

test("the method's options win over the class's, and both are inherited", async () => {
  @EnableTransactionManagement()
  @Transactional({ readOnly: true })
  class Base {
    async read() {}
    @Transactional({ propagation: 'REQUIRES_NEW' }) async write() {}
  }
  class Derived extends Base {
    async write() {}
    async added() {}
  }
  const { context, spans } = await startWith(Derived);
  for (const name of ['read', 'write', 'added']) await context.getBean(Derived)[name]();
  expect(scopes(spans, 'name', 'propagation', 'read_only', 'manager')).toEqual([
    'Derived.read REQUIRED true transactionManager',
    'Derived.write REQUIRES_NEW  transactionManager',
    'Derived.added REQUIRED true transactionManager',
  ]);
});

test('a method that itself carries @Transactional gets it on self-calls, and only once from outside', async () => {
  class Importer {
    #done = [];
    @PostConstruct() init() {
      return this.save('init');
    }
    async run() {
      await this.save('bad').catch(() => {});
      return this.#done;
    }
    @Transactional() async save(name) {
      await db.add(name);
      if (name === 'bad') await fail();
      this.#done.push(name);
    }
  }
  const { context, spans } = await startWith(Importer);
  await context.getBean(Importer).save('outside');
  expect(await context.getBean(Importer).run()).toEqual(['init', 'outside']);
  expect(await db.names()).toEqual(['init', 'outside']);
  expect(scopes(spans, 'action', 'outcome')).toEqual(['began committed', 'began committed', 'began rolled-back']);
});

test('a synchronous method stays so, unless it uses its transaction', async () => {
  let statement;
  @Transactional()
  class Mixed {
    pure() {
      return currentTransactionStatus().isNewTransaction();
    }
    returnsPromise() {
      return db.add('kept');
    }
    forgets() {
      statement = db.add('undone');
    }
  }
  const { context, spans } = await startWith(Mixed);
  const mixed = context.getBean(Mixed);
  expect([mixed.pure(), await mixed.returnsPromise()]).toEqual([true, 1]);
  expect(() => mixed.forgets()).toThrow(IllegalTransactionStateError);
  await statement;
  expect(await db.names()).toEqual(['kept']);
  expect(scopes(spans, 'outcome')).toEqual(['unused', 'committed', 'rolled-back']);
});

test('any thrown value rolls back', async () => {
  for (const thrown of ['text', undefined, null, 0, {}])
    expect(await failure(db.transact(() => db.add('undone').then(() => Promise.reject(thrown))))).toBe(thrown);
  expect(await db.names()).toEqual([]);
});

test('a rule by name counts the distance to the class that set the name', async () => {
  class BaseFault extends Error {
    name = 'BaseFault';
  }
  class StockFault extends BaseFault {}
  class SoldOutFault extends StockFault {}
  class Renamed extends Error {}
  Renamed.prototype.name = 'Alias';
  const attempt = (name, error, rules) =>
    failure(db.transact(() => db.add(name).then(() => Promise.reject(error)), rules));
  await attempt('closer', new SoldOutFault(), { rollbackFor: 'BaseFault', noRollbackFor: 'StockFault' });
  await attempt('undone', new SoldOutFault(), { rollbackFor: StockFault, noRollbackFor: 'BaseFault' });
  await attempt('class name', new Renamed(), { noRollbackFor: 'Renamed' });
  await attempt('own name', Object.assign(new Error(), { name: 'AbortError' }), { noRollbackFor: 'AbortError' });
  await attempt('getter', new DOMException('', 'AbortError'), { noRollbackFor: 'AbortError' });
  expect(await db.names()).toEqual(['closer', 'class name', 'own name', 'getter']);
});

test('a job that schedules its next run from inside a transaction does not keep all its past', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  let first;
  const isKept = await new Promise((resolve) => {
    const run = (left) =>
      db.transact(async (status) => {
        first ??= new WeakRef(status);
        if (left > 0) return void setTimeout(run, 1, left - 1);
        collect();
        resolve(first.deref() !== undefined);
      }, 'REQUIRES_NEW');
    run(5);
  });
  expect(isKept).toBe(false);
});

test('a surprise rollback names the method that first marked it, in the error and in the spans', async () => {
  class Stock {
    @Transactional({ rollbackFor: RangeError }) async reserve() {
      throw new RangeError('sold out');
    }
    @Transactional() async second() {
      currentTransactionStatus().setRollbackOnly();
    }
  }
  class Orders {
    @Autowired(Stock) stock;
    @Transactional() async place() {
      await this.stock.reserve().catch(() => this.stock.second());
    }
  }
  const { context, spans } = await startWith(Orders, Stock);
  const error = await failure(context.getBean(Orders).place());
  expect(error).toBeInstanceOf(UnexpectedRollbackError);
  expect([error.message, error.cause.message]).toEqual([
    expect.stringContaining('because Stock.reserve threw'),
    'sold out',
  ]);
  expect(scopes(spans, 'action', 'outcome', 'rule')).toEqual([
    'began rolled-back ',
    'joined marked-rollback-only rollbackFor RangeError',
    'joined marked-rollback-only ',
  ]);
  expect(spans('tx.rollback')[0].attributes).toMatchObject({
    'beanscope.tx.rollback.cause': 'error',
    'beanscope.tx.rollback.decided_by': 'Stock.reserve',
    'beanscope.tx.rollback.error_type': 'RangeError',
    'beanscope.tx.rollback.error_message': 'sold out',
    'beanscope.tx.rollback.unexpected': true,
  });
});

test('retrying advice is outside the transaction, so each try has its own', async () => {
  let tries = 0;
  class Flaky {
    @Transactional() async work() {
      await db.add(`try${++tries}`);
      if (tries === 1) await fail();
    }
  }
  const retry = new Advisor('bean(flaky)', (joinPoint) => joinPoint.proceed().catch(() => joinPoint.proceed()));
  await (await started([Flaky], { transactionManager: { value: db.manager }, retry: { value: retry } }))
    .getBean(Flaky)
    .work();
  expect(await db.names()).toEqual(['try2']);
});

test('listeners run in their phase, and not at all without a transaction', async () => {
  const heard = [];
  class Placed {}
  class Shop {
    @Autowired(ApplicationContext) context;
    @Transactional() async place(last) {
      await this.context.publishEvent(new Placed());
      heard.push('published');
      await last?.();
    }
    @TransactionalEventListener(Placed) async committed() {
      await sleep(1);
      heard.push(`committed ${isTransactionActive()}`);
    }
    @TransactionalEventListener(Placed, { phase: 'BEFORE_COMMIT' }) before() {
      heard.push(`before ${isTransactionActive()}`);
    }
    @TransactionalEventListener(Placed, { phase: 'AFTER_ROLLBACK', fallbackExecution: true }) undone() {
      heard.push('undone');
    }
  }
  const { context } = await startWith(Shop);
  await context.getBean(Shop).place();
  await failure(context.getBean(Shop).place(fail));
  await context.publishEvent(new Placed());
  expect(heard).toEqual(['published', 'before true', 'committed false', 'published', 'undone', 'undone']);
});

test('several managers are chosen by name, and do not join each other', async () => {
  class Both {
    @Transactional('audit') async outer() {
      await this.inner();
      await fail();
    }
    @Transactional() inner() {
      return db.add('kept');
    }
  }
  const { context, spans } = await createTestContext((made) => {
    made
      .register(Both)
      .define('transactionManager', { value: db.manager })
      .define('other', { class: SqliteDataSource, args: [{ filename: ':memory:' }] });
    made.define('audit', { class: DataSourceTransactionManager, args: [ref('other')] });
  });
  await failure(context.getBean(Both).outer());
  expect(scopes(spans, 'manager', 'action', 'outcome')).toEqual([
    'audit began rolled-back',
    'transactionManager began committed',
  ]);
  await withRollback(context, () => context.getBean(Both).inner());
  expect(await db.names()).toEqual(['kept']);
  await expect(started([Both], { transactionManager: { value: db.manager } })).rejects.toThrow(
    /@Transactional on Both needs.*'audit'/,
  );
});

test('a missing manager fails the start', async () => {
  @Transactional()
  class Lonely {
    async work() {}
  }
  await expect(started([Lonely])).rejects.toThrow(
    /needs a bean of type TransactionManager.*DataSourceTransactionManager/s,
  );
});

test("a manager of one's own needs only begin, commit and rollback", async () => {
  const events = [];
  class Outbox extends TransactionManager {
    begin = () => ({ commit: () => void events.push('commit'), rollback: async () => void events.push('rollback') });
  }
  const manager = new Outbox();
  const run = (propagation, work) => new TransactionTemplate(manager, { propagation }).execute(work);
  await run('REQUIRED', () => run('MANDATORY', () => {}));
  await expect(run('REQUIRED', () => run('NESTED', () => {}))).rejects.toThrow('Outbox has no savepoints');
  expect(events).toEqual(['commit', 'rollback']);
});
