import { Attr } from '@beanscope/shared/vocabulary';
import type { Destination } from '../protocol.js';
import { batchOf } from './protobuf.js';
import { type QueueOptions, SpanQueue } from './queue.js';
import { Sender } from './sender.js';
import type { Pairs, SpanData } from './span-data.js';

export interface ReceiverOptions extends Pick<QueueOptions, 'batchSize' | 'settle' | 'outage' | 'warn'> {
  resource: Pairs;
}

const mostNoteBytes = 32 * 2 ** 20;
const mostBatchBytes = 2 ** 20;

const isSign = (span: SpanData): boolean => span.attribute(Attr.event) === 'process.state';

/**
 * One back end. Finished spans go through its queue. Notes, which are open spans and signs of life, go only to
 * Beanscope's service, beside the queue, and are not counted.
 */
export class Receiver {
  readonly queue: SpanQueue;
  readonly #sender: Sender;
  readonly #resource: Pairs;
  /** By what they tell of, so that a newer note replaces one that still waits. */
  readonly #notes = new Map<object, SpanData>();
  #noteBytes = 0;
  #sending: Promise<void> | undefined;
  #isForeign = false;

  constructor(destination: Destination, options: ReceiverOptions) {
    this.#sender = new Sender(destination);
    this.#resource = options.resource;
    this.queue = new SpanQueue({
      ...options,
      origin: this.#sender.url.origin,
      send: (batch) => this.#sender.send(this.#resource, batch),
    });
  }

  note(subject: object, span: SpanData): void {
    if (this.#isForeign) return;
    this.#remove(subject);
    this.#notes.set(subject, span);
    this.#noteBytes += span.weight;
    if (this.#noteBytes <= mostNoteBytes) return;
    for (const oldest of this.#notes.keys()) {
      this.#remove(oldest);
      if (this.#noteBytes < 0.9 * mostNoteBytes) return;
    }
  }

  #remove(subject: object): void {
    this.#noteBytes -= this.#notes.get(subject)?.weight ?? 0;
    this.#notes.delete(subject);
  }

  /** Ends when the notes are out, or at the first failure. */
  sendNotes(): Promise<void> {
    if (this.#notes.size > 0 && !this.queue.isHeld) {
      this.#sending ??= this.#sendNotes().finally(() => {
        this.#sending = undefined;
      });
    }
    return this.#sending ?? Promise.resolve();
  }

  async #sendNotes(): Promise<void> {
    // Spans go first: a run should not be told of before its steps.
    await this.queue.nextAnswer();
    const backEnd = await this.#sender.backEnd();
    if (backEnd === 'other') {
      this.#isForeign = true;
      this.#notes.clear();
    }
    while (backEnd && this.#notes.size > 0) {
      const batch: [object, SpanData][] = [];
      let bytes = 0;
      for (const note of this.#notes) {
        if (bytes > mostBatchBytes) break;
        bytes += note[1].weight;
        batch.push(note);
      }
      const spans = batch.map(([, span]) => span).filter((span) => backEnd === 'beanscope' || !isSign(span));
      if (spans.length > 0 && (await this.#sender.send(this.#resource, batchOf(spans))).outcome === 'failed') return;
      for (const [subject, span] of batch) if (this.#notes.get(subject) === span) this.#remove(subject);
    }
  }

  /** Past the queue, to any back end, once. */
  async sendNow(spans: SpanData[]): Promise<void> {
    await this.#sender.send(this.#resource, batchOf(spans));
  }

  close(): Promise<void> {
    return this.#sender.close();
  }
}
