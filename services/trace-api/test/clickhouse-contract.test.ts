import { afterAll, beforeAll, describe } from 'vitest';
import { CLUSTER, type Cluster, startCluster } from '../../../scripts/clickhouse-cluster.js';
import { ClickHouseStore } from '../src/store/clickhouse/clickhouse-store.js';
import { storeContract } from './contract/contract.js';
import { hasClickHouse, newDatabase } from './support/clickhouse.js';

// With the first, the suite runs on one server of your own. With the second, on replicated tables.
const { BEANSCOPE_TEST_CLICKHOUSE: ownServer, BEANSCOPE_TEST_KEEPER: keeper } = process.env;

describe.runIf(ownServer || hasClickHouse('the store contract on ClickHouse'))('ClickHouse', () => {
  let cluster: Cluster | undefined;
  beforeAll(async () => {
    if (!ownServer) cluster = await startCluster({ keeper, replicas: keeper ? 2 : 1 });
  });
  afterAll(() => cluster?.stop());

  storeContract(() => {
    if (!cluster) return ClickHouseStore.open(newDatabase([ownServer as string]));
    const urls = cluster.servers.map(({ url }) => url);
    return ClickHouseStore.open({ ...newDatabase(urls), cluster: CLUSTER, replicated: keeper !== undefined });
  }, 2);
});
