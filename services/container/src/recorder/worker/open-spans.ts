import type { SpanData } from './span-data.js';

const places = 1024;

/**
 * The spans that have begun and not ended, by their handles. Most end before a thousand more have begun, and those
 * never enter a Map. One that keeps gaining and losing entries leaves a chain of its former tables behind, which
 * carries every ended span into V8's old generation.
 */
export class OpenSpans {
  readonly #recent: (SpanData | undefined)[] = new Array(places).fill(undefined);
  readonly #displaced = new Map<number, SpanData>();
  #added = 0;

  get(handle: number): SpanData | undefined {
    const span = this.#recent[handle & (places - 1)];
    return span?.handle === handle ? span : this.#displaced.get(handle);
  }

  add(handle: number, span: SpanData): void {
    const former = this.#recent[handle & (places - 1)];
    if (former) this.#displaced.set(former.handle, former);
    span.handle = handle;
    span.order = this.#added++;
    this.#recent[handle & (places - 1)] = span;
  }

  delete(span: SpanData): void {
    const place = span.handle & (places - 1);
    if (this.#recent[place] === span) this.#recent[place] = undefined;
    else this.#displaced.delete(span.handle);
  }

  /** The oldest first. */
  all(): SpanData[] {
    const recent = this.#recent.filter((span) => span !== undefined);
    return [...this.#displaced.values(), ...recent].sort((a, b) => a.order - b.order);
  }
}
