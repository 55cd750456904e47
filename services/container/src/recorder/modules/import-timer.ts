import { Attr } from '@beanscope/shared/vocabulary';
import type { Attributes, Span } from '@opentelemetry/api';
import { now } from '../../spans/clock.js';
import { shortPath } from '../../support/call-site.js';
import type { LoaderEvent, SourceKind } from './es-hooks.js';
import { fileOf, packageOf } from './files.js';

/** Times are readings of the monotonic clock. */
export interface Spans {
  /** Without a parent, it goes under the step that is running, or else the boot. */
  start(name: string, attributes: Attributes, at: number, parent: Span | undefined): Span;
  end(span: Span, at: number): void;
}

/** A file that has been asked for, and has not run to its end. */
interface Pending {
  readonly file: string;
  readonly importer: string | undefined;
  /** The file that waits for it, if any does. */
  readonly above: Pending | undefined;
  readonly kind: SourceKind;
  /** Where its span begins, if that is before its code runs. */
  readonly from?: number;
  ownMs: number;
  span?: Span;
  /** Its short path, once it has a span. */
  path?: string;
}

/** ES modules are read as a whole tree before any of them runs. */
interface Wave {
  readonly root: Pending;
  readonly from: number;
  to: number;
  count: number;
}

/**
 * Turns what the loaders tell into a span for each file. The time between two events is charged to one file, so that
 * own times add up to no more than has passed, however the reads overlap.
 */
export class ImportTimer {
  readonly #pending = new Map<string, Pending>();
  /** The files that each pending one imports. */
  readonly #needs = new Map<string, string[]>();
  /** The require() calls in progress. */
  readonly #stack: Pending[] = [];
  #wave: Wave | undefined;
  /** The root of a wave that was shown in a pause of the loader's, and may go on. */
  #pausedRoot: Pending | undefined;
  #last = now();

  constructor(
    private readonly spans: Spans,
    private readonly main: string | undefined,
  ) {}

  #isPending(module: Pending | undefined): module is Pending {
    return module !== undefined && this.#pending.get(module.file) === module;
  }

  #charge(module: Pending | undefined, at: number): void {
    if (at <= this.#last) return;
    if (module) module.ownMs += at - this.#last;
    this.#last = at;
  }

  take(event: LoaderEvent): void {
    const file = fileOf(event.url);
    if (event.type === 'elsewhere') {
      this.evaluated(file);
      return;
    }
    const importer = event.importer && fileOf(event.importer);
    if (importer) this.#needs.get(importer)?.push(file);
    if (event.type === 'edge' || this.#pending.has(file)) return;
    const [askedAt, readAt] = [event.askedAt - performance.timeOrigin, event.readAt - performance.timeOrigin];
    const above = this.#pending.get(importer ?? '');
    this.#charge(this.#stack.at(-1) ?? above, askedAt);
    const root = above && (this.#wave?.root ?? this.#pausedRoot);
    const from = root ? undefined : askedAt;
    const module: Pending = { file, importer, above, kind: event.kind, from, ownMs: 0 };
    this.#pending.set(file, module);
    this.#needs.set(file, []);
    this.#charge(module, readAt);
    this.#wave ??= { root: this.#isPending(root) ? root : module, from: askedAt, to: readAt, count: 0 };
    this.#wave.to = readAt;
    this.#wave.count++;
  }

  #endWave(): void {
    const wave = this.#wave;
    this.#wave = undefined;
    this.#pausedRoot = undefined;
    if (!wave || wave.count === 1) return;
    const name = `read and compile ${wave.count} files`;
    const span = this.spans.start(name, { [Attr.event]: 'module.read' }, wave.from, this.#open(wave.root));
    this.spans.end(span, wave.to);
  }

  /** Opens the spans of the files that wait for this one too. */
  #open(module: Pending): Span {
    if (module.span) return module.span;
    const { file, importer, above } = module;
    const place = packageOf(file);
    const parent = this.#isPending(above) ? this.#open(above) : undefined;
    module.path = shortPath(file);
    const attributes = {
      [Attr.event]: 'module.load',
      [Attr.filePath]: module.path,
      [Attr.modulePackage]: place?.name,
      [Attr.moduleImporter]: importer && ((importer === above?.file && above.path) || shortPath(importer)),
      [Attr.moduleMain]: file === this.main || undefined,
    };
    const name = `import ${place ? `${place.name}/${place.path}` : module.path}`;
    module.span = this.spans.start(name, attributes, module.from ?? this.#last, parent);
    return module.span;
  }

  #finish(module: Pending): void {
    if (!this.#isPending(module)) return;
    const span = this.#open(module).setAttribute(Attr.moduleOwnNanos, Math.round(module.ownMs * 1e6));
    this.#pending.delete(module.file);
    this.#needs.delete(module.file);
    this.spans.end(span, this.#last);
  }

  /** An ES module has run its last statement. */
  evaluated(file: string): void {
    const module = this.#pending.get(file);
    if (!module) return;
    this.#endWave();
    this.#open(module);
    this.#charge(module, now());
    this.#finish(module);
  }

  /** A CommonJS file is about to be read and run. Gives the function to call afterwards. */
  requiring(file: string, importer: string | undefined): () => void {
    this.#endWave();
    const outer = this.#stack.at(-1);
    const known = this.#pending.get(file);
    const above = outer ?? this.#pending.get(importer ?? '');
    const module = known ?? { file, importer, above, kind: 'other', ownMs: 0 };
    // What ran since the last event was the importer's code, or else Node's reading of this file.
    const running = outer ?? known ?? above;
    if (this.#isPending(running)) this.#open(running);
    this.#charge(running, now());
    this.#pending.set(file, module);
    this.#open(module);
    this.#stack.push(module);
    return () => {
      this.#charge(this.#stack.pop(), now());
      this.#finish(module);
    };
  }

  /** Runs work of the recorder's own, which no file is charged for. */
  aside(work: () => void): void {
    this.#charge(this.#stack.at(-1), now());
    work();
    this.#charge(undefined, now());
  }

  /** Opens the span of a module that waits at its top level, so that it is seen while it does. */
  showWaiting(forMs: number): void {
    if (now() - this.#last < forMs) return;
    const root = this.#wave?.root ?? this.#pausedRoot;
    this.#endWave();
    this.#pausedRoot = root;
    const waits = (file: string): boolean => (this.#pending.get(file)?.kind ?? 'other') !== 'other';
    for (const module of this.#pending.values())
      if (module.kind === 'awaits' && !this.#needs.get(module.file)?.some(waits)) this.#open(module);
  }

  /** The files that are still running have started the app, so their time is not that of an import. */
  appBegins(): void {
    this.#endWave();
    this.#charge(this.#stack.at(-1) ?? this.#pending.get(this.main ?? ''), now());
    for (const module of [...this.#pending.values()].reverse()) {
      if (!module.span && module.file !== this.main) continue;
      this.#open(module).setAttribute(Attr.moduleMain, true);
      this.#finish(module);
    }
    this.#pending.clear();
    this.#needs.clear();
  }
}
