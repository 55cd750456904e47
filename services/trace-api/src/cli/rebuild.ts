import { type StoreOptions, withStore } from './open-store.js';
import { counted, progressBar } from './terminal.js';

export function rebuild(options: StoreOptions): Promise<void> {
  return withStore(options, 'rebuild', async (store) => {
    await store.rebuild(progressBar('Rebuilding'));
    const { spans, traces } = await store.stats();
    console.log(`Rebuilt ${counted(spans, 'span')} in ${counted(traces, 'trace')} from the log.`);
  });
}
