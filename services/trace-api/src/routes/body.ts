import type { IncomingMessage } from 'node:http';
import { createGunzip } from 'node:zlib';
import { InputError, messageOf, UnavailableError } from '../errors.js';
import { formatBytes, LIMITS } from '../limits.js';

function tooLarge(maxBytes: number, when = ''): InputError {
  return new InputError(`The body is over ${formatBytes(maxBytes)}${when}. Send smaller batches.`, 413);
}

/** The chunks of a request. Stopping early leaves the connection whole, so that the refusal can be sent. */
export function chunksOf(incoming: IncomingMessage): AsyncIterable<Buffer> {
  return incoming.iterator({ destroyOnReturn: false });
}

/** Buffers that are used again. New ones at the rate of ingest would set off several full collections a second. */
const ROOM_BYTES = 1024 * 1024;
const MAX_ROOMS = 16;
const NO_ROOM = Buffer.alloc(0);

/** Reads request bodies whole, and bounds the memory that all of them hold together. */
export class BodyReader {
  #held = 0;
  #rooms = 0;
  readonly #spare: Buffer[] = [];

  /** The body counts as held until `use` has finished with it, and nothing may keep its bytes after that. */
  async read<Result>(
    incoming: IncomingMessage,
    maxBytes: number,
    use: (body: Buffer) => Promise<Result>,
  ): Promise<Result> {
    const coding = (incoming.headers['content-encoding'] || 'identity').trim().toLowerCase();
    if (coding !== 'identity' && coding !== 'gzip') {
      throw new InputError(`The Content-Encoding ${coding} is not supported. Use gzip, or none.`, 415);
    }
    if (Number(incoming.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);

    let mine = 0;
    const rooms: Buffer[] = [];
    const collect = async (chunks: AsyncIterable<Buffer>, when?: string): Promise<Buffer> => {
      const room = maxBytes >= ROOM_BYTES ? this.#takeRoom(rooms) : NO_ROOM;
      const pieces: Buffer[] = [];
      let [size, inRoom] = [0, 0];
      for await (const chunk of chunks) {
        size += chunk.length;
        if (size > maxBytes) throw tooLarge(maxBytes, when);
        if (this.#held + chunk.length > LIMITS.bytesInFlight) throw new UnavailableError('The service is busy.');
        this.#held += chunk.length;
        mine += chunk.length;
        if (size <= room.length) inRoom += chunk.copy(room, inRoom);
        else pieces.push(chunk);
      }
      const first = room.subarray(0, inRoom);
      return pieces.length > 0 ? Buffer.concat([first, ...pieces], size) : first;
    };

    try {
      const sent = await collect(chunksOf(incoming));
      return await use(
        coding === 'gzip' && sent.length > 0 ? await collect(gunzip(sent), ' after decompression') : sent,
      );
    } finally {
      this.#held -= mine;
      this.#spare.push(...rooms);
    }
  }

  #takeRoom(taken: Buffer[]): Buffer {
    if (this.#spare.length === 0 && this.#rooms === MAX_ROOMS) return NO_ROOM;
    if (this.#spare.length === 0) this.#rooms++;
    const room = this.#spare.pop() ?? Buffer.allocUnsafeSlow(ROOM_BYTES);
    taken.push(room);
    return room;
  }
}

async function* gunzip(bytes: Buffer): AsyncGenerator<Buffer> {
  try {
    yield* createGunzip({ chunkSize: 128 * 1024 }).end(bytes);
  } catch (error) {
    throw new InputError(`The body is not gzip, though Content-Encoding says so: ${messageOf(error)}.`);
  }
}
