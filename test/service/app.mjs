// A small shop that is healthy, unless its argument names a fault to build in: node app.mjs [fault]

import { setTimeout } from 'node:timers/promises';
import { Advisor, ApplicationContext, provider, ref, TransactionTemplate } from '@beanscope/container';
import { DataSourceTransactionManager, SqlTemplate } from '@beanscope/container/sql';
import { SqliteDataSource } from '@beanscope/container/sqlite';
import { startTracing } from '@beanscope/container/tracing';
import Database from 'better-sqlite3';

// On a busy machine, loading the driver could otherwise dominate the start.
new Database(':memory:').close();

const fault = process.argv[2] ?? 'none';
const tracing = startTracing({ serviceName: 'shop' });

class Gateway {
  async connect() {
    if (fault === 'failed-start') throw new RangeError('No route to the payment host');
    if (fault === 'stuck-start') await setTimeout(60_000);
    if (fault === 'dominant-bean') await setTimeout(700);
  }

  disconnect() {
    if (fault === 'failed-destroy') throw new Error('The socket is already closed');
  }
}

class Stock {
  constructor(sql, transactions) {
    this.sql = sql;
    this.reservation = new TransactionTemplate(transactions, { name: 'Stock.reserve' });
  }

  afterPropertiesSet() {
    return this.sql.update('create table reserved (item text)');
  }

  reserve(item) {
    return this.reservation.execute(async () => {
      await this.sql.update('insert into reserved values (?)', [item]);
      if (item === 'unicorn') throw new Error('Out of stock');
    });
  }
}

class Orders {
  constructor(gateway, stock, placing) {
    Object.assign(this, { gateway, stock, placing });
  }

  place(item) {
    return this.placing.execute(async () => {
      const reserved = this.stock.reserve(item);
      await (fault === 'surprise-rollback' ? reserved.catch(() => {}) : reserved);
      if (fault === 'long-transaction') await setTimeout(1100);
    });
  }
}

class Auditor {
  postProcessAfterInitialization(bean) {
    return bean;
  }
}

class Cart {}

const context = new ApplicationContext({ name: 'shop', types: { 'shop.Orders': Orders } });
const cart = fault === 'captive-bean' ? ref('cart') : provider('cart');
context.define('orders', { class: Orders, args: [ref(Gateway), ref(Stock), ref('placing')], properties: { cart } });
context.define('gateway', { class: Gateway, initMethod: 'connect', destroyMethod: 'disconnect' });
context.define('stock', { class: Stock, args: [ref('sql'), ref('transactionManager')] });
context.define('cart', { class: Cart, scope: 'prototype' });
context.define('auditor', { class: Auditor, properties: fault === 'early-bean' ? { gateway: ref('gateway') } : {} });
context.define('ledger', { class: class Ledger {}, properties: { reports: ref('reports') } });
context.define('reports', {
  class: class Reports {},
  properties: { ledger: fault === 'cycle' ? ref('ledger') : provider('ledger') },
});
const pointcut = `execution(* shop.Orders.${fault === 'unmatched-pointcut' ? 'plase' : 'place'}(..))`;
context.define('timing', { value: new Advisor(pointcut, (joinPoint) => joinPoint.proceed()) });
context.define('dataSource', { class: SqliteDataSource, args: [{ filename: ':memory:' }] });
context.define('sql', { class: SqlTemplate, args: [ref('dataSource')] });
context.define('transactionManager', { class: DataSourceTransactionManager, args: [ref('dataSource')] });
context.define('placing', { class: TransactionTemplate, args: [ref('transactionManager'), { name: 'Orders.place' }] });

// Nothing catches a failed start, and nothing then shuts the tracing down.
await context.refresh();
const orders = context.getBean('orders');
await orders.place('book');
await orders.place('unicorn').catch((error) => console.log(error.name));
await context.close().catch((error) => console.log(error.name));
await tracing.shutdown();
