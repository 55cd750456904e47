import { Attr } from '@beanscope/shared/vocabulary';
import { pathFrom } from '../../support/call-site.js';
import type { LoaderEvent, SourceKind } from '../modules/es-hooks.js';
import { fileOf, packageOf } from '../modules/files.js';
import type { ImportSetup } from '../modules/import-notes.js';
import { Note } from '../ring/layout.js';
import { Pair } from '../ring/pair.js';
import type { ImportSpans } from './import-spans.js';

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
  /** The handle of its span. */
  span?: number;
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
  /** Who requires the next file, where that is not the file that is running. */
  #importer: { file: string | undefined } | undefined;
  #last: number;

  constructor(
    private readonly spans: ImportSpans,
    private readonly setup: ImportSetup,
    at: number,
  ) {
    this.#last = at;
  }

  /** Takes what ImportNotes has written. */
  take(note: number, at: number, text: string | undefined): void {
    if (note === Note.requiring) this.#requiring(text as string, at);
    else if (note === Note.required) this.#required(at);
    else if (note === Note.importer) this.#importer = { file: text };
    else if (note === Note.loaderEvent) this.#loaderEvent(JSON.parse(text as string), at);
    else if (note === Note.evaluated) this.#evaluated(fileOf(text as string), at);
    else if (note === Note.parent) this.spans.setStep(text);
    else if (note === Note.pause) this.#charge(this.#stack.at(-1), at);
    else if (note === Note.resume) this.#charge(undefined, at);
    else if (note === Note.appBegins) this.#appBegins(at);
    else if (note === Note.waiting && at - this.#last >= Number(text)) this.#showWaiting();
  }

  #isPending(module: Pending | undefined): module is Pending {
    return module !== undefined && this.#pending.get(module.file) === module;
  }

  #charge(module: Pending | undefined, at: number): void {
    if (at <= this.#last) return;
    if (module) module.ownMs += at - this.#last;
    this.#last = at;
  }

  #loaderEvent(event: LoaderEvent, at: number): void {
    const file = fileOf(event.url);
    if (event.type === 'elsewhere') {
      this.#evaluated(file, at);
      return;
    }
    const importer = event.importer && fileOf(event.importer);
    if (importer) this.#needs.get(importer)?.push(file);
    if (event.type === 'edge' || this.#pending.has(file)) return;
    const [askedAt, readAt] = [event.askedAt - this.setup.origin, event.readAt - this.setup.origin];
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
    const span = this.spans.start('module.read', name, [], wave.from, this.#open(wave.root));
    this.spans.end(span, wave.to);
  }

  /** Opens the spans of the files that wait for this one too. */
  #open(module: Pending): number {
    if (module.span !== undefined) return module.span;
    const { file, importer, above } = module;
    const place = packageOf(file);
    const parent = this.#isPending(above) ? this.#open(above) : undefined;
    const { spans } = this;
    const { cwd, main } = this.setup;
    module.path = pathFrom(cwd, file);
    const pairs = [new Pair(Attr.filePath, module.path)];
    if (place) pairs.push(spans.shared(Attr.modulePackage, place.name));
    if (importer)
      pairs.push(
        spans.shared(Attr.moduleImporter, (importer === above?.file && above.path) || pathFrom(cwd, importer)),
      );
    if (file === main) pairs.push(new Pair(Attr.moduleMain, true));
    const name = `import ${place ? `${place.name}/${place.path}` : module.path}`;
    module.span = spans.start('module.load', name, pairs, module.from ?? this.#last, parent);
    return module.span;
  }

  #finish(module: Pending, startsApp = false): void {
    if (!this.#isPending(module)) return;
    const span = this.#open(module);
    const pairs = [new Pair(Attr.moduleOwnNanos, Math.round(module.ownMs * 1e6))];
    if (startsApp && module.file !== this.setup.main) pairs.push(new Pair(Attr.moduleMain, true));
    this.#pending.delete(module.file);
    this.#needs.delete(module.file);
    this.spans.end(span, this.#last, pairs);
  }

  #evaluated(file: string, at: number): void {
    const module = this.#pending.get(file);
    if (!module) return;
    this.#endWave();
    this.#open(module);
    this.#charge(module, at);
    this.#finish(module);
  }

  #requiring(file: string, at: number): void {
    this.#endWave();
    const outer = this.#stack.at(-1);
    const importer = (this.#importer ?? outer)?.file;
    this.#importer = undefined;
    const known = this.#pending.get(file);
    const above = outer ?? this.#pending.get(importer ?? '');
    const module = known ?? { file, importer, above, kind: 'other', ownMs: 0 };
    // What ran since the last event was the importer's code, or else Node's reading of this file.
    const running = outer ?? known ?? above;
    if (this.#isPending(running)) this.#open(running);
    this.#charge(running, at);
    this.#pending.set(file, module);
    this.#open(module);
    this.#stack.push(module);
  }

  #required(at: number): void {
    const module = this.#stack.pop();
    this.#charge(module, at);
    if (module) this.#finish(module);
  }

  /** Opens the span of a module that waits at its top level, so that it is seen while it does. */
  #showWaiting(): void {
    const root = this.#wave?.root ?? this.#pausedRoot;
    this.#endWave();
    this.#pausedRoot = root;
    const waits = (file: string): boolean => (this.#pending.get(file)?.kind ?? 'other') !== 'other';
    for (const module of this.#pending.values())
      if (module.kind === 'awaits' && !this.#needs.get(module.file)?.some(waits)) this.#open(module);
  }

  /** The files that are still running have started the app, so their time is not that of an import. */
  #appBegins(at: number): void {
    const { main } = this.setup;
    this.#endWave();
    this.#charge(this.#stack.at(-1) ?? this.#pending.get(main ?? ''), at);
    for (const module of [...this.#pending.values()].reverse())
      if (module.span !== undefined || module.file === main) this.#finish(module, true);
    this.#pending.clear();
    this.#needs.clear();
  }
}
