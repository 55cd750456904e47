import { findClickHouse } from '../../../../scripts/clickhouse-cluster.js';

/** Whether a suite can run. If not, it says so, or fails where the server is required. */
export function hasClickHouse(suite: string) {
  if (findClickHouse()) return true;
  const cause = 'clickhouse-server is not on the PATH (on Debian: apt-get install clickhouse-server).';
  if (process.env.BEANSCOPE_REQUIRE_SERVERS === '1') throw new Error(`${suite} cannot run: ${cause}`);
  process.stderr.write(`SKIPPED ${suite}: ${cause}\n`);
  return false;
}

let databases = 0;

/** The URLs of some servers, with a database that no other test has. */
export function newDatabase(urls: string[]) {
  const database = `test_${process.pid}_${++databases}`;
  return { database, url: urls.map((url) => `${url}/${database}`).join(',') };
}
