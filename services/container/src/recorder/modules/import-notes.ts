import type { Span } from '@opentelemetry/api';
import { currentContext, spanIn } from '../../spans/api.js';
import { now } from '../../spans/clock.js';
import { Note, Op } from '../ring/layout.js';
import type { RingWriter } from '../ring/writer.js';
import type { LoaderEvent } from './es-hooks.js';

/** What the worker needs to know before the first file. */
export interface ImportSetup {
  /** The clock's wall offset, as the boot has it. */
  wall: number;
  /** When this thread's clock read zero, as the loader's thread has it. */
  origin: number;
  main: string | undefined;
  cwd: string;
}

/**
 * Tells the worker what the loaders do, and leaves the spans to it. Between two files V8 compiles enough to empty the
 * processor's caches, so a whole span costs this thread many times what it does in a request.
 */
export class ImportNotes {
  /** The require() calls in progress, apart from those that have started the app. */
  readonly #requiring: string[] = [];
  #parent: Span | undefined;

  /** Make it right after the boot's span has started. */
  constructor(
    private readonly writer: RingWriter,
    setup: ImportSetup,
  ) {
    this.#write(Note.setup, JSON.stringify(setup));
  }

  #write(note: number, text?: string): void {
    const { writer } = this;
    try {
      writer.begin(Op.note, note);
      writer.double(now());
      writer.freshText(text);
      writer.commit();
    } catch {
      writer.abort();
    }
  }

  /** A file that no other waits for goes under the step that is running, or else the boot. */
  #writeUnderStep(note: number, text?: string): void {
    const active = spanIn(currentContext());
    const parent = active?.isRecording() ? active : undefined;
    if (parent !== this.#parent) {
      const { traceId, spanId, traceState } = parent?.spanContext() ?? {};
      this.#write(Note.parent, parent && `${traceId}${spanId}${traceState?.serialize() ?? ''}`);
      this.#parent = parent;
    }
    this.#write(note, text);
  }

  /** A CommonJS file is about to be read and run. */
  requiring(file: string, importer: string | undefined): void {
    const stack = this.#requiring;
    const outer = stack.length > 0 ? stack[stack.length - 1] : undefined;
    if (outer === undefined || importer !== outer) {
      this.#write(Note.importer, importer);
      this.#writeUnderStep(Note.requiring, file);
    } else this.#write(Note.requiring, file);
    stack.push(file);
  }

  required(): void {
    this.#requiring.pop();
    this.#write(Note.required);
  }

  take(event: LoaderEvent): void {
    this.#write(Note.loaderEvent, JSON.stringify(event));
  }

  /** An ES module has run its last statement. */
  evaluated(url: string): void {
    this.#writeUnderStep(Note.evaluated, url);
  }

  /** Runs work of the recorder's own, which no file is charged for. */
  aside(work: () => void): void {
    this.#write(Note.pause);
    work();
    this.#write(Note.resume);
  }

  showWaiting(forMs: number): void {
    this.#writeUnderStep(Note.waiting, String(forMs));
  }

  appBegins(): void {
    this.#requiring.length = 0;
    this.#writeUnderStep(Note.appBegins);
  }
}
