// Bundles src/index.ts and each file of src/entries, as ES modules in dist and as CommonJS in dist/cjs.
// Node pays for every file that it loads, so the container is two chunks, which the other entry points share.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { rolldown } from 'rolldown';
import { licencesOf } from '../../../scripts/licences.mjs';
import { inlineAttributes } from './attributes.mjs';
import { emitDeclarations } from './declarations.mjs';
import { isInlined } from './inlined.mjs';
import { fingerprintOf, oneCopy } from './one-copy.mjs';
import { inlineThreads, preferModules } from './threads.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const entries = ['index', ...readdirSync('src/entries').map((file) => `entries/${file.replace(/\.ts$/, '')}`)];
/** What the preload loads only when the app loads those packages. */
const recorders = { nest: 'src/recorder/nest/install.ts', drivers: 'src/recorder/drivers/install.ts' };
const isOurs = (id) => /^(\.|\/|\0|[A-Za-z]:|inline:|@beanscope\/shared\/)/.test(id);

/** The preload shares each of these with some other entry point, which would make it a file of its own. */
const smallAndShared = /src.(spans.(server|own-drivers)|recorder.(wrap|http.common|sdk.ids|preload.program))\.ts$/;

/** `base` is what the recorder needs too, so that it loads without the container. */
function chunkOf(id, graph) {
  if (graph.getModuleInfo(id)?.isEntry) return null;
  if (smallAndShared.test(id)) return 'base';
  const importers = new Set([id]);
  for (const next of importers) for (const other of graph.getModuleInfo(next)?.importers ?? []) importers.add(other);
  if (![...importers].some((other) => /src[\\/]index\.ts$/.test(other))) return null;
  return /src[\\/](support|spans)[\\/]|shared[\\/]dist[\\/]|properties-file/.test(id) ? 'base' : 'container';
}

rmSync('dist', { recursive: true, force: true });
emitDeclarations();
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

const fingerprint = fingerprintOf(['src', 'build', '../../shared/src']);
const bundled = new Set();
const bundle = await rolldown({
  input: { ...Object.fromEntries(entries.map((name) => [name, `src/${name}.ts`])), ...recorders },
  platform: 'node',
  transform: { target: 'node20.19' },
  resolve: preferModules,
  external: (id, importer) => !isOurs(id) && !isInlined(id, importer),
  plugins: [inlineThreads(bundled)],
  preserveEntrySignatures: 'allow-extension',
  onLog(level, log) {
    if (level === 'warn') throw new Error(log.message);
  },
});
for (const [format, dir] of Object.entries({ module: 'dist', commonjs: 'dist/cjs' })) {
  const { output } = await bundle.write({
    dir,
    chunkFileNames: 'chunks/[name].js',
    sourcemap: true,
    minify: false,
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: { includeDependenciesRecursively: false, groups: [{ debugName: 'shared', name: chunkOf }] },
    plugins: [inlineAttributes(), oneCopy(fingerprint, format)],
  });
  for (const id of output.flatMap((chunk) => chunk.moduleIds ?? [])) bundled.add(id);
}
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licencesOf(bundled));
