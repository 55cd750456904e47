import { setImmediate } from 'node:timers';

/** A request takes several turns of the loop to go out, and the receiver should work while the ring is being read. */
const recordsAtOnce = 1000;
/** An app that writes faster than this thread reads must not put its signs of life off for ever. */
const mostPiecesBehind = 100;

/** Reads the ring a piece at a time. `read` takes at most so many records, and says whether that was all. */
export class Backlog {
  readonly #waiting = new Set<() => void>();
  #piecesBehind = 0;
  #isScheduled = false;

  constructor(private readonly read: (most: number) => boolean) {}

  /** Sees to it that all gets read, and then calls `next`. */
  catchUp(next?: () => void): void {
    if (next) this.#waiting.add(next);
    if (!this.#isScheduled) this.readPiece();
  }

  readPiece(): void {
    const isDone = this.read(recordsAtOnce);
    if (!isDone && !this.#isScheduled) {
      this.#isScheduled = true;
      setImmediate(() => {
        this.#isScheduled = false;
        this.readPiece();
      });
    }
    if (!isDone && ++this.#piecesBehind < mostPiecesBehind) return;
    this.#piecesBehind = 0;
    for (const next of this.#waiting) {
      this.#waiting.delete(next);
      next();
    }
  }

  forgetWaiting(): void {
    this.#waiting.clear();
  }
}
