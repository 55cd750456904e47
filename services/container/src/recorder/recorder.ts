import { clearInterval, setInterval } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { now, wallOffset } from '../spans/clock.js';
import { describeError, warn } from '../support/errors.js';
import { runningSpan, watchExit } from './exit-watch.js';
import { type Link, linkToThisThread, linkToWorker } from './link.js';
import { type Ending, type Reply, runningSpanKey, type StationOptions } from './protocol.js';
import { Memory, Slot, Total } from './ring/layout.js';
import { RingWriter } from './ring/writer.js';
import { hexOf, randomWord } from './sdk/ids.js';
import type { Sampler } from './sdk/sampler.js';
import type { Tape } from './sdk/span.js';
import type { Configuration } from './setup.js';

export interface TracingStats {
  /** Spans that the server has acknowledged. */
  sent: number;
  /** Spans that will never arrive: the queue was full, the server refused them, or it was down at the end. */
  dropped: number;
  /** Spans that are waiting or on their way. */
  queued: number;
}

const ringBytes = 16 * 2 ** 20;
/** A start needs a long queue for a moment. An outage must not fill all of it for hours. */
const mostDuringOutage = 20_000;
const pulseMs = 100;
/** How long an ending waits for its delivery: a crash or process.exit(), and an app that has run out of work. */
const suddenExitMs = 1500;
const naturalExitMs = 30_000;
/** How long a failed start waits for a service that takes nothing. With the exit's wait, it stays under two seconds. */
const quietMs = 250;

function randomUuid(): string {
  const digits = Array.from({ length: 4 }, () => hexOf(randomWord())).join('');
  return digits.replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}

/** The app's side of the black box. Each span that ends is counted as sent, dropped or queued. */
export class Recorder implements Tape {
  readonly writer: RingWriter;
  readonly processId = randomUuid();
  sampler: Sampler;
  /** Called once, when the process ends and before the last delivery. */
  onExit: ((ending: Ending) => void) | undefined;
  readonly #memory = Memory.ofSize(ringBytes);
  readonly #flushes = new Map<number, () => void>();
  readonly #options: StationOptions;
  readonly #stops: (() => void)[] = [];
  #link: Link;
  #maxQueueSize: number;
  #admitted = 0;
  #unreported = { full: 0, unwritten: 0 };
  #reportedAt = -Infinity;
  #lastFlush = 0;
  #idleAt = -1;
  #deliveredAt: number | undefined;
  #exitDeadline: number | undefined;
  #isClosed = false;

  constructor({ sampler, maxQueueSize, longestValue, setup }: Configuration, holdsBack: boolean) {
    this.sampler = sampler;
    this.#maxQueueSize = maxQueueSize;
    const wake = (isFull: boolean): void => this.#link.send({ type: 'wake', isFull });
    this.writer = new RingWriter(this.#memory, { longestValue, wake, patienceMs: 1000 });
    this.#options = {
      buffer: this.#memory.buffer,
      setup,
      processId: this.processId,
      beganAt: wallOffset(),
      watchesMainThread: isMainThread,
      holdsBack,
    };
    try {
      this.#link = linkToWorker(this.#options, this.#take, (error) => this.#replaceWorker(error));
    } catch {
      this.#link = linkToThisThread(this.#options, this.#take);
    }
    this.#pulse();
    const timer = setInterval(() => this.#pulse(), pulseMs).unref();
    Object.assign(globalThis, { [Symbol.for(runningSpanKey)]: runningSpan });
    this.#stops.push(
      () => clearInterval(timer),
      watchExit({ idle: () => this.#idle(), exiting: (ending, isNatural) => this.#deliverLast(ending, isNatural) }),
    );
  }

  reconfigure({ sampler, maxQueueSize, longestValue, setup }: Configuration): void {
    this.sampler = sampler;
    this.#maxQueueSize = maxQueueSize;
    this.writer.options.longestValue = longestValue;
    this.writer.forgetStrings();
    this.#options.setup = setup;
    this.#link.send({ type: 'setup', setup });
  }

  get destinations(): string[] {
    return this.#options.setup.destinations.map(({ url }) => url);
  }

  admit(isWhole: boolean): boolean {
    const { slots } = this.#memory;
    const most = slots[Slot.outage] === 1 ? Math.min(this.#maxQueueSize, mostDuringOutage) : this.#maxQueueSize;
    if (isWhole && !this.#isClosed && ((this.#admitted - (slots[Slot.settled] as number)) | 0) < most) {
      this.#admitted++;
      return true;
    }
    Atomics.add(this.#memory.totals, Total.refused, 1n);
    this.#unreported[isWhole ? 'full' : 'unwritten']++;
    return false;
  }

  retract(): void {
    this.#admitted--;
    this.admit(false);
  }

  stats(): TracingStats {
    const sent = this.#memory.total('sent');
    const dropped = this.#memory.total('dropped');
    const queued = Math.max(0, this.#admitted + this.#memory.total('made') - sent - dropped);
    return { sent, dropped: dropped + this.#memory.total('refused'), queued };
  }

  #pulse(): void {
    const { slots } = this.#memory;
    Atomics.add(slots, Slot.pulse, 1);
    if (process.features.inspector)
      slots[Slot.inspected] = process.getBuiltinModule('node:inspector').url() === undefined ? 0 : 1;
    this.writer.flushForgotten();
    if (now() - this.#reportedAt > 60_000) this.#reportDrops();
  }

  #reportDrops(): void {
    const { full, unwritten } = this.#unreported;
    if (full + unwritten === 0) return;
    if (full > 0)
      warn(
        `${full} spans were dropped, because the queue was full. Raise maxQueueSize, or lower sampleRatio or detail.`,
      );
    if (unwritten > 0)
      warn(
        `${unwritten} spans were dropped, because they did not fit the recorder's 16 MB. Set OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT to cut long values.`,
      );
    this.#unreported = { full: 0, unwritten: 0 };
    this.#reportedAt = now();
  }

  readonly #take = (reply: Reply): void => {
    if (reply.type === 'warning') {
      // Part of it is the receiver's text.
      warn(reply.text.replace(/\p{Cc}/gu, ' ').slice(0, 1000));
      return;
    }
    this.#flushes.get(reply.id)?.();
    this.#flushes.delete(reply.id);
    if (this.#flushes.size === 0) this.#link.keepAlive(false);
  };

  /** A worker that never began leaves the ring as it was. What one that died had taken is lost. */
  #replaceWorker(error: Error): void {
    const { slots, totals } = this.#memory;
    if (Atomics.load(slots, Slot.read) !== 0) {
      const { queued } = this.stats();
      warn(`the recorder's thread failed, and ${queued} spans with it. It goes on without: ${describeError(error)}`);
      Atomics.store(slots, Slot.read, Atomics.load(slots, Slot.written));
      Atomics.add(totals, Total.dropped, BigInt(queued));
      Atomics.add(slots, Slot.settled, queued);
      this.writer.forgetStrings();
    }
    this.#link.close();
    this.#link = linkToThisThread(this.#options, this.#take);
    for (const id of this.#flushes.keys())
      this.#link.send({ type: 'flush', id, givesUp: this.#isClosed, isLast: this.#isClosed });
  }

  /** Ends when what waits is out, or at the first failure. With `givesUp`, the rest is then dropped. */
  flush(givesUp = false): Promise<void> {
    return this.#isClosed ? Promise.resolve() : this.#flush(givesUp, false);
  }

  #flush(givesUp: boolean, isLast: boolean): Promise<void> {
    const id = ++this.#lastFlush;
    this.writer.flushForgotten();
    this.#link.keepAlive(true);
    return new Promise((resolve) => {
      this.#flushes.set(id, resolve);
      this.#link.send({ type: 'flush', id, givesUp, isLast });
    });
  }

  /** A worker delivers at the crash too, so the error is held back only while spans are going out. */
  async flushBeforeError(): Promise<void> {
    const flushed = this.flush();
    if (!this.#link.isThread) return flushed;
    const { slots } = this.#memory;
    for (let before: number | undefined; before !== slots[Slot.settled]; ) {
      before = slots[Slot.settled];
      if (!(await Promise.race([flushed, sleep(quietMs, true, { ref: false })]))) return;
    }
  }

  sdkFlushed(): void {
    this.#link.send({ type: 'sdk-flushed' });
  }

  /** With no worker, the last moment to send is while the loop still turns. With nothing new, it must get to stop. */
  #idle(): void {
    if (this.#link.isThread || this.#idleAt === this.#admitted) return;
    this.#idleAt = this.#admitted;
    void this.flush();
  }

  /** Holds this thread, for a bounded time, while the worker sends all that is left. */
  #deliverLast(ending: Ending, isNatural: boolean): void {
    if (this.#isClosed && this.#flushes.size === 0) return;
    const { slots } = this.#memory;
    this.onExit?.(ending);
    this.onExit = undefined;
    this.writer.flushForgotten();
    if (!this.#link.isThread || this.#deliveredAt === slots[Slot.written]) return;
    this.#deliveredAt = slots[Slot.written];
    this.#exitDeadline ??= now() + (isNatural ? naturalExitMs : suddenExitMs);
    const answers = Atomics.load(slots, Slot.delivered);
    this.#link.send({ type: 'exit', ending });
    Atomics.wait(slots, Slot.delivered, answers, Math.max(0, this.#exitDeadline - now()));
    this.#link.readReplies();
    this.#reportDrops();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#flush(true, true);
    for (const stop of this.#stops) stop();
    this.#link.close();
    this.writer.close();
    this.#reportDrops();
  }
}
