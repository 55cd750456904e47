import { SqliteStore } from '../src/store/sqlite/sqlite-store.js';
import { storeContract } from './contract/contract.js';
import { scratch } from './support/service.js';

storeContract(async () => new SqliteStore(scratch('contract.db')), 15);
