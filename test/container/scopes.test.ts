import { setTimeout as sleep } from 'node:timers/promises';
import { Autowired, PreDestroy, Scope, ScopedBeans, ScopeNotActiveError } from 'beanscope';
import { beanscope } from 'beanscope/hono';
import { captureSpans } from 'beanscope/testing';
import { Hono } from 'hono';
import { streamText } from 'hono/streaming';
import { expect, onTestFinished, test, vi } from 'vitest';
import { newContext, started } from '../support/files.js';

async function shop(options) {
  const destroyed = [];
  class Holder {
    #items = [];
    add(item) {
      this.#items.push(item);
      return this.#items.join();
    }
    @PreDestroy() end() {
      destroyed.push(this.#items.join());
    }
  }
  @Scope('request', { proxy: true })
  class Notes extends Holder {}
  @Scope('session', { proxy: true })
  class Cart extends Holder {}
  class Shop {
    @Autowired(Notes) notes;
    @Autowired(Cart) cart;
  }
  const context = await started([Shop, Notes, Cart], {}, options);
  const { notes, cart } = context.getBean(Shop);
  const app = new Hono().use(beanscope(context));
  app.get('/notes/:text', async (c) => {
    notes.add(c.req.param('text'));
    await sleep(5);
    return c.text(notes.add(c.var.applicationContext.name));
  });
  app.get('/cart/:item', (c) => c.text(cart.add(c.req.param('item'))));
  app.get('/stream', (c) => streamText(c, (stream) => sleep(5).then(() => stream.write(notes.add('late')))));
  app.get('/fail', () => {
    notes.add('failing');
    throw new RangeError('no');
  });
  return { context, app: app.onError((_, c) => c.text('failed', 500)), notes, cart, destroyed };
}

test('concurrent requests each have their own bean, which ends with the request', async () => {
  const { app, destroyed } = await shop();
  const texts = await Promise.all(['a', 'b', 'c'].map(async (text) => (await app.request(`/notes/${text}`)).text()));
  expect(texts).toEqual(['a,application', 'b,application', 'c,application']);
  await app.request('/fail');
  expect(destroyed.sort()).toEqual([...texts, 'failing']);
});

test('a request bean cannot be used outside its request, or after it', async () => {
  const { context, notes } = await shop();
  expect(() => notes.add('outside')).toThrow('no request is open here');
  let late;
  await context.runInRequest(() => {
    notes.add('inside');
    late = sleep(5).then(() => notes.add('late'));
  });
  await expect(late).rejects.toThrow('its request has ended');
});

test('a streamed response keeps its request until the body ends', async () => {
  const { app, destroyed } = await shop();
  expect(await (await app.request('/stream')).text()).toBe('late');
  await vi.waitFor(() => expect(destroyed).toEqual(['late']));
});

test('a singleton cannot capture a request bean', async () => {
  @Scope('request')
  class Caller {}
  class Greedy {
    @Autowired(Caller) caller;
  }
  await expect(started([Greedy, Caller])).rejects.toThrow(ScopeNotActiveError);
  await expect(started([Greedy, Caller])).rejects.toThrow("@Scope('request', { proxy: true })");
});

test('a session has a cookie only once it is used, and an id from outside is not adopted', async () => {
  const { app } = await shop();
  expect((await app.request('/notes/a')).headers.get('set-cookie')).toBeNull();
  const first = await app.request('/cart/pen', { headers: { cookie: 'beanscope.sid=planted' } });
  const header = first.headers.get('set-cookie');
  expect(header).toMatch(/^beanscope\.sid=[\da-f-]{36}; Path=\/; HttpOnly; SameSite=Lax$/);
  expect(
    await (await app.request('/cart/ink', { headers: { cookie: `other=1; ${header.split(';')[0]}` } })).text(),
  ).toBe('pen,ink');
  expect(await (await app.request('/cart/cup')).text()).toBe('cup');
});

test('sessions end at their cap, on request, and with the context', async () => {
  const { context, cart, destroyed } = await shop({ sessions: { max: 2 } });
  for (const session of ['a', 'b', 'a', 'c']) await context.runInRequest(() => cart.add(session), { session });
  expect(destroyed).toEqual(['b']);
  await context.runInRequest(() => context.endSession('a').then(() => cart.add('last')), { session: 'a' });
  await context.close();
  expect(destroyed).toEqual(['b', 'a,a,last', 'c']);
});

test('an idle session expires, and one in use does not', async () => {
  const { context, cart, destroyed } = await shop({ sessions: { timeoutSeconds: 0.02 } });
  await context.runInRequest(() => sleep(60, cart.add('one')).then(() => cart.add('two')), { session: 'a' });
  await vi.waitFor(() => expect(destroyed).toEqual(['one,two']));
});

test('a request has a server span that is named by its route', async () => {
  const { app } = await shop();
  const capture = captureSpans();
  onTestFinished(capture.stop);
  await app.request('/notes/a?token=secret');
  await app.request('/fail');
  await app.request('/nowhere');
  const roots = capture.spans().filter(({ parent }) => !parent);
  expect(roots.map(({ name, failed, attributes }) => [name, failed, attributes['http.response.status_code']])).toEqual([
    ['GET /notes/:text', false, 200],
    ['GET /fail', true, 500],
    ['GET', false, 404],
  ]);
  expect(roots[0].children.map(({ event }) => event)).toEqual(['bean.create', 'bean.destroy']);
  expect(JSON.stringify(roots)).not.toContain('secret');
});

test('custom and application scopes hold their own instances', async () => {
  const tenants = { a: new ScopedBeans(), b: new ScopedBeans() };
  let tenant = 'a';
  const context = newContext().registerScope('tenant', { current: () => tenants[tenant] });
  await context
    .define('cache', { factory: () => ({ tenant }), scope: 'tenant' })
    .define('wide', { factory: () => ({}), scope: 'application' })
    .refresh();
  const first = context.getBean('cache');
  tenant = 'b';
  expect(context.getBean('cache')).toEqual({ tenant: 'b' });
  tenant = 'a';
  expect(context.getBean('cache')).toBe(first);
  await tenants.a.close();
  expect(() => context.getBean('cache')).toThrow(ScopeNotActiveError);
  expect(context.getBean('wide')).toBe(context.getBean('wide'));
  await expect(started([], { odd: { value: 1, scope: 'prototpye' } })).rejects.toThrow("Did you mean 'prototype'?");
});
