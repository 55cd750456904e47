// Lets `npm start` and `npm test` work in a fresh clone.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { plainEnvironment, root, run } from './run.mjs';

// npm writes the first file when an install has finished.
if (['node_modules/.package-lock.json', 'node_modules/turbo'].every((path) => existsSync(join(root, path))))
  await import('./build.mjs');
else {
  console.error('Installing dependencies and building. If SQLite has to be compiled, this takes two or three minutes.');
  const began = Date.now();
  const ticker = `setInterval(() => console.error('Still installing (' + Math.round((Date.now() - ${began}) / 1000) + ' s)...'), 20000)`;
  const { spawn } = await import('node:child_process');
  const progress = spawn(process.execPath, ['-e', ticker], { stdio: ['ignore', 'ignore', 2] });
  process.on('exit', () => progress.kill());
  run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], { env: plainEnvironment() });
  progress.kill();
}
