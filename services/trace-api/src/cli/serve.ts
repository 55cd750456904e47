import { setFlagsFromString } from 'node:v8';
import type { FindingSettings } from '@beanscope/shared/api';
import { InputError } from '../errors.js';
import type { Tokens } from '../routes/access.js';
import { type Service, startService } from '../service.js';
import { openStore, type StoreOptions } from './open-store.js';
import { checkToken } from './options.js';
import { printable, stopRequested } from './terminal.js';

export interface ServeOptions extends StoreOptions, Tokens, FindingSettings {
  host: string;
  port: number;
  retainAge: number;
  retainSize?: number;
  allowOrigin?: string[];
}

const SQLITE_RETAIN_BYTES = 2 * 2 ** 30;

export function start(options: ServeOptions): Promise<Service> {
  const problem =
    checkToken('--token', options.token) ??
    checkToken('--ingest-token', options.ingestToken) ??
    checkToken('--read-token', options.readToken);
  if (problem) throw new InputError(problem);
  return startService({
    ...options,
    retention: {
      maxAgeMs: options.retainAge,
      maxBytes: options.retainSize ?? (options.clickhouse ? Infinity : SQLITE_RETAIN_BYTES),
    },
    openStore: () => openStore(options, 'write'),
    // Only a stack has several lines. The indent keeps any of them from passing for an entry of the log.
    log: (line) => console.error(`${new Date().toISOString()} ${printable(line).replaceAll('\n', '\n  ')}`),
  });
}

export async function serve(options: ServeOptions): Promise<void> {
  // V8 counts request bodies against the heap. With the little room that it gives a small one, a steady ingest sets off
  // several full collections a second.
  setFlagsFromString('--heap-growing-percent=150');
  const stopped = stopRequested();
  const service = await start(options);
  console.log(`Beanscope is listening on ${service.url}`);
  await stopped;
  await service.close();
}
