import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { plainEnvironment, root, run } from './run.mjs';

const outputs = ['shared', 'services/container', 'services/trace-api', 'dashboard', 'examples/bank'].map(
  (folder) => `${folder}/dist`,
);
const hasTools = (folder) => existsSync(join(folder, 'node_modules/turbo/bin/turbo'));

function build(cwd) {
  const env = { ...plainEnvironment(), TURBO_TELEMETRY_DISABLED: '1' };
  run(
    process.execPath,
    ['node_modules/turbo/bin/turbo', 'run', 'build', '//#build:bank', '--output-logs=errors-only', '--concurrency=2'],
    { cwd, env },
  );
}

console.error('Building Beanscope...');
if (hasTools(root)) build(root);
else if (!outputs.every((output) => existsSync(join(root, output)))) {
  // `npm ci --omit=dev` and a global install from git get here without the compiler.
  console.error('The build tools are not installed, so a temporary copy gets them.');
  const copy = mkdtempSync(join(tmpdir(), 'beanscope-build-'));
  process.on('exit', () => rmSync(copy, { recursive: true, force: true }));
  cpSync(root, copy, { recursive: true, filter: (path) => !['node_modules', '.git'].includes(basename(path)) });
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], {
    cwd: copy,
    env: plainEnvironment(),
  });
  build(copy);
  for (const output of outputs) cpSync(join(copy, output), join(root, output), { recursive: true });
}
