import { evaluatedKey, packageOf } from './files.js';

// What the loader's hooks do, whether Node runs them on a thread of their own or on the app's.

/** Times are milliseconds since 1970, which all threads agree on. */
export type LoaderEvent =
  | { type: 'read'; url: string; importer: string | undefined; askedAt: number; readAt: number; kind: SourceKind }
  | { type: 'edge'; url: string; importer: string }
  /** It was part of another loader, and ran on the loader's thread. */
  | { type: 'elsewhere'; url: string };

/** `awaits` is an ES module that may wait at its top level. */
export type SourceKind = 'module' | 'awaits' | 'other';

export interface HookOptions {
  /** Packages whose modules hand over their exports. */
  watched: string[];
  /** Holds 1 while imports are timed. */
  isTiming: Int32Array;
}

export interface Loaded {
  format?: string | null;
  source?: string | ArrayBuffer | NodeJS.TypedArray | null;
}

const { timeOrigin } = performance;
export const clock = (): number => timeOrigin + performance.now();

export class EsHooks {
  readonly #asked = new Map<string, { importer: string | undefined; askedAt: number }>();

  constructor(
    private readonly options: HookOptions,
    private readonly tell: (event: LoaderEvent) => void,
  ) {}

  get #isTiming(): boolean {
    return Atomics.load(this.options.isTiming, 0) === 1;
  }

  resolved(url: string, importer: string | undefined, askedAt: number): void {
    if (!url.startsWith('file:') || !this.#isTiming) return;
    if (!this.#asked.has(url)) this.#asked.set(url, { importer, askedAt });
    else if (importer) this.tell({ type: 'edge', url, importer });
  }

  /** Node tells nobody when an ES module has run, so the module does. The call goes last, and moves no line. */
  loaded<T extends Loaded>(url: string, result: T): T {
    if (!url.startsWith('file:')) return result;
    const asked = this.#isTiming ? this.#asked.get(url) : undefined;
    const isWatched = this.options.watched.includes(packageOf(url)?.name ?? '');
    const { format, source } = result;
    const isModule = (format === 'module' || format === 'module-typescript') && source != null;
    if (!asked && !isWatched) return result;
    const text = !isModule ? '' : typeof source === 'string' ? source : new TextDecoder().decode(source as ArrayBuffer);
    const kind = !isModule ? 'other' : /\bawait\b/.test(text) ? 'awaits' : 'module';
    if (asked) this.tell({ type: 'read', url, ...asked, readAt: clock(), kind });
    // The main file is left as it is: its time is the app's own.
    if (!isModule || (asked && asked.importer === undefined)) return result;
    const name = JSON.stringify(url);
    const self = isWatched ? `import * as __beanscope from ${name};` : '';
    const call = `globalThis[globalThis.Symbol.for('${evaluatedKey}')]?.(${name}${self && ', __beanscope'});`;
    return { ...result, source: `${text}\n;${self}${call}\n` };
  }
}
