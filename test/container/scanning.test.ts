import { fileURLToPath } from 'node:url';
import { Advisor, Controller } from 'beanscope';
import { expect, test } from 'vitest';
import { beans, folderWith, loaded, newContext, started } from '../support/files.js';
import * as billing from './shop/billing/gateways.js';
import { OrderService, ShopConfig } from './shop/index.js';

const shop = new URL('shop', import.meta.url);

async function namesOf(context) {
  await context.refresh();
  return context.getBeanDefinitionNames().sort();
}

test('a scan registers the components of a folder, and gives classes their dotted names', async () => {
  const context = newContext().scan(shop);
  context.define('advisor', {
    value: new Advisor('within(shop.order.OrderService)', (joinPoint) => joinPoint.signature.declaringTypeName),
  });
  expect(await namesOf(context)).toEqual(['advisor', 'invoiceStore', 'orderService', 'orders', 'shopConfig']);
  expect(context.getBean(OrderService).place()).toBe('shop.order.OrderService');
});

test('filters include and exclude by annotation, type and name', async () => {
  const excludeFilters = [{ annotation: Controller }, { regex: /Config$|\.Gateway$/ }];
  expect(
    await namesOf(newContext().scan(shop, { includeFilters: [{ assignable: billing.Gateway }], excludeFilters })),
  ).toEqual(['cardGateway', 'invoiceStore', 'orderService']);
  expect(
    await namesOf(newContext().scan(shop, { useDefaultFilters: false, includeFilters: [{ annotation: Controller }] })),
  ).toEqual(['orders']);
});

test('a bundled app scans a list of modules', async () => {
  expect(await namesOf(newContext().scan([billing]))).toEqual(['invoiceStore']);
});

test('@ComponentScan starts at its own file', async () => {
  expect((await started([ShopConfig])).getBeanDefinitionNames().sort()).toEqual([
    'orderService',
    'orders',
    'shopConfig',
  ]);
});

test('component-scan takes several packages and filters, and an XML bean replaces a scanned one', async () => {
  const xml = `<context:component-scan base-package="shop.order, shop.b*">
      <context:include-filter type="assignable" expression="shop.billing.CardGateway"/>
      <context:exclude-filter type="annotation" expression="org.springframework.stereotype.Controller"/>
      <context:exclude-filter type="regex" expression=".*Store"/>
    </context:component-scan>
    <bean id="orderService" class="shop.billing.Gateway"/>`;
  const context = await loaded({ 'app.xml': beans(xml) }, { classpath: fileURLToPath(new URL('.', shop)) });
  expect(await namesOf(context)).toEqual(['cardGateway', 'orderService']);
  expect(context.getBean('orderService')).toBeInstanceOf(billing.Gateway);
});

test('a folder that is missing, or a file that throws, is named', async () => {
  await expect(newContext().scan('no/such/folder').refresh()).rejects.toThrow('no/such/folder cannot be scanned');
  await expect(
    newContext()
      .scan(folderWith({ 'bad.mjs': 'throw new Error("broken")' }))
      .refresh(),
  ).rejects.toThrow('bad.mjs cannot be imported: Error: broken');
});
