import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../errors.js';
import { formatBytes, LIMITS } from '../limits.js';
import { type Decoded, decodeProtobuf } from '../otlp/decode.js';
import { parseExactJson } from '../otlp/exact-json.js';
import { decodeJson } from '../otlp/from-json.js';
import { REQUEST } from '../otlp/messages.js';
import { malformed, WireReader } from '../otlp/wire.js';
import { ByteQueue } from './byte-queue.js';
import { type JsonPiece, JsonSplitter } from './split-json.js';

/** One part of a file: a request that was decoded, or something else that was passed over. */
export type FilePart = { where: string } & (Decoded | { skipped: string; harmless: boolean });

const OTHER_ARCHIVES: Record<string, string> = { '504b0304': 'zip', '28b52ffd': 'zstd', fd377a58: 'xz' };
const DECODE = { limits: { items: 4 * LIMITS.requestItems, spans: 4 * LIMITS.requestSpans } };

/** Reads an OTLP file as a stream. Its form is told from its bytes, never from its name. */
export async function* readFile(source: AsyncIterable<Uint8Array>, maxBytes = Infinity): AsyncGenerator<FilePart> {
  let bytes = new ByteQueue(limited(source, maxBytes));
  if ((await bytes.peek(2)).toString('hex') === '1f8b') bytes = new ByteQueue(limited(gunzip(bytes.rest()), maxBytes));

  const head = await bytes.peek(4096);
  const archive = OTHER_ARCHIVES[head.toString('hex', 0, 4)];
  if (archive) throw new InputError(`This is a ${archive} archive. Unpack it first: only gzip is read directly.`);

  // Protobuf starts with the byte of a line feed, as text may. Only protobuf goes on to the tag 0x12.
  // Empty resources and empty requests may come first.
  const binary = head.includes(0x12) ? head.toString('hex') : '';
  if (/^(?:0a00)*0a(?!00)/.test(binary)) yield* readProtobuf(bytes, nextField);
  else if (/^(?:0{8})*00.{6}0a/.test(binary)) yield* readProtobuf(bytes, nextFrame);
  else yield* readText(bytes, encodingOf(head));
}

async function* limited(source: AsyncIterable<Uint8Array>, maxBytes: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > maxBytes) {
      throw new InputError(`The file is over ${formatBytes(maxBytes)}. Load it with "beanscope import".`, 413);
    }
    yield chunk;
  }
}

async function* gunzip(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(Readable.from(source), createGunzip(), () => {});
  } catch (error) {
    throw codeOf(error).startsWith('Z_') ? new InputError(`The gzip data is damaged: ${messageOf(error)}.`) : error;
  }
}

/** Where the next request lies: after how many bytes, and for how many. */
type Framing = (head: Buffer) => { skip: number; length: number };

/** Each top-level field of a request is a request by itself. */
const nextField: Framing = (head) => {
  const wire = new WireReader(head);
  if (wire.varint() !== 0x0a) throw malformed('a top-level field is not resource_spans');
  const length = wire.varint();
  return { skip: 0, length: wire.position + length };
};

/** The Collector's file exporter puts the length before each request. */
const nextFrame: Framing = (head) => {
  if (head.length < 4) throw malformed('it ends in the middle of a length');
  return { skip: 4, length: head.readUInt32BE() };
};

async function* readProtobuf(bytes: ByteQueue, framing: Framing): AsyncGenerator<FilePart> {
  let offset = 0;
  for (let head = await bytes.peek(12); head.length > 0; head = await bytes.peek(12)) {
    const where = `byte ${offset}`;
    try {
      const { skip, length } = framing(head);
      if (length > LIMITS.filePieceBytes) throw malformed(`a request is over ${formatBytes(LIMITS.filePieceBytes)}`);
      const request = (await bytes.take(skip + length)).subarray(skip);
      if (request.length < length) throw malformed('the file is cut short');
      offset += skip + length;
      yield { where, ...decodeProtobuf(request, DECODE) };
    } catch (error) {
      throw error instanceof InputError ? new InputError(`At ${where}: ${error.message}`, error.status) : error;
    }
  }
}

function encodingOf(head: Buffer): string {
  const start = head.toString('hex', 0, 4);
  if (/^(?:fffe0000|0000feff|..000000|000000..)$/.test(start) && start !== '00000000') {
    throw new InputError('The file is in UTF-32. Save it as UTF-8.');
  }
  // JSON starts with ASCII, so UTF-16 without a byte-order mark shows by its zeros.
  if (/^(?:fffe|..00)/.test(start)) return 'utf-16le';
  return /^(?:feff|00)/.test(start) ? 'utf-16be' : 'utf-8';
}

async function* readText(bytes: ByteQueue, encoding: string): AsyncGenerator<FilePart> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const splitter = new JsonSplitter();
  for await (const chunk of bytes.rest()) {
    let text: string;
    try {
      text = decoder.decode(chunk, { stream: true });
    } catch {
      throw new InputError(
        `The file is neither OTLP protobuf nor valid ${encoding.toUpperCase()} text. If it is JSON, save it as UTF-8.`,
      );
    }
    for (const piece of splitter.push(text, false)) yield partOf(piece);
  }
  for (const piece of splitter.push('', true)) yield partOf(piece);
}

function partOf({ kind, text, line }: JsonPiece): FilePart {
  const where = `line ${line}`;
  const withoutSpans = (): boolean => !/span_?id|resource_?spans/i.test(text);
  if (kind === 'text') return { where, skipped: 'lines that are not JSON', harmless: withoutSpans() };
  if (kind === 'cut') return { where, skipped: 'JSON that is cut short', harmless: false };

  let json: Record<string, unknown>;
  try {
    json = parseExactJson(text) as Record<string, unknown>;
  } catch {
    return { where: `line ${line + linesBeforeFault(text)}`, skipped: 'malformed JSON', harmless: false };
  }
  const keys = Object.keys(json);
  if (keys.length > 0 && !keys.some((key) => REQUEST.byName.has(key))) {
    const signal = /resource_?(logs|metrics|profiles)/i.exec(keys.join())?.[1]?.toLowerCase();
    if (signal) return { where, skipped: `requests of ${signal}`, harmless: true };
    return { where, skipped: 'JSON objects without "resourceSpans"', harmless: withoutSpans() };
  }
  try {
    return { where, ...decodeJson(json, DECODE) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { where, skipped: `bad requests (${error.message})`, harmless: false };
  }
}

/** Zero where the engine's message gives no position. */
function linesBeforeFault(json: string): number {
  try {
    JSON.parse(json);
  } catch (error) {
    const position = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? 0);
    return json.slice(0, position).split('\n').length - 1;
  }
  return 0;
}
