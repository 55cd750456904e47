import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { CLUSTER, type Cluster, type Server, startCluster } from '../../../scripts/clickhouse-cluster.js';
import { parseAddresses } from '../src/store/clickhouse/address.js';
import { ClickHouseStore } from '../src/store/clickhouse/clickhouse-store.js';
import { Connection } from '../src/store/clickhouse/connection.js';
import { name, type Sql, sql } from '../src/store/clickhouse/sql.js';
import { CLI, node, spawnService } from './support/cli.js';
import { hasClickHouse, newDatabase } from './support/clickhouse.js';
import { Senders } from './support/senders.js';
import { everyAnswer, scratch, serve, serveFile, talkTo } from './support/service.js';
import { call, range, request, start, traceId } from './support/spans.js';

describe.runIf(hasClickHouse('the ClickHouse cluster'))('two shards', () => {
  let cluster: Cluster;
  let urls: [string, string];
  beforeAll(async () => {
    cluster = await startCluster();
    urls = cluster.servers.map(({ url }) => url) as never;
  });
  afterAll(() => cluster.stop());

  function connect(url: string) {
    const connection = new Connection(parseAddresses(url));
    onTestFinished(() => connection.close());
    return connection;
  }

  const serveOn = (url: string, cluster?: string) => serve({ openStore: () => ClickHouseStore.open({ url, cluster }) });

  /** Two processes that start at once, each entering by another shard. */
  async function twoNodes() {
    const { database } = newDatabase(urls);
    const spawnNode = async (servers: string[]) => {
      const url = servers.map((server) => `${server}/${database}`).join(',');
      const service = await spawnService(['--clickhouse', url, '--clickhouse-cluster', CLUSTER]);
      onTestFinished(async () => void (await service.stop()));
      return { ...service, ...talkTo(service.url) };
    };
    const [a, b] = await Promise.all([spawnNode(urls), spawnNode(urls.toReversed())]);
    return { database, a, b };
  }

  test('any value comes back from the server as it went into the query', async () => {
    const connection = connect(urls[0]);
    const tricky = fc.constantFrom(
      "'",
      '\\',
      "\\'",
      '--',
      '/*',
      '{a:String}',
      '\0',
      '\n',
      '`',
      'é😀',
      'x41',
      ' format CSV',
    );
    const values = fc.tuple(
      fc.string({ unit: fc.oneof(tricky, fc.string({ unit: 'grapheme' })) }),
      fc.uint8Array(),
      fc.bigInt(-(2n ** 62n), 2n ** 62n),
    );
    const property = fc.asyncProperty(values, async ([text, bytes, whole]) => {
      const rows = await connection.rows(
        sql`select ${text} as text, hex(${Buffer.from(bytes)}) as bytes, toInt64(0-${whole}) as negated`,
      );
      expect(rows).toEqual([
        { text, bytes: Buffer.from(bytes).toString('hex').toUpperCase(), negated: String(-whole) },
      ]);
    });
    await fc.assert(property, { seed: 11, numRuns: 150 });
    expect(() => name('a`b')).toThrow(/cannot be a name/);
  });

  test('two nodes are one service', async () => {
    const { database, a, b } = await twoNodes();
    const stream = b.client.stream();
    await stream.next();
    const half = (id: number) => range(20).map((trace) => ({ trace, id, parent: id - 1 || undefined }));
    await a.send(half(1));
    expect((await stream.next()).value).toMatchObject({ event: 'change', data: { traces: { length: 20 } } });
    await stream.return(undefined);
    await Promise.all([b.send(half(2)), b.send(half(1)), a.send(half(2))]);
    for (const { client } of [a, b]) {
      expect(await client.stats()).toEqual({ spans: 40, traces: 20 });
      expect((await client.trace(traceId(7))).spans).toHaveLength(2);
    }
    const held = await Promise.all(
      urls.map((url) => connect(url).rows(sql`select distinct hex(trace_id) from ${name(database)}.log`)),
    );
    expect([held.flat().length, held.every((traces) => traces.length > 0)]).toEqual([20, true]);
  });

  test('killing a node and then a shard in mid-ingest loses no acknowledged span, and needs no restart', async () => {
    const { a, b } = await twoNodes();
    const senders = new Senders();
    await senders.sendUntilFault([b.url], 10, () => setTimeout(30).then(() => b.stop('SIGKILL')));

    const shard = cluster.servers[1] as Server;
    const failures = await senders.sendUntilFault([a.url], 10, () => setTimeout(30).then(shard.kill));
    expect(failures.map((response) => [response?.status, response?.headers.get('retry-after')])).toEqual(
      range(4).map(() => [503, '1']),
    );
    const unreachable = { status: 503, message: expect.stringMatching(/cannot reach its shard at 127\.0\.0\.1:\d+/) };
    for (const query of [a.client.stats(), a.client.traces(), a.client.trace(traceId(1)), a.client.contexts()].map(
      (each) => each.catch((error) => error),
    )) {
      expect(await query).toMatchObject(unreachable);
    }
    await vi.waitFor(async () => expect((await fetch(`${a.url}/healthz`)).status).toBe(503), { timeout: 10_000 });

    await shard.start();
    await vi.waitFor(() => a.send([{ trace: 100_000, id: 1 }]), { timeout: 20_000 });
    await senders.expectNoneLost(a.client);
    const said = [
      a.output.stdout,
      a.output.stderr,
      ...(await Promise.all(failures.map((response) => response?.text()))),
    ];
    expect(said.join()).toContain('ClickHouse at');
    expect(said.join()).not.toContain(cluster.password);
  });

  test('a node that starts while ClickHouse is down takes spans when it is back', async () => {
    const server = cluster.servers[0] as Server;
    await server.kill();
    const { client, post, send } = await serveOn(newDatabase([server.url]).url);
    expect((await post(request([{ id: 1 }]))).status).toBe(503);
    await expect(client.stats()).rejects.toThrow(/ClickHouse at http:\/\/127\.0\.0\.1:\d+ is unreachable/);
    await server.start();
    await send([{ id: 1 }]);
    expect(await client.stats()).toEqual({ spans: 1, traces: 1 });
  });

  test('a node moves on to the next server when its own stops answering', async () => {
    const server = cluster.servers[0] as Server;
    const connection = connect(urls.join(','));
    const ask = () => connection.rows(sql`select 1 as one`);
    await server.kill();
    onTestFinished(() => server.start());
    await expect(ask()).rejects.toThrow(/is unreachable/);
    expect(await ask()).toEqual([{ one: 1 }]);
  });

  test('while a shard hangs, ingest and queries give 503 in good time', async () => {
    const { url, post, send } = await serveOn(newDatabase(urls).url, CLUSTER);
    const spans = range(20).map((trace) => ({ trace, id: 1 }));
    await send(spans);
    const pid = cluster.servers[1]?.pid as number;
    const began = performance.now();
    process.kill(pid, 'SIGSTOP');
    try {
      const replies = await Promise.all([post(request(spans)), fetch(`${url}/api/v1/stats`)]);
      expect(replies.map(({ status }) => status)).toEqual([503, 503]);
      expect(performance.now() - began).toBeLessThan(18_000);
    } finally {
      process.kill(pid, 'SIGCONT');
    }
    await vi.waitFor(() => send(spans), { timeout: 10_000 });
  });

  test('export piped into import moves a SQLite store, and rebuild restores a lost table', async () => {
    const db = scratch('from.db');
    const source = await serveFile(db);
    await source.send([...start('run', 1), ...range(10).flatMap((n) => call('run', n + 1, { from: n * 200 }))]);
    const { url, database } = newDatabase([urls[0]]);
    const [writer, reader] = [node([CLI, 'export', '--db', db]), node([CLI, 'import', '-', '--clickhouse', url])];
    writer.child.stdout.pipe(reader.child.stdin);
    expect(await reader.exited).toEqual({ code: 0, stdout: 'standard input: imported 25 spans\n', stderr: '' });

    await connect(url).run(sql`drop table ${name(database)}.span_versions`);
    await expect(ClickHouseStore.open({ url })).rejects.toThrow(/lost its table "span_versions"/);
    expect(await node([CLI, 'rebuild', '--clickhouse', url]).exited).toMatchObject({ code: 0 });
    expect(await everyAnswer((await serveOn(url)).client)).toEqual(await everyAnswer(source.client));
  });

  test('a wrong set-up is refused with its cause', async () => {
    const { url, database } = newDatabase(urls);
    const first = `${urls[0]}/${database}`;
    const open = (url: string, cluster?: string) => ClickHouseStore.open({ url, cluster });
    await expect(open(first.replace(cluster.password, 'hunter2'))).rejects.toThrow(
      /^(?!.*hunter2).*refused the user or the password/,
    );
    await expect(open(first.replace(cluster.password, 'password'))).rejects.toThrow(/refused the user/);
    await expect(open(first, 'nowhere')).rejects.toThrow(/no cluster named nowhere/);
    await expect(open(first, CLUSTER)).rejects.toThrow(/no Keeper.*URL of every server/);

    const { client } = await serveOn(url, CLUSTER);
    await expect(open(first)).rejects.toThrow(/spread over a cluster/);
    const setState = (row: Sql) => connect(first).insert(sql`insert into ${name(database)}.state values ${row}`);
    await setState(sql`(0, 8, 2, 1)`);
    await vi.waitFor(() => expect(client.traces()).rejects.toThrow(/being rebuilt/), { timeout: 10_000 });
    await setState(sql`(0, 9, 3, 0)`);
    await expect(open(url, CLUSTER)).rejects.toThrow(/format 3, which is newer/);
  });
});
