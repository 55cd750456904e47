// Packs @beanscope/container. `npm pack -w` would leave out the bundled workspace, so it is staged first.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { plainEnvironment, root, run } from './run.mjs';

const destination = resolve(process.argv[2] ?? '.');
const stage = mkdtempSync(join(tmpdir(), 'beanscope-pack-'));
process.on('exit', () => rmSync(stage, { recursive: true, force: true }));
const copy = (from, to) => cpSync(join(root, from), join(stage, to), { recursive: true });

copy('services/container/dist', 'dist');
copy('services/container/README.md', 'README.md');
copy('LICENSE', 'LICENSE');
copy('shared/dist', 'node_modules/@beanscope/shared/dist');
copy('shared/package.json', 'node_modules/@beanscope/shared/package.json');
const { scripts, devDependencies, ...manifest } = JSON.parse(
  readFileSync(join(root, 'services/container/package.json'), 'utf8'),
);
writeFileSync(
  join(stage, 'package.json'),
  JSON.stringify({ ...manifest, bundleDependencies: ['@beanscope/shared'] }, null, 2),
);
run('npm', ['pack', '--silent', '--pack-destination', destination], { cwd: stage, env: plainEnvironment() });
