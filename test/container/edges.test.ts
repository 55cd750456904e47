import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageSource, ref } from 'beanscope';
import { beanscope } from 'beanscope/hono';
import { DataSource } from 'beanscope/sql';
import { SqliteDataSource } from 'beanscope/sqlite';
import { createTestContext } from 'beanscope/testing';
import { loadXml } from 'beanscope/xml';
import { Hono } from 'hono';
import { stream, streamSSE } from 'hono/streaming';
import { describe, expect, test, vi } from 'vitest';
import { beans, folderWith, newContext, started } from '../support/files.js';

describe('Hono', () => {
  async function site(options = {}) {
    const closed = vi.fn();
    const factory = () => ({ count: 0, close: closed });
    const context = await started([], {
      visit: { factory, scope: 'request', destroyMethod: 'close' },
      cart: { factory, scope: 'session' },
    });
    const app = new Hono()
      .use(beanscope(context, options))
      .onError((error, c) => c.text(error.name))
      .get('/cart', (c) => c.text(String(++context.getBean('cart').count)));
    const text = async (path, init?) => (await app.request(path, init)).text();
    return { context, app, closed, text };
  }

  test('a request bean lasts as long as a plain stream', async () => {
    const { context, app, closed, text } = await site();
    app.get('/', (c) =>
      stream(c, async (out) => {
        context.getBean('visit').count = 7;
        await sleep(10);
        await out.write(String(context.getBean('visit').count));
      }),
    );
    expect(await text('/')).toBe('7');
    await vi.waitFor(() => expect(closed).toHaveBeenCalledOnce());
  });

  test('a HEAD request for a stream ends', async () => {
    const { context, app, closed } = await site();
    app.get('/', (c) => streamSSE(c, (out) => out.writeSSE({ data: String(context.getBean('visit').count) })));
    await app.request('/', { method: 'HEAD' });
    await vi.waitFor(() => expect(closed).toHaveBeenCalledOnce());
  });

  test('visitors with an empty session id do not share a session', async () => {
    expect(await (await site({ sessionId: () => '' })).text('/cart')).toBe('ScopeNotActiveError');
  });

  test("a user's number serves as a session id", async () => {
    const { text } = await site({ sessionId: () => 7 });
    expect([await text('/cart'), await text('/cart')]).toEqual(['1', '2']);
  });

  test('a stale cookie of the same name does not hide the session', async () => {
    const { app, text } = await site();
    const [cookie] = (await app.request('/cart')).headers.get('set-cookie').split(';');
    expect(await text('/cart', { headers: { cookie: `beanscope.sid=old; ${cookie}` } })).toBe('2');
  });
});

describe('a replaced bean', () => {
  test('stays out of autowiring if the real one does', async () => {
    class Dao {}
    const { context } = await createTestContext(
      (made) =>
        made
          .define('spare', { class: Dao, autowireCandidate: false })
          .define('main', { class: Dao })
          .define('user', { factory: (dao) => ({ dao }), args: [ref(Dao)] }),
      { replace: [['spare', {}]] },
    );
    expect(context.getBean('user').dao).toBeInstanceOf(Dao);
  });

  test('may be the data source of an XML file, named by its type', async () => {
    const xml = '<bean id="d" class="com.zaxxer.hikari.HikariDataSource" p:jdbcUrl="jdbc:sqlite::memory:"/>';
    const file = join(folderWith({ 'app.xml': beans(xml) }), 'app.xml');
    const fake = {};
    const { context } = await createTestContext((made) => loadXml(made, file), { replace: [[DataSource, fake]] });
    expect([context.getBean('d'), context.getBean(DataSource)]).toEqual([fake, fake]);
    const real = newContext().define('user', { factory: (source) => ({ source }), args: [ref(SqliteDataSource)] });
    await loadXml(real, file);
    await real.refresh();
    expect(real.getBean('user').source).toBe(real.getBean(DataSource));
  });
});

describe('messages', () => {
  test.each([
    ['{0,choice,-∞#below|0≤zero|0<above|∞#endless}', 0, 'zero'],
    ['{0,number,#.##%}', 0.125, '12.5%'],
    ['{0,number,000}', 7, '007'],
    ["{0,date,yyyy-MM-dd 'at' HH:mm}", new Date(2024, 0, 2, 3, 4), '2024-01-02 at 03:04'],
    ['{0,date,yyyy年M月d日}', new Date(2024, 0, 2), '2024年1月2日'],
    ['{0,date,EEE d MMMM yy}', new Date(2024, 0, 2), 'Tue 2 January 24'],
  ])('%s', (pattern, argument, expected) => {
    const source = new MessageSource({ messages: { '': { code: pattern } } });
    expect(source.getMessage('code', [argument], { locale: 'en' })).toBe(expected);
  });

  test("a locale is found in Java's spelling, and by its script", () => {
    const source = new MessageSource({ messages: { zh_CN: { a: '简' }, 'zh-Hant': { a: '繁' } } });
    expect(['zh-CN', 'zh-Hant-TW'].map((locale) => source.getMessage('a', [], { locale }))).toEqual(['简', '繁']);
  });
});

test('a misspelt scan option and a list of profiles in one text are refused', async () => {
  const scan = async () => {
    const context = newContext();
    await context.scan(folderWith(), { excludeFilter: [] });
    await context.refresh();
  };
  await expect(scan()).rejects.toThrow("Did you mean 'excludeFilters'?");
  await expect(started([], { a: { value: 1, profile: 'dev,test' } })).rejects.toThrow('is no profile expression');
});

test('replacing a bean leaves the definitions that inherit from it as they were', async () => {
  class Mailer {
    host = '';
  }
  const configure = (context) =>
    context
      .define('mailer', { class: Mailer, properties: { host: 'smtp' } })
      .define('bulkMailer', { parent: 'mailer' });
  const { context } = await createTestContext(configure, { replace: [['mailer', 'a fake']] });
  expect([context.getBean('mailer'), context.getBean('bulkMailer').host]).toEqual(['a fake', 'smtp']);
});

test('a class that a getter gives keeps its identity behind a stand-in', async () => {
  class Models {
    get user() {
      return Map;
    }
  }
  const context = await started([], { models: { class: Models, scope: 'prototype', scopedProxy: true } });
  expect(context.getBean(Models).user).toBe(Map);
});

test('a factory that repeats the latest look-up still depends on that bean', async () => {
  const context = await started([], { pool: { class: Map } });
  const { context: traced, spans } = await createTestContext((fresh) =>
    fresh
      .define('pool', { class: Map })
      .define('user', { lazy: true, factory: () => ({ pool: fresh.getBean('pool') }) }),
  );
  for (let turn = 0; turn < 3; turn++) expect(traced.getBean('pool')).not.toBe(context.getBean('pool'));
  for (let turn = 0; turn < 3; turn++) traced.getBean('pool');
  await traced.getBeanAsync('user');
  expect(spans('bean.inject').map(({ attributes }) => attributes['beanscope.inject.sources'])).toEqual([['pool']]);
});

test('an ambiguous argument is told a fix that works without parameter decorators', async () => {
  const definitions = { a: { class: Map }, b: { class: Map }, user: { class: Set, args: [ref(Map)] } };
  await expect(started([], definitions)).rejects.toThrow("Mark one @Primary(), or ask by name: ref('a').");
});
