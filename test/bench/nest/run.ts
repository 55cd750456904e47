import { fileURLToPath } from 'node:url';
import { ask, startService } from '../../dashboard/support/service.js';
import { buildProject, installNest } from '../../nest/projects.js';
import { preload } from '../../nest/recording.js';
import { launch } from '../../support/apps.js';
import { startPostgresServer } from '../../support/servers.js';
import { figure, median, medianWithRange } from '../container/compare.js';
import { load } from '../load.js';

const here = (file) => fileURLToPath(new URL(file, import.meta.url));
const flags = { plain: [], recorded: ['--import', preload], 'context only': ['--require', here('context-only.cjs')] };
const rounds = (usual) => Number(process.env.ROUNDS ?? usual);

/** Gives `measure` a function that starts the bookshop, in one of the ways of `flags`. */
async function withShop(major, measure) {
  const project = await buildProject(await installNest(major), major >= 12 ? 'module' : 'commonjs');
  const [service, postgres] = await Promise.all([startService(), startPostgresServer()]);
  const DATABASE_URL = `postgres://${postgres.user}:${postgres.password}@127.0.0.1:${postgres.port}/postgres`;
  async function start(way) {
    const env = { DATABASE_URL, PORT: '0', OTEL_EXPORTER_OTLP_ENDPOINT: service.url };
    const args = ['--require', here('probe.cjs'), ...flags[way], 'dist/main.js'];
    const began = performance.now();
    const app = launch(process.execPath, args, { cwd: project.folder, env });
    const [, url] = await app.prints(/The bookshop is at (\S+)/);
    const bootMs = performance.now() - began;
    let readings = 0;
    async function threadMs() {
      app.child.kill('SIGWINCH');
      return Number((await app.prints(new RegExp(`reading ${++readings}: (\\d+) ns`)))[1]) / 1e6;
    }
    return { url, bootMs, threadMs, stop: () => app.child.kill() && app.ended };
  }
  try {
    await measure(start, service);
  } finally {
    await Promise.all([service.stop(), postgres.stop()]);
    project.remove();
  }
}

/** The machine's speed changes from second to second, so each boot is set against the plain one next to it. */
async function boot(major) {
  await withShop(major, async (start) => {
    async function once(way) {
      const app = await start(way);
      const thread = await app.threadMs();
      await app.stop();
      return { clock: app.bootMs, thread };
    }
    const pairs = [];
    await once('recorded');
    for (let round = 0; round < rounds(41); round++) {
      const pair = {};
      for (const way of round % 2 ? ['plain', 'recorded'] : ['recorded', 'plain']) pair[way] = await once(way);
      pairs.push(pair);
    }
    console.log(`\nThe boot of the bookshop on Nest ${major}, until it listens`);
    for (const [key, name] of Object.entries({ clock: 'by the clock', thread: "the main thread's CPU" })) {
      const shares = pairs.map(({ plain, recorded }) => 100 * (recorded[key] / plain[key] - 1));
      const [added, low, high] = medianWithRange(shares).map(figure);
      const plain = figure(median(pairs.map((pair) => pair.plain[key])));
      console.log(`  ${name.padEnd(24)}${plain} ms, recorded ${added}% more (${low} to ${high})`);
    }
  });
}

const get = ({ url }, count) => load(`${url}/books/1`, { connections: 4, goesOn: (sent) => sent < count });

/** For each short turn, the main thread's microseconds for a request in each way. */
async function requestTurns(start, ways) {
  const apps = {};
  const turns = [];
  try {
    for (const way of ways) {
      apps[way] = await start(way);
      await get(apps[way], 8000);
    }
    for (let turn = 0; turn < 15; turn++) {
      const micros = {};
      for (const [way, app] of turn % 2 ? Object.entries(apps) : Object.entries(apps).reverse()) {
        const before = await app.threadMs();
        const count = await get(app, 500);
        micros[way] = (((await app.threadMs()) - before) * 1000) / count;
      }
      turns.push(micros);
    }
  } finally {
    for (const app of Object.values(apps)) await app.stop();
  }
  return turns;
}

async function requests(major) {
  await withShop(major, async (start, service) => {
    const turns = [];
    const ways = Object.keys(flags);
    // Each round has new processes, since two of one program differ by up to a tenth. The one that starts first is slowest.
    for (let round = 0; round < rounds(3); round++) {
      turns.push(...(await requestTurns(start, ways)));
      ways.push(ways.shift());
    }
    for (const { process } of (await ask(service, '/contexts')).items)
      if (process.dropped) throw new Error(`${process.dropped} spans were dropped.`);
    console.log(`\nGET /books/:id on Nest ${major} and Express: a guard, an interceptor, two pipes and a query`);
    console.log(
      `  ${'plain'.padEnd(24)}${figure(median(turns.map(({ plain }) => plain)))} µs of the main thread's CPU`,
    );
    for (const way of ['recorded', 'context only']) {
      const [added, low, high] = medianWithRange(turns.map((micros) => micros[way] - micros.plain)).map(figure);
      console.log(`  ${way.padEnd(24)}${added} µs more (${low} to ${high})`);
    }
  });
}

export const nestParts = {
  async 'nest-boot'() {
    for (const major of [11, 12]) await boot(major);
  },
  async 'nest-request'() {
    for (const major of [11, 12]) await requests(major);
  },
};
