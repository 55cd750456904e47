import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { warn } from '../support/errors.js';
import type { Sender } from './sender.js';

export interface TracingStats {
  /** Spans that the server has acknowledged. */
  sent: number;
  /** Spans that will never arrive: the queue was full, the server refused them, or it was down at the end. */
  dropped: number;
  /** Spans that are waiting or on their way. */
  queued: number;
}

export interface QueueLimits {
  maxQueueSize: number;
  batchSize: number;
}

/** A start needs a long queue for a moment. An outage must not fill all of it for hours. */
const mostDuringOutage = 20_000;
const longestPauseMs = 10_000;
/** One batch is encoded while the server stores another. */
const lanes = 2;

/** Finished spans on their way out. Each ends up counted as sent or as dropped. */
export class SpanQueue {
  readonly stats: TracingStats = { sent: 0, dropped: 0, queued: 0 };
  readonly #batches: ReadableSpan[][] = [];
  readonly #running = new Set<Promise<void>>();
  #filling: ReadableSpan[] = [];
  #failures = 0;
  #pausedUntil = 0;
  #overflow = 0;
  #overflowReportedAt = -Infinity;
  #warned = false;
  #closed = false;

  constructor(
    private readonly sender: Sender,
    private readonly limits: QueueLimits,
  ) {}

  add(span: ReadableSpan): void {
    const { maxQueueSize, batchSize } = this.limits;
    if (
      this.#closed ||
      this.stats.queued >= (this.#failures > 0 ? Math.min(maxQueueSize, mostDuringOutage) : maxQueueSize)
    ) {
      this.stats.dropped++;
      this.#overflow++;
      return;
    }
    this.stats.queued++;
    if (this.#filling.push(span) < batchSize) return;
    this.#seal();
    if (this.#batches.length === 1) setImmediate(() => this.#pump());
  }

  #seal(): void {
    if (this.#filling.length === 0) return;
    this.#batches.push(this.#filling);
    this.#filling = [];
  }

  /** Sends what there is, unless the last try failed a moment ago. */
  tick(): void {
    if (this.#batches.length === 0) this.#seal();
    this.#pump();
    if (performance.now() - this.#overflowReportedAt > 60_000) this.#reportOverflow();
  }

  #pump(): void {
    while (this.#running.size < (this.#failures > 0 ? 1 : lanes) && performance.now() >= this.#pausedUntil) {
      const batch = this.#batches.shift();
      if (!batch) return;
      const sending: Promise<void> = this.#send(batch).then(() => {
        this.#running.delete(sending);
        this.#pump();
      });
      this.#running.add(sending);
    }
  }

  async #send(batch: ReadableSpan[]): Promise<void> {
    const delivery = await this.sender.send(batch);
    if (delivery.outcome === 'sent') {
      this.#settle('sent', batch.length);
      this.#failures = 0;
      this.#warned = false;
    } else if (delivery.outcome === 'too-large' && batch.length > 1) {
      this.#batches.unshift(batch.splice(0, batch.length >> 1), batch);
    } else if (delivery.outcome === 'failed') {
      this.#batches.unshift(batch);
      this.#pausedUntil = performance.now() + Math.min(250 * 2 ** this.#failures++, longestPauseMs);
      this.#warnOnce(
        `cannot be reached (${delivery.reason}). The app goes on; ${this.stats.queued} spans wait, and are dropped if it is still down at exit. Start it with: npx beanscope serve`,
      );
    } else {
      this.#settle('dropped', batch.length);
      const fix = /^HTTP 40[13]/.test(delivery.reason)
        ? "Give startTracing the service's token."
        : 'Check the endpoint.';
      this.#warnOnce(`refused ${batch.length} spans (${delivery.reason}), so they are dropped. ${fix}`);
    }
  }

  #settle(as: 'sent' | 'dropped', count: number): void {
    this.stats[as] += count;
    this.stats.queued -= count;
  }

  #warnOnce(what: string): void {
    if (!this.#warned) warn(`the trace service at ${this.sender.url.origin} ${what}`);
    this.#warned = true;
  }

  #reportOverflow(): void {
    if (this.#overflow === 0) return;
    warn(
      `${this.#overflow} spans were dropped, because the queue was full. Raise maxQueueSize, or lower sampleRatio or detail.`,
    );
    this.#overflow = 0;
    this.#overflowReportedAt = performance.now();
  }

  /** Ends when what was queued is out, or at the first failure. */
  async flush(): Promise<void> {
    const { stats } = this;
    const goal = stats.sent + stats.queued;
    this.#seal();
    this.#pausedUntil = 0;
    this.#pump();
    while (this.#running.size > 0 && stats.sent < goal) await Promise.race(this.#running);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.flush();
    this.#settle('dropped', this.#batches.splice(0).flat().length);
    this.#reportOverflow();
  }
}
