import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import MagicString from 'magic-string';

/** Copies agree when they were built from the same source. */
export function fingerprintOf(folders) {
  const hash = createHash('sha256');
  for (const folder of folders) {
    const paths = readdirSync(folder, { recursive: true }).map((file) => join(folder, file));
    for (const path of paths.sort()) if (statSync(path).isFile()) hash.update(readFileSync(path));
  }
  return hash.digest('hex').slice(0, 12);
}

/** An import statement as constants that are read from `module`. */
function readFrom(module, { specifiers }) {
  if (specifiers.length === 0) return `${module};`;
  const whole = specifiers.filter(({ imported }) => !imported).map(({ local }) => `const ${local.name} = ${module};`);
  const members = specifiers.flatMap(({ imported, local }) => (imported ? `${imported.name}: ${local.name}` : []));
  return [...whole, ...(members.length > 0 ? [`const { ${members.join(', ')} } = ${module};`] : [])].join(' ');
}

/** Each import() of a fixed name below a node. */
function* lateImports(node) {
  if (node?.type === 'ImportExpression' && node.source.type === 'Literal') yield node;
  else if (node && typeof node === 'object') for (const child of Object.values(node)) yield* lateImports(child);
}

const chunks = "(globalThis[Symbol.for('beanscope.chunks')] ??= {})";

const formats = {
  module: {
    head: [],
    // An import of one of Node's modules reads all its lazy members, and so loads streams and more.
    builtIn: (node) => readFrom(`process.getBuiltinModule(${node.source.raw})`, node),
    import: (node, code) => code.slice(node.start, node.end),
    export: (pairs, source) =>
      `export { ${pairs.map(([from, to]) => `${from} as ${to}`).join(', ')} }${source ? ` from ${source.raw}` : ''};`,
  },
  commonjs: {
    head: ["'use strict';", "Object.defineProperty(exports, '__esModule', { value: true });"],
    builtIn: (node) => readFrom(`require(${node.source.raw})`, node),
    // The preload's bundles for Nest and the drivers would otherwise compile its chunks a second time.
    import: (node, _, key) =>
      readFrom(key ? `(${chunks}['${key}'] ?? require(${node.source.raw}))` : `require(${node.source.raw})`, node),
    export: (pairs, source) =>
      pairs.map(([from, to]) => `exports.${to} = ${source ? `require(${source.raw}).` : ''}${from};`).join('\n'),
    url: "require('node:url').pathToFileURL(__filename).href",
    // Jest has no import(), and the app has required its packages. Vitest can only be imported.
    late: (name) => name.value !== 'vitest' && `Promise.resolve().then(() => require(${name.raw}))`,
  },
};

/**
 * Writes each chunk so that it runs once in a process. A second copy of the package, in either format, gets the
 * exports of the first: the same classes, marks and async state. So no module has to know that copies exist.
 */
export function oneCopy(fingerprint, formatName) {
  const format = formats[formatName];
  return {
    name: 'one-copy',
    renderChunk(code, { fileName }) {
      const { body } = this.parse(code);
      const imports = body.filter(({ type }) => type === 'ImportDeclaration');
      const exports = body.filter(({ type }) => type === 'ExportNamedDeclaration');
      const builtIn = imports.filter(({ source }) => source.value.startsWith('node:'));
      const others = imports.filter((node) => !builtIn.includes(node));
      const localsOf = (nodes) => nodes.flatMap(({ specifiers }) => specifiers.map(({ local }) => local.name));
      const imported = localsOf(others);
      const own = [...new Set(localsOf(exports.filter(({ source }) => !source)))].filter(
        (name) => !imported.includes(name),
      );
      // Under one name inside and outside, the app's bundler would rename the class.
      const outer = (name) => (own.includes(name) ? `$${name}` : name);

      const variables = body.filter(({ kind }) => kind === 'let').flatMap(({ declarations }) => declarations);
      const changing = variables.find(({ id }) => own.includes(id.name));
      if (changing)
        this.error(`'${changing.id.name}' is exported with let, and would never change. Export a function.`);

      const ownExports = exports
        .flatMap(({ source, specifiers }) => (source ? [] : specifiers))
        .filter(({ local }) => own.includes(local.name));
      const exportedAs = (name) => ownExports.find(({ local }) => local.name === name).exported.name;
      const keyOf = ({ source }) => {
        const file = posix.join(posix.dirname(fileName), source.value);
        return source.value.startsWith('.') && file.startsWith('chunks/') && `${fingerprint}/${file}`;
      };

      const before = [
        ...format.head,
        ...others.map((node) => format.import(node, code, keyOf(node))),
        `const { ${own.map((name) => `${exportedAs(name)}: ${outer(name)}`).join(', ')} } =`,
        `${chunks}['${fingerprint}/${fileName}'] ??= (function () {`,
        ...builtIn.map(format.builtIn),
      ];
      const after = [
        `return { ${ownExports.map(({ local, exported }) => `${exported.name}: ${local.name}`).join(', ')} };`,
        '})();',
        ...exports.map(({ specifiers, source }) =>
          format.export(
            specifiers.map(({ local, exported }) => [source ? local.name : outer(local.name), exported.name]),
            source,
          ),
        ),
      ];
      const text = new MagicString(code);
      for (const { start, end } of [...imports, ...exports]) text.remove(start, end);
      if (format.url) text.replaceAll('import.meta.url', format.url);
      for (const { start, end, source } of format.late ? lateImports(body) : [])
        if (format.late(source)) text.update(start, end, format.late(source));
      // One wider character makes V8 decode and keep the whole file at two bytes a character.
      for (const { 0: wide, index } of code.matchAll(/[\u0080-\uffff]/g))
        text.update(index, index + 1, `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`);
      text.prepend(`${before.join('\n')}\n`).append(`\n${after.join('\n')}`);
      return { code: text.toString(), map: text.generateMap({ hires: 'boundary' }) };
    },
  };
}
