import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Server } from 'node:net';
import { clearInterval, setInterval } from 'node:timers';
import { Attr } from '@beanscope/shared/vocabulary';
import type { Span } from '@opentelemetry/api';
import { currentContext, errorStatus, inContext, rootContext, spanIn, withSpan } from '../../spans/api.js';
import { type Boot, processBoot } from '../../spans/boot.js';
import { now, toHrTime, wallOffset } from '../../spans/clock.js';
import { safeText } from '../../spans/values.js';
import { errorName, isError } from '../../support/errors.js';
import { ImportNotes } from '../modules/import-notes.js';
import { Loaders, type PackageWatcher } from '../modules/loaders.js';
import type { Ending } from '../protocol.js';
import type { Recorder } from '../recorder.js';
import { RingTracer, scopeText } from '../sdk/tracer.js';

const listening = 'tracing:net.server.listen:asyncEnd';
const waitingMs = 500;

export interface BootOptions {
  name: string;
  main: string | undefined;
  watchers: readonly PackageWatcher[];
  /** Whether the app's own SDK has taken over. */
  hasOwnSdk(): boolean;
}

/**
 * The run from the start of the process on, before any context is there. It ends with the first context's start or,
 * in an app that has none, when a server listens.
 */
export class ProcessBoot implements Boot {
  readonly #span: Span;
  readonly #notes: ImportNotes | undefined;
  readonly #loaders: Loaders;
  readonly #watch: NodeJS.Timeout;
  #isClaimed = false;

  constructor(
    recorder: Recorder,
    private readonly options: BootOptions,
  ) {
    const tracer = new RingTracer(recorder, scopeText('beanscope'));
    const wall = wallOffset();
    const { name, main, watchers } = options;
    const attributes = { [Attr.event]: 'process.boot', [Attr.contextId]: recorder.processId, [Attr.contextName]: name };
    this.#span = tracer.startSpan(`boot ${name}`, { attributes, startTime: toHrTime(wall, 0) }, rootContext);
    const setup = { wall, origin: performance.timeOrigin, main, cwd: process.cwd() };
    this.#notes = this.#span.isRecording() ? new ImportNotes(recorder.writer, setup) : undefined;
    this.#loaders = new Loaders(this.#notes, watchers, main);
    this.#notes?.aside(() => {});
    this.#watch = setInterval(() => this.#showWaiting(waitingMs), waitingMs).unref();
    subscribe(listening, this.#onListening);
    recorder.onExit = (ending) => this.#onExit(ending);
    processBoot.timesImports = true;
    processBoot.owner = { id: recorder.processId, name };
    processBoot.claim = (contextName) => {
      processBoot.claim = undefined;
      this.#isClaimed = true;
      processBoot.owner = { id: recorder.processId, name: contextName };
      this.#span.updateName(`boot ${contextName}`).setAttribute(Attr.contextName, contextName);
      return { id: recorder.processId, boot: this };
    };
  }

  /** A span of the app's keeps its place as the parent, and the app's own back end gets no parent that it never sees. */
  run<T>(work: () => T): T {
    const active = currentContext();
    const isFree = this.#span.isRecording() && !spanIn(active)?.isRecording() && !this.options.hasOwnSdk();
    return isFree ? inContext(withSpan(active, this.#span), work) : work();
  }

  starting(): void {
    this.#loaders.catchUp();
    this.#notes?.appBegins();
  }

  end(): void {
    if (!this.#span.isRecording()) return;
    this.starting();
    this.#loaders.stopTiming();
    processBoot.timesImports = false;
    clearInterval(this.#watch);
    unsubscribe(listening, this.#onListening);
    this.#span.end(toHrTime(wallOffset(), now()));
  }

  fail(error: unknown): void {
    const message = isError(error) ? safeText(error).slice(0, 2000) : undefined;
    this.#span.setAttribute(Attr.errorType, errorName(error)).setStatus({ code: errorStatus, message });
    this.end();
  }

  #showWaiting(forMs: number): void {
    this.#loaders.catchUp();
    this.#notes?.showWaiting(forMs);
  }

  #endAlone(): void {
    this.#span.setAttribute(Attr.bootOnly, true);
    this.end();
  }

  readonly #onListening = (message: unknown): void => {
    // A path is a pipe, which tools open for their own use.
    if (!this.#isClaimed && typeof (message as { server: Server }).server.address() === 'object') this.#endAlone();
  };

  #onExit({ code, crash }: Ending): void {
    if (code === 0 && !this.#isClaimed) this.#endAlone();
    else if (!crash) this.#showWaiting(0);
  }
}
