import hooksText from 'inline:./hooks-thread.ts?module';
import { readFileSync } from 'node:fs';
import { sep } from 'node:path';
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { describeError, warnOnce } from '../../support/errors.js';
import type { Untyped } from '../../support/objects.js';
import { clock, EsHooks, type HookOptions } from './es-hooks.js';
import { evaluatedKey, fileOf, packageOf } from './files.js';
import type { ImportNotes } from './import-notes.js';

/** Something that the preload records by wrapping a package's own code. */
export interface PackageWatcher {
  readonly name: string;
  /**
   * Called for each of the package's files, CommonJS or ES module, when it has run and before its importer goes on.
   * `path` is the file's place in the package, with forward slashes, and `file` its whole path.
   */
  loaded(path: string, exports: Untyped, file: string): void;
}

const Module: Untyped = process.getBuiltinModule('node:module');
const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
/** Earlier hooks on the app's thread do not mix with other loaders, such as tsx. */
const hasSoundSyncHooks = major > 25 || (major === 25 && minor >= 2) || (major === 24 && minor >= 12);

/** A main file that cannot be read, as with `node -e`, may be anything. */
function mayBeEsModule(main = ''): boolean {
  try {
    return /\.m[jt]s$/.test(main) || /(^|[\n;])\s*(import|export)\b|\bimport\(/.test(readFileSync(main, 'utf8'));
  } catch {
    return true;
  }
}

/** Most mentions of import() in CommonJS packages are types in comments. */
function callsImport(source: string): boolean {
  for (let at = source.indexOf('import('); at >= 0; at = source.indexOf('import(', at + 1)) {
    const before = source.slice(source.lastIndexOf('\n', at) + 1, at);
    if (!/^\s*(\/?\*|\/\/)/.test(before) && !/[\w.$]/.test(before.slice(-1))) return true;
  }
  return false;
}

const packagesFolder = `${sep}node_modules${sep}`;

/** Reading `module.parent` prints a warning under --pending-deprecation. */
const warnsOfParent =
  /--pending-deprecation/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`) ||
  process.env.NODE_PENDING_DEPRECATION === '1';

/** Watches both of Node's loaders, to time imports and to hand packages to their watchers. */
export class Loaders {
  readonly #isTiming = new Int32Array(new SharedArrayBuffer(4)).fill(1);
  readonly #watchers: ReadonlyMap<string, PackageWatcher>;
  /** Tells the few files that may be a watcher's from the thousands that are not. */
  readonly #mayBeWatched: RegExp;
  #notes: ImportNotes | undefined;
  #port: MessagePort | undefined;
  #hasEsHooks = false;

  constructor(notes: ImportNotes | undefined, watchers: readonly PackageWatcher[], main: string | undefined) {
    this.#notes = notes;
    this.#watchers = new Map(watchers.map((watcher) => [watcher.name, watcher]));
    const folders = watchers.map(({ name }) => name.replace(/\W/g, '.'));
    this.#mayBeWatched = new RegExp(`node_modules.(?:${folders.join('|')})[\\\\/]`);
    // Most apps have some package with an import() that never runs, so packages count only where one starts the app.
    this.#wrapCommonJs(packageOf(main ?? '') !== undefined);
    Object.defineProperty(globalThis, Symbol.for(evaluatedKey), {
      configurable: true,
      value: (url: string, exports: unknown) => {
        this.catchUp();
        this.#notes?.evaluated(url);
        if (exports) this.#handOver(fileOf(url), exports);
      },
    });
    if (mayBeEsModule(main)) this.#hookEsModules();
  }

  /** Takes what the loader's thread has told since the last time. */
  catchUp(): void {
    if (!this.#port) return;
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port))
      this.#notes?.take(next.message);
  }

  stopTiming(): void {
    Atomics.store(this.#isTiming, 0, 0);
    this.#notes = undefined;
    this.#port?.close();
    this.#port = undefined;
  }

  #handOver(file: string, exports: unknown): void {
    const place = packageOf(file);
    try {
      if (place) this.#watchers.get(place.name)?.loaded(place.path, exports, file);
    } catch (error) {
      warnOnce(`${place?.name} is not recorded, because it could not be wrapped: ${describeError(error)}`);
    }
  }

  #wrapCommonJs(packagesCount: boolean): void {
    const loaders = this;
    const original = Module.prototype.load;
    Module.prototype.load = function load(this: NodeJS.Module, file: string): unknown {
      const notes = loaders.#notes;
      if (loaders.#port) loaders.catchUp();
      notes?.requiring(file, warnsOfParent ? undefined : this.parent?.filename);
      if (notes && !loaders.#hasEsHooks && (packagesCount || !file.includes(packagesFolder)))
        loaders.#hookOnImport(this);
      // No catch: Node shows the line of the latest throw.
      try {
        const result = original.call(this, file);
        if (loaders.#mayBeWatched.test(file)) loaders.#handOver(file, this.exports);
        return result;
      } finally {
        notes?.required();
      }
    };
  }

  /** Hooks need a thread of their own, or else slow down every require(). An app of CommonJS files alone is spared them. */
  #hookOnImport(module: Untyped): void {
    const value = (...args: unknown[]): unknown => {
      if (!this.#hasEsHooks && callsImport(String(args[0]))) this.#notes?.aside(() => this.#hookEsModules());
      return Object.getPrototypeOf(module)._compile.apply(module, args);
    };
    Object.defineProperty(module, '_compile', { value, writable: true, configurable: true });
  }

  #hookEsModules(): void {
    this.#hasEsHooks = true;
    const options: HookOptions = { watched: [...this.#watchers.keys()], isTiming: this.#isTiming };
    try {
      if (hasSoundSyncHooks) this.#hookOnThisThread(options);
      else {
        const { port1, port2: port } = new MessageChannel();
        // The name stands in stack traces, in place of the whole text.
        const url = `data:text/javascript,${encodeURIComponent(`${hooksText}\n//# sourceURL=beanscope:hooks`)}`;
        Module.register(url, { data: { ...options, port }, transferList: [port] });
        this.#port = port1;
      }
    } catch (error) {
      warnOnce(`ES modules are not timed, because Node's loader cannot be hooked: ${describeError(error)}`);
    }
  }

  #hookOnThisThread(options: HookOptions): void {
    const hooks = new EsHooks(options, (event) => this.#notes?.take(event));
    Module.registerHooks({
      resolve(specifier: string, context: Untyped, next: Untyped) {
        const askedAt = clock();
        const { parentURL } = context;
        const result = next(specifier, context);
        hooks.resolved(result.url, parentURL, askedAt);
        return result;
      },
      load: (url: string, context: Untyped, next: Untyped) => hooks.loaded(url, next(url, context)),
    });
  }
}
