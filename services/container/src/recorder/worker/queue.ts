import type { Batch } from './batch.js';
import { ProtobufWriter } from './protobuf.js';
import type { Delivery } from './sender.js';
import type { SpanData } from './span-data.js';

export interface QueueOptions {
  origin: string;
  batchSize: number;
  send(batch: Batch): Promise<Delivery>;
  /** Every span that was added is told of here, once. */
  settle(as: 'sent' | 'dropped', count: number): void;
  outage(isOn: boolean): void;
  warn(text: string): void;
}

interface Waiting {
  batch: Batch;
  /** How many spans had been added before it. Answers come in any order, so a flush goes by this. */
  place: number;
}

const longestPauseMs = 10_000;
/** Enough that the server has work while this thread waits for a core. */
const lanes = 4;
const mostBatchBytes = 4 * 2 ** 20;
/** The app's thread bounds the count of spans that wait. This bounds their size. */
const mostBytes = 256 * 2 ** 20;

/** Finished spans on their way to one receiver. */
export class SpanQueue {
  /** While it is set, spans only gather. */
  isHeld = false;
  readonly #batches: Waiting[] = [];
  readonly #running = new Map<Promise<void>, Waiting>();
  readonly #filling = new ProtobufWriter();
  #bytes = 0;
  #added = 0;
  #settled = 0;
  #failures = 0;
  #pausedUntil = 0;
  #warned = false;
  #heirs: SpanQueue[] | undefined;
  /** The requests that a former queue had under way. What they fail to deliver comes here. */
  #inherited: Promise<unknown> | undefined;

  constructor(private readonly options: QueueOptions) {}

  add(span: SpanData): void {
    if (this.#bytes + this.#filling.size + span.weight > mostBytes) {
      this.options.settle('dropped', 1);
      this.#warnOnce('is too far behind: the spans that wait fill 256 MB, so new ones are dropped.');
      return;
    }
    if (this.#filling.size + span.weight > mostBatchBytes) this.#seal();
    this.#filling.add(span);
    if (this.#filling.count >= this.options.batchSize) this.#seal();
  }

  #seal(): void {
    if (this.#filling.count > 0) this.#addBatch(this.#filling.take());
  }

  #addBatch(batch: Batch): void {
    if (this.#heirs) {
      for (const heir of this.#heirs) heir.#addBatch(batch);
      return;
    }
    this.#batches.push({ batch, place: this.#added });
    this.#added += batch.count;
    this.#bytes += batch.size;
  }

  /** Sends what there is, unless the last try failed a moment ago. */
  tick(): void {
    if (this.#batches.length === 0) this.#seal();
    this.pump();
  }

  /** Sends the batches that are full. */
  pump(): void {
    if (this.isHeld) return;
    while (this.#running.size < (this.#failures > 0 ? 1 : lanes) && performance.now() >= this.#pausedUntil) {
      const waiting = this.#batches.shift();
      if (!waiting) return;
      const sending: Promise<void> = this.#send(waiting).then(() => {
        this.#running.delete(sending);
        this.pump();
      });
      this.#running.set(sending, waiting);
    }
  }

  async #send({ batch, place }: Waiting): Promise<void> {
    // Requests that are under way together fail together, which counts once.
    const failures = this.#failures;
    const delivery = await this.options.send(batch);
    const { reason } = delivery;
    if (delivery.outcome === 'sent') {
      const { rejected } = delivery;
      this.#settle(batch, rejected);
      this.#setFailures(0);
      if (rejected === 0) this.#warned = false;
      else this.#warnOnce(`rejected ${rejected} of ${batch.count} spans (${reason}), so they are dropped.`);
    } else if (this.#heirs) {
      this.#addBatch(batch);
    } else if (delivery.outcome === 'too-large' && batch.count > 1) {
      this.#batches.unshift(...batch.halves().map((half) => ({ batch: half, place })));
    } else if (delivery.outcome === 'failed') {
      this.#batches.unshift({ batch, place });
      this.#pausedUntil = performance.now() + Math.min(250 * 2 ** failures, longestPauseMs);
      this.#setFailures(failures + 1);
      this.#warnOnce(
        `cannot be reached (${reason}). The app goes on; ${this.#added + this.#filling.count - this.#settled} spans wait, and are dropped if it is still down at exit. Start it with: npx beanscope serve`,
      );
    } else {
      this.#settle(batch, batch.count);
      const fix = /^HTTP 40[13]/.test(reason) ? "Give startTracing the service's token." : 'Check the endpoint.';
      this.#warnOnce(`refused ${batch.count} spans (${reason}), so they are dropped. ${fix}`);
    }
  }

  #setFailures(count: number): void {
    this.#failures = count;
    this.options.outage(count > 0);
  }

  #settle(batch: Batch, dropped: number): void {
    this.#settled += batch.count;
    this.#bytes -= batch.size;
    this.options.settle('sent', batch.count - dropped);
    this.options.settle('dropped', dropped);
  }

  #warnOnce(what: string): void {
    if (!this.#warned) this.options.warn(`the trace service at ${this.options.origin} ${what}`);
    this.#warned = true;
  }

  /** Ends when one of the requests that are under way has, if there is any. */
  async nextAnswer(): Promise<void> {
    if (this.#running.size > 0) await Promise.race(this.#running.keys());
  }

  /** Ends when what was queued is out, or at the first failure. */
  async flush(): Promise<void> {
    this.#seal();
    this.#pausedUntil = 0;
    this.pump();
    await this.#inherited;
    this.pump();
    const goal = this.#added;
    const isOwed = ({ place }: Waiting): boolean => place < goal;
    while (this.#running.size > 0 && ([...this.#running.values()].some(isOwed) || this.#batches.some(isOwed)))
      await this.nextAnswer();
  }

  /** Passes on what waits, and later whatever the requests that are under way fail to deliver. */
  handOver(heirs: SpanQueue[]): void {
    const batches = this.take();
    this.#heirs = heirs;
    for (const batch of batches) this.#addBatch(batch);
    for (const heir of heirs) heir.#inherited = Promise.all([this.#inherited, ...this.#running.keys()]);
  }

  /** Takes out what has not been sent, without settling it. */
  take(): Batch[] {
    this.#seal();
    const batches = this.#batches.splice(0).map(({ batch }) => batch);
    for (const { count, size } of batches) {
      this.#settled += count;
      this.#bytes -= size;
    }
    return batches;
  }
}
