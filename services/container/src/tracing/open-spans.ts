import { Attr } from '@beanscope/shared/vocabulary';
import { hrTimeDuration } from '@opentelemetry/core';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { now, toHrTime, wallOffset } from '../spans/clock.js';
import type { Sender } from './sender.js';

const slowMs = 1000;
const repeatMs = 3000;
/** A span that has run this long may never be ended, and is reported less often. */
const oldMs = 600_000;
const mostTracked = 50_000;
const batchSize = 2000;

function snapshot(span: ReadableSpan, endTime: [number, number]): ReadableSpan {
  const attributes = { ...span.attributes, [Attr.open]: true };
  const changed = { attributes, endTime, duration: hrTimeDuration(span.startTime, endTime), ended: true };
  return Object.create(span, Object.getOwnPropertyDescriptors(changed));
}

/** Tells Beanscope of spans that are taking long, so that a hang can be seen while it lasts. */
export class OpenSpans {
  /** When each was last reported. */
  readonly #running = new Map<ReadableSpan, number>();
  #reporting: Promise<void> | undefined;

  constructor(private readonly sender: Sender) {}

  started(span: ReadableSpan): void {
    if (this.#running.size >= mostTracked) this.#running.delete(this.#running.keys().next().value as ReadableSpan);
    this.#running.set(span, 0);
  }

  ended(span: ReadableSpan): void {
    this.#running.delete(span);
  }

  /** With `isLast`, also the young ones: nothing will be said of them later. */
  async report(isLast: boolean): Promise<void> {
    if (isLast) await this.#reporting;
    this.#reporting ??= this.#report(isLast).finally(() => {
      this.#reporting = undefined;
    });
    await this.#reporting;
  }

  async #report(isLast: boolean): Promise<void> {
    const time = Date.now();
    const due = [...this.#running].filter(([{ startTime }, reportedAt]) => {
      const age = time - startTime[0] * 1000 - startTime[1] / 1e6;
      return isLast || (age >= slowMs && time - reportedAt >= (age > oldMs ? 20 * repeatMs : repeatMs));
    });
    for (const [span] of due) this.#running.set(span, time);
    if (isLast) this.#running.clear();
    if (due.length === 0 || !(await this.sender.isBeanscope())) return;
    const endTime = toHrTime(wallOffset(), now());
    const snapshots = due.filter(([span]) => !span.ended).map(([span]) => snapshot(span, endTime));
    // A snapshot that is lost is made up for by the next.
    while (snapshots.length > 0)
      if ((await this.sender.send(snapshots.splice(0, batchSize))).outcome !== 'sent') return;
  }
}
