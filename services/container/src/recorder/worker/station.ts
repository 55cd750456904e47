import { clearInterval, setInterval } from 'node:timers';
import { Attr } from '@beanscope/shared/vocabulary';
import type { ImportSetup } from '../modules/import-notes.js';
import type { Command, Ending, Reply, Setup, StationOptions } from '../protocol.js';
import { Flag, Memory, Note, Slot, Total } from '../ring/layout.js';
import { Assembler } from './assembler.js';
import { Backlog } from './backlog.js';
import { Hold } from './hold.js';
import { ImportSpans } from './import-spans.js';
import { ImportTimer } from './import-timer.js';
import { Life, stateAfter } from './life.js';
import { asOfNow } from './own-spans.js';
import { Receiver } from './receiver.js';
import { resourceOf } from './resource.js';
import { millisecondsOf, type SpanData } from './span-data.js';
import { tickMs, Watchdog } from './watchdog.js';

const slowMs = 1000;
const repeatMs = 3000;
/** A span that has run this long may never be ended, and is reported less often. */
const oldMs = 600_000;
/** The official batch processor keeps a span for five seconds, and at most 2,048 of them. */
const shadowMs = 6000;
const mostShadows = 4096;

/** The far side of the ring. It runs in a worker thread, or on the app's own where there can be none. */
export class Station {
  readonly #memory: Memory;
  readonly #assembler: Assembler;
  readonly #life: Life;
  readonly #watchdog: Watchdog | undefined;
  readonly #timers: NodeJS.Timeout[] = [];
  readonly #backlog = new Backlog((most) => {
    const isDone = this.#assembler.drain(most);
    for (const { queue } of this.#receivers) queue.pump();
    return isDone;
  });
  #receivers: Receiver[] = [];
  /** Spans that the app's own SDK is to deliver, and would lose if the process ended now. */
  #shadows: SpanData[] = [];
  #imports: ImportTimer | undefined;
  #hold: Hold | undefined;
  #hasEnded = false;

  constructor(
    private readonly options: StationOptions,
    private readonly reply: (reply: Reply) => void,
  ) {
    this.#memory = new Memory(options.buffer);
    if (options.holdsBack) this.#hold = new Hold(this.#memory.slots, options.beganAt, () => this.#afterHold());
    this.#assembler = new Assembler(this.#memory, options.setup.limits, {
      started: (span) => this.#life.started(span, span.attribute(Attr.event)),
      ended: (span) => this.#ended(span),
      missed: () => this.#settle('dropped', 1),
      noted: (note, at, text) => this.#noted(note, at, text),
    });
    const { open } = this.#assembler;
    this.#life = new Life(options.beganAt, open, options.setup.launchId, this.#memory);
    if (options.watchesMainThread)
      this.#watchdog = new Watchdog(this.#memory.slots, this.#life, open, (subject, span) => this.#note(subject, span));
    this.#setUp(options.setup);
  }

  take(command: Command): void {
    if (command.type === 'wake') {
      if (command.isFull) this.#backlog.readPiece();
      else if (!this.#hold) this.#backlog.catchUp();
    } else if (command.type === 'setup') this.#setUp(command.setup);
    else if (command.type === 'flush') void this.#flush(command);
    else if (command.type === 'exit') void this.#exit(command.ending);
    else {
      this.#assembler.drain();
      this.#shadows = [];
    }
  }

  #setUp(setup: Setup): void {
    for (const [name, value] of Object.entries(setup.variables)) process.env[name] = value;
    this.#assembler.limits = setup.limits;
    const former = this.#receivers;
    const resource = resourceOf(setup, this.options.processId);
    this.#receivers = setup.destinations.map((destination, index) => {
      const receiver = new Receiver(destination, {
        resource,
        batchSize: setup.batchSize,
        settle: (as, count) => index === 0 && this.#settle(as, count),
        outage: (isOn) => index === 0 && Atomics.store(this.#memory.slots, Slot.outage, Number(isOn)),
        warn: (text) => this.reply({ type: 'warning', text }),
      });
      receiver.queue.isHeld = this.#hold !== undefined;
      return receiver;
    });
    const heirs = this.#receivers.map(({ queue }) => queue);
    for (const [index, { queue }] of former.entries()) queue.handOver(index === 0 ? heirs : []);
    this.#stopTimers();
    this.#timers.push(
      setInterval(() => this.#sendDue(), setup.delayMs).unref(),
      setInterval(() => this.#tick(), tickMs).unref(),
    );
  }

  #stopTimers(): void {
    for (const timer of this.#timers.splice(0)) clearInterval(timer);
    this.#backlog.forgetWaiting();
  }

  #settle(as: 'sent' | 'dropped', count: number): void {
    Atomics.add(this.#memory.totals, Total[as], BigInt(count));
    Atomics.add(this.#memory.slots, Slot.settled, count);
  }

  #release(): void {
    this.#hold?.stop();
    this.#hold = undefined;
    for (const { queue } of this.#receivers) queue.isHeld = false;
  }

  #afterHold(): void {
    this.#release();
    this.#sendDue();
    this.#tick();
  }

  #ended(span: SpanData): void {
    this.#life.ended(span, span.attribute(Attr.event));
    const isShadow = (span.flags & Flag.shadow) !== 0;
    if (isShadow && this.#shadows.push(span) > mostShadows) this.#shadows.splice(0, mostShadows / 4);
    if (!isShadow) for (const { queue } of this.#receivers) queue.add(span);
  }

  #noted(note: number, at: number, text: string | undefined): void {
    if (note !== Note.setup) {
      this.#imports?.take(note, at, text);
      return;
    }
    const setup: ImportSetup = JSON.parse(text as string);
    const boot = this.#assembler.open.all().at(-1);
    this.#imports = boot && new ImportTimer(new ImportSpans(this.#assembler, boot, setup.wall), setup, at);
  }

  #note(subject: object, span: SpanData): void {
    for (const receiver of this.#receivers) receiver.note(subject, span);
  }

  #sendDue(): void {
    if (!this.#hold) this.#backlog.catchUp(this.#sendWhatThereIs);
  }

  readonly #sendWhatThereIs = (): void => {
    for (const { queue } of this.#receivers) queue.tick();
  };

  #tick(): void {
    if (!this.#hold?.hasMoved()) this.#backlog.catchUp(this.#report);
  }

  readonly #report = (): void => {
    const time = Date.now();
    if (this.#shadows.length > 0)
      this.#shadows = this.#shadows.filter(({ end }) => time - millisecondsOf(end) < shadowMs);
    this.#watchdog?.tick();
    // Newest first, so that a span's open ancestors follow it, and never look shorter than it.
    const parents = new Set<string>();
    for (const span of this.#assembler.open.all().reverse()) {
      const age = time - millisecondsOf(span.start);
      const isDue = age >= slowMs && time - span.reportedAt >= (age > oldMs ? 20 * repeatMs : repeatMs);
      if (!isDue && !(parents.size > 0 && parents.has(`${span.ids[4]} ${span.ids[5]}`))) continue;
      parents.add(`${span.ids[6]} ${span.ids[7]}`);
      span.reportedAt = time;
      this.#note(span, asOfNow(span, { [Attr.open]: true }));
    }
    const sign = this.#life.sign();
    if (sign) this.#note(this.#life, sign);
    for (const receiver of this.#receivers) void receiver.sendNotes();
  };

  /** Nothing will be said of the open spans later, so the young ones go too. */
  #noteEnding(ending: Ending): void {
    this.#stopTimers();
    this.#watchdog?.finish();
    const sign = this.#hasEnded ? undefined : this.#life.sign(ending);
    this.#hasEnded = true;
    if (sign) this.#note(this.#life, sign);
    const last = { [Attr.open]: true, [Attr.processState]: stateAfter(ending) };
    for (const span of this.#assembler.open.all()) this.#note(span, asOfNow(span, last));
    for (const span of this.#shadows.splice(0)) this.#note(span, span);
  }

  async #flush({ id, givesUp, isLast }: Command & { type: 'flush' }): Promise<void> {
    this.#assembler.drain();
    this.#release();
    if (isLast) this.#noteEnding({});
    const sign = isLast ? undefined : this.#life.sign();
    if (sign) this.#note(this.#life, sign);
    await Promise.all(
      this.#receivers.map(async (receiver, index) => {
        await Promise.all([receiver.queue.flush(), receiver.sendNotes()]);
        const unsent = givesUp ? receiver.queue.take() : [];
        if (index === 0) for (const { count } of unsent) this.#settle('dropped', count);
        if (isLast) await receiver.close();
      }),
    );
    this.reply({ type: 'flushed', id });
  }

  async #exit(ending: Ending): Promise<void> {
    this.#assembler.drain();
    // A script that only loaded its files and ended well is no run.
    if (!this.#hold?.onlyLoads || ending.code !== 0) {
      this.#release();
      const crash = ending.crash && !this.#hasEnded ? this.#life.crashSpans(ending.crash) : [];
      this.#noteEnding(ending);
      await Promise.all(
        this.#receivers.flatMap((receiver) => [
          crash.length > 0 && receiver.sendNow(crash),
          receiver.queue.flush(),
          receiver.sendNotes(),
        ]),
      );
    }
    Atomics.add(this.#memory.slots, Slot.delivered, 1);
    Atomics.notify(this.#memory.slots, Slot.delivered);
  }
}
