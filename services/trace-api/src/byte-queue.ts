/** Lets a reader look ahead in a stream of bytes and take exact amounts from it. */
export class ByteQueue {
  #held: Buffer = Buffer.alloc(0);
  readonly #source: AsyncIterator<Uint8Array>;

  constructor(source: AsyncIterable<Uint8Array>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, or fewer at the end. */
  async peek(length: number): Promise<Buffer> {
    const chunks: Uint8Array[] = [this.#held];
    for (let size = this.#held.length; size < length; ) {
      const next = await this.#source.next();
      if (next.done) break;
      chunks.push(next.value);
      size += next.value.length;
    }
    if (chunks.length > 1) this.#held = Buffer.concat(chunks);
    return this.#held.subarray(0, length);
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    this.#held = this.#held.subarray(bytes.length);
    return bytes;
  }

  async *rest(length = 65_536): AsyncGenerator<Buffer> {
    for (let bytes = await this.take(length); bytes.length > 0; bytes = await this.take(length)) yield bytes;
  }
}
