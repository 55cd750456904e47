import { existsSync } from 'node:fs';
import { InputError } from '../errors.js';
import type { Store } from '../store/store.js';

export interface StoreOptions {
  db: string;
}

/** Only `write` creates a store: a misspelt name must not read as an empty one. */
export async function openStore({ db }: StoreOptions, purpose: 'write' | 'read' | 'rebuild'): Promise<Store> {
  if (!db.trim()) throw new InputError('The value of --db is empty. Name a file.');
  if (purpose !== 'write' && !existsSync(db))
    throw new InputError(`There is no database at ${db}. Name one with --db.`);
  const { SqliteStore } = await import('../store/sqlite/sqlite-store.js');
  return new SqliteStore(db, { forRebuild: purpose === 'rebuild' });
}

export async function withStore<Result>(
  options: StoreOptions,
  purpose: Parameters<typeof openStore>[1],
  use: (store: Store) => Promise<Result>,
): Promise<Result> {
  const store = await openStore(options, purpose);
  try {
    return await use(store);
  } finally {
    await store.close();
  }
}
