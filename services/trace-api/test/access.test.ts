import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { expect, test } from 'vitest';
import { serve } from './support/service.js';

/** Unlike fetch, it lets a test set the headers that only a browser may. */
async function statusOf(url: string, method: string, headers: Record<string, string> = {}) {
  const sent = httpRequest(url, { method, agent: false, headers: { 'Content-Type': 'application/json', ...headers } });
  const [response] = await once(sent.end(method === 'POST' ? '{}' : undefined), 'response');
  return response.resume().statusCode;
}

const readAndWrite = async (url: string, headers?: Record<string, string>) => [
  await statusOf(`${url}/api/v1/stats`, 'GET', headers),
  await statusOf(`${url}/v1/traces`, 'POST', headers),
];

const bearer = (token: string) => ({ Authorization: `Bearer ${token}` });

test('a page of another origin can neither read nor write', async () => {
  const { url } = await serve();
  for (const headers of [
    { Origin: 'https://example.com' },
    { Origin: 'null' },
    { Origin: 'http://127.0.0.1:1' },
    { 'Sec-Fetch-Site': 'same-site' },
  ]) {
    expect(await readAndWrite(url, headers as never)).toEqual([403, 403]);
  }
  expect(await readAndWrite(url, { Origin: url })).toEqual([200, 200]);
  expect(await readAndWrite(url, { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Mode': 'navigate' })).toEqual([200, 403]);
});

test('without tokens only loopback names are served', async () => {
  const { url } = await serve();
  for (const Host of ['example.com', '127.0.0.1.example.com', 'localhost.example.com:80']) {
    expect(await readAndWrite(url, { Host })).toEqual([403, 403]);
  }
  for (const Host of ['localhost:1', '[::1]:4318']) expect(await readAndWrite(url, { Host })).toEqual([200, 200]);
});

test('one token grants both rights under any name, and health needs none', async () => {
  const { url } = await serve({ token: 'both' });
  expect(await readAndWrite(url)).toEqual([401, 401]);
  expect(await readAndWrite(url, bearer('bot'))).toEqual([401, 401]);
  expect(await readAndWrite(url, { ...bearer('both'), Host: 'traces.example.com' })).toEqual([200, 200]);
  expect(await (await fetch(`${url}/healthz`)).json()).toMatchObject({ service: 'beanscope', status: 'ok' });
});

test('separate tokens grant one right each, on every route', async () => {
  const { url } = await serve({ readToken: 'reader', ingestToken: 'writer' });
  expect(await readAndWrite(url, bearer('reader'))).toEqual([200, 403]);
  expect(await readAndWrite(url, bearer('writer'))).toEqual([403, 200]);

  const { paths } = await (await fetch(`${url}/openapi.json`)).json();
  const open = new Set<string>();
  for (const path of Object.keys(paths)) {
    for (const method of Object.keys(paths[path])) {
      if ((await statusOf(url + path.replace(/\{\w+\}/g, 'x'), method.toUpperCase())) !== 401) open.add(path);
    }
  }
  expect([...open].sort()).toEqual(['/api/v1/session', '/healthz', '/openapi.json']);
});

test('signing in gives a cookie that reads, and that does not hold the token', async () => {
  const { url } = await serve({ readToken: 'reader', ingestToken: 'writer' });
  const signIn = (token: unknown) =>
    fetch(`${url}/api/v1/session`, { method: 'POST', body: JSON.stringify({ token }) });
  expect([(await signIn('wrong')).status, (await signIn('writer')).status, (await signIn(5)).status]).toEqual([
    401, 401, 400,
  ]);

  const response = await signIn('reader');
  expect(await response.json()).toEqual({ canRead: true, canIngest: false, signedIn: true });
  const cookie = response.headers.get('set-cookie') as string;
  expect(cookie).toMatch(/HttpOnly; SameSite=Strict/);
  expect(cookie).not.toContain('reader');
  expect(await readAndWrite(url, { Cookie: cookie.split(';')[0] as string })).toEqual([200, 403]);
  expect((await fetch(`${url}/api/v1/session`, { method: 'DELETE' })).headers.get('set-cookie')).toContain('Max-Age=0');
});

test.each([{}, { ingestToken: 'writer' }])(
  'an address that other machines reach is refused with the tokens %j',
  async (tokens) => {
    await expect(serve({ host: '0.0.0.0', ...tokens })).rejects.toThrow(/needs a token/);
  },
);
