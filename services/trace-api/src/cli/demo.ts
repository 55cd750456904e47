import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../errors.js';
import { PACKAGE_ROOT } from '../package.js';
import { start } from './serve.js';
import { stopRequested } from './terminal.js';

const APP = fileURLToPath(new URL('examples/bank/dist/demo.js', PACKAGE_ROOT));

export async function demo({ port }: { port: number }): Promise<void> {
  if (!existsSync(APP)) throw new InputError('The bank example has not been built. Run "npm run build".');
  const stopped = stopRequested();
  const folder = mkdtempSync(join(tmpdir(), 'beanscope-demo-'));
  try {
    const db = join(folder, 'demo.db');
    const service = await start({ host: '127.0.0.1', port, db, retainAge: Infinity });
    try {
      console.log('Running the bank example...');
      if (!(await runApp(service.url, stopped))) return;
      console.log(`\nThe dashboard is at ${service.url}\nPress Ctrl-C to stop. The demo's database is then deleted.`);
      await stopped;
    } finally {
      await service.close();
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** False if it was stopped on the way. */
async function runApp(url: string, stopped: Promise<void>): Promise<boolean> {
  // The user's own settings could send the example's spans elsewhere, or turn them off.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(?:OTEL|BEANSCOPE)_/.test(name));
  const env = { ...Object.fromEntries(inherited), OTEL_EXPORTER_OTLP_ENDPOINT: url };
  const app = spawn(process.execPath, [APP], { env, stdio: ['ignore', 'inherit', 'inherit'] });
  void stopped.then(() => app.kill());
  const [code, signal] = await once(app, 'exit');
  if (app.killed || signal === 'SIGINT') return false;
  if (code !== 0) throw new InputError(`The bank example ended with ${signal ?? `exit code ${code}`}.`);
  return true;
}
