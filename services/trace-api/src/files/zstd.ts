import { pipeline, Readable } from 'node:stream';
import zlib from 'node:zlib';
import type { ByteQueue } from '../byte-queue.js';
import { codeOf, InputError, messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';

export const ZSTD_MAGIC = '28b52ffd';
const RLE_BLOCK = 1;

/** From Node 22.15 on. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: typeof zlib.createGunzip };

/** The content of zstd frames. Node's decompressor may stop after one, so each gets its own. */
export async function* unzstd(bytes: ByteQueue): AsyncGenerator<Buffer> {
  if (!createZstdDecompress) {
    throw new InputError(
      `This file is compressed with zstd, which Node ${process.versions.node} cannot read. Import it with Node 22.15 or later.`,
    );
  }
  for (let head = await bytes.peek(8); head.length > 0; head = await bytes.peek(8)) {
    if (head.length === 8 && /^5.2a4d18/.test(head.toString('hex'))) {
      // A skippable frame.
      await takeExactly(bytes, 8 + Math.min(head.readUInt32LE(4), LIMITS.filePieceBytes));
      continue;
    }
    try {
      yield* pipeline(Readable.from(frameOf(bytes)), createZstdDecompress(), () => {});
    } catch (error) {
      throw codeOf(error).startsWith('Z') ? new InputError(`The zstd data is damaged: ${messageOf(error)}.`) : error;
    }
  }
}

async function takeExactly(bytes: ByteQueue, length: number): Promise<Buffer> {
  const taken = await bytes.take(length);
  if (taken.length < length) throw new InputError('The zstd data is cut short.');
  return taken;
}

/** One frame of RFC 8878, block by block. */
async function* frameOf(bytes: ByteQueue): AsyncGenerator<Buffer> {
  const head = await takeExactly(bytes, 5);
  if (head.toString('hex', 0, 4) !== ZSTD_MAGIC)
    throw new InputError('The zstd data is damaged: a frame has no header.');
  const flags = head[4] as number;
  const isOneSegment = (flags >> 5) & 1;
  const sizeBytes = [isOneSegment, 2, 4, 8][flags >> 6] as number;
  const dictionaryBytes = [0, 1, 2, 4][flags & 3] as number;
  yield Buffer.concat([head, await takeExactly(bytes, 1 - isOneSegment + dictionaryBytes + sizeBytes)]);
  for (let isLast = false; !isLast; ) {
    const header = await takeExactly(bytes, 3);
    const bits = header.readUIntLE(0, 3);
    isLast = (bits & 1) === 1;
    const checksumBytes = isLast && flags & 4 ? 4 : 0;
    yield Buffer.concat([
      header,
      await takeExactly(bytes, (((bits >> 1) & 3) === RLE_BLOCK ? 1 : bits >> 3) + checksumBytes),
    ]);
  }
}
