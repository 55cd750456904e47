import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// Reads the compiler's .d.ts files, where each statement begins in the first column.

const declared = /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const) (\w+)/;

function statementsOf(file) {
  const text = readFileSync(file, 'utf8').replace(/^ *\/\*\*.*?\*\/\n|^ +(#private;|private .*?;)\n/gms, '');
  return text.split(/\n(?=[a-z])/).map((statement) => statement.trim());
}

/** Undefined for a package that is not ours. */
function fileOf(specifier, from) {
  if (specifier.startsWith('.')) return join(dirname(from), specifier.replace(/\.js$/, '.d.ts'));
  if (specifier.startsWith('@beanscope/')) return createRequire(from).resolve(specifier).replace(/\.js$/, '.d.ts');
  return undefined;
}

/** What a file imports or passes on: `[name, file]`, with `*` for everything. */
function linksOf(file, keyword) {
  return statementsOf(file).flatMap((statement) => {
    const [, names, specifier] =
      new RegExp(`^${keyword} (?:type )?(\\*|\\{.*\\}) from '(.*)';$`, 's').exec(statement) ?? [];
    const target = specifier && fileOf(specifier, file);
    return target ? names.match(/\*|\b(?!type\b)\w+/g).map((name) => [name, target]) : [];
  });
}

export function exportedNames(file) {
  const own = statementsOf(file).flatMap(
    (statement) => (statement.startsWith('export') && declared.exec(statement)?.[1]) || [],
  );
  const passed = linksOf(file, 'export').flatMap(([name, target]) => (name === '*' ? exportedNames(target) : name));
  return [...new Set([...own, ...passed])].sort();
}

/** Adds the declaration of a name to `found`, and those of the types that it mentions. */
export function collect(name, file, found) {
  const own = statementsOf(file).filter((statement) => declared.exec(statement)?.[1] === name);
  const text = own.map((statement) => statement.replace(/^(export )?(declare )?/, '')).join('\n');
  if (found.has(text)) return;
  if (text) {
    found.set(text, name);
    for (const mentioned of new Set(text.match(/(?<!['\w])[A-Z]\w+|(?<=typeof )\w+/g))) collect(mentioned, file, found);
    return;
  }
  for (const [linked, target] of [...linksOf(file, 'import'), ...linksOf(file, 'export')]) {
    if (linked === name || linked === '*') collect(name, target, found);
  }
}
