import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { BeanscopeClient } from '../src/client.js';
import { ClickHouseStore } from '../src/store/clickhouse/clickhouse-store.js';
import { beanscope } from './support/cli.js';
import { serve } from './support/service.js';
import { traceId } from './support/spans.js';

async function standIn(answer: RequestListener) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const webPage: RequestListener = (_, reply) => reply.setHeader('Content-Type', 'text/html').end('<p>Back soon</p>');

test('a URL that gives a web page is named as the cause', async () => {
  const url = await standIn(webPage);
  const client = new BeanscopeClient({ url });
  const failure = { name: 'BeanscopeApiError', message: expect.stringContaining('base URL') };
  await expect(client.stats()).rejects.toMatchObject(failure);
  await expect(client.exportTrace(traceId(1))).rejects.toMatchObject(failure);
  await expect(client.stream().next()).rejects.toMatchObject(failure);
  expect(await beanscope('check', '--url', url)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^beanscope: .*base URL.*\n$/),
  });
}, 15_000);

test('a reply that breaks off is an error of the client, too', async () => {
  const url = await standIn((_, reply) => reply.write('{"spans":', () => reply.destroy()));
  const client = new BeanscopeClient({ url });
  const failure = { name: 'BeanscopeApiError', status: 0 };
  await expect(client.stats()).rejects.toMatchObject(failure);
  await expect(client.exportTrace(traceId(1))).rejects.toMatchObject(failure);
});

test('a web page in the place of ClickHouse gives 503', async () => {
  const url = await standIn(webPage);
  const { client } = await serve({ openStore: () => ClickHouseStore.open({ url }) });
  await expect(client.stats()).rejects.toMatchObject({
    status: 503,
    message: expect.stringContaining('not from ClickHouse'),
  });
});
