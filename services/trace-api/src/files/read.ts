import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ByteQueue } from '../byte-queue.js';
import { codeOf, InputError, messageOf } from '../errors.js';
import { formatBytes, LIMITS } from '../limits.js';
import type { Decoded } from '../otlp/decode.js';
import { type Translated, translateJson } from '../otlp/from-json.js';
import { FILE_LIMITS, slicesOf } from '../otlp/intake.js';
import { JsonSyntaxError } from '../otlp/json-reader.js';
import { malformed, WireReader } from '../otlp/wire.js';
import { pacer } from '../pace.js';
import { binaryFormatOf, jsonFormatOf } from './formats.js';
import { type JsonPiece, JsonSplitter } from './split-json.js';
import { type Endpoint, endpointOf } from './spring-boot/replies.js';
import { unzstd, ZSTD_MAGIC } from './zstd.js';

/** One part of a file: some of a request that was decoded, a reply of Spring Boot's, or something that was passed over. */
export type FilePart = { where: string } & (Decoded | OtherPart);
type OtherPart = { endpoint: Endpoint; json: Buffer } | { skipped: string; harmless: boolean };

/** The keys under which Tempo's and Jaeger's APIs reply with OTLP. */
const WRAPPERS = ['trace', 'result'];

/** Reads an OTLP file as a stream. Its form is told from its bytes, never from its name. */
export async function* readFile(source: AsyncIterable<Uint8Array>, maxBytes = Infinity): AsyncGenerator<FilePart> {
  let bytes = new ByteQueue(limited(source, maxBytes));
  if ((await bytes.peek(2)).toString('hex') === '1f8b') bytes = new ByteQueue(limited(gunzip(bytes.rest()), maxBytes));
  const start = (await bytes.peek(8)).toString('hex');
  if (start.startsWith(ZSTD_MAGIC)) bytes = new ByteQueue(limited(unzstd(bytes), maxBytes));
  else if (start.slice(8) === ZSTD_MAGIC) bytes = new ByteQueue(limited(unzstdEach(bytes), maxBytes));

  const head = await bytes.peek(4096);
  const other = binaryFormatOf(head);
  if (other) throw new InputError(`This is ${other}.`);

  // Protobuf starts with the byte of a line feed, as text may. Only protobuf goes on to the tag 0x12.
  // Empty resources and empty requests may come first.
  const binary = head.includes(0x12) ? head.toString('hex') : '';
  if (/^(?:0a00)*0a(?!00)/.test(binary)) yield* readProtobuf(bytes, nextField);
  else if (/^(?:0{8})*0[0-7].{6}0a/.test(binary)) yield* readProtobuf(bytes, nextFrame);
  else yield* readText(bytes, encodingOf(head));
}

/** The Collector compresses each request by itself, after its length. This gives what it writes without compression. */
async function* unzstdEach(bytes: ByteQueue): AsyncGenerator<Buffer> {
  for (let head = await bytes.peek(4); head.length > 0; head = await bytes.peek(4)) {
    const pieces: Buffer[] = [];
    const frame = new ByteQueue(Readable.from([await takeRequest(bytes, nextFrame(head))]));
    for await (const piece of limited(unzstd(frame), LIMITS.filePieceBytes)) pieces.push(piece as Buffer);
    const request = Buffer.concat(pieces);
    const length = Buffer.alloc(4);
    length.writeUInt32BE(request.length);
    if (request[0] === 0x7b) yield* [request, Buffer.from('\n')];
    else yield* [length, request];
  }
}

export async function* limited(source: AsyncIterable<Uint8Array>, maxBytes: number): AsyncGenerator<Uint8Array> {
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

async function takeRequest(bytes: ByteQueue, { skip, length }: ReturnType<Framing>): Promise<Buffer> {
  if (length > LIMITS.filePieceBytes) throw malformed(`a request is over ${formatBytes(LIMITS.filePieceBytes)}`);
  const request = (await bytes.take(skip + length)).subarray(skip);
  if (request.length < length) throw malformed('the file is cut short');
  return request;
}

/** Tempo's reply holds a request where a request holds its resources. No resource has a nested field 2. */
function unwrapTempo(field: Buffer): Buffer | undefined {
  const wire = new WireReader(field);
  wire.varint();
  wire.enter();
  const content = field.subarray(wire.position);
  if (!wire.more() || wire.varint() !== 0x0a) return undefined;
  wire.enter();
  while (wire.more()) {
    const tag = wire.varint();
    if (tag === 0x12) return content;
    wire.skip(tag);
  }
  return undefined;
}

async function* readProtobuf(bytes: ByteQueue, framing: Framing): AsyncGenerator<FilePart> {
  let offset = 0;
  for (let head = await bytes.peek(12); head.length > 0; head = await bytes.peek(12)) {
    const where = `byte ${offset}`;
    try {
      const frame = framing(head);
      const request = await takeRequest(bytes, frame);
      const wrapped = offset === 0 && framing === nextField ? unwrapTempo(request) : undefined;
      offset += frame.skip + frame.length;
      for await (const slice of slicesOf(wrapped ?? request, FILE_LIMITS)) yield { where, ...slice };
      // What follows tells of Tempo's search.
      if (wrapped) return;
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
  const pace = pacer();
  for await (const chunk of bytes.rest()) {
    let text: string;
    try {
      text = decoder.decode(chunk, { stream: true });
    } catch {
      throw new InputError(
        `The file is neither OTLP protobuf nor valid ${encoding.toUpperCase()} text. If it is JSON, save it as UTF-8.`,
      );
    }
    for (const piece of splitter.push(encoding === 'utf-8' ? chunk : Buffer.from(text), false)) yield* partsOf(piece);
    await pace();
  }
  for (const piece of splitter.push(Buffer.alloc(0), true)) yield* partsOf(piece);
}

function mayHoldSpans(bytes: Buffer): boolean {
  const step = 1024 * 1024;
  for (let at = 0; at < bytes.length; at += step)
    if (/span_?id|resource_?spans/i.test(bytes.toString('latin1', at, at + step + 16))) return true;
  return false;
}

async function* partsOf({ kind, bytes, line }: JsonPiece): AsyncGenerator<FilePart> {
  const where = `line ${line}`;
  if (kind === 'text') yield { where, skipped: 'lines that are not JSON', harmless: !mayHoldSpans(bytes) };
  else if (kind === 'cut') yield { where, skipped: 'JSON that is cut short', harmless: false };
  else {
    try {
      const translated = await translateJson(bytes, WRAPPERS);
      const { request, rejected, isRequest, otherKeys } = translated;
      if (!isRequest && otherKeys.length > 0) yield { where, ...otherJson(translated, bytes) };
      else {
        for await (const slice of slicesOf(request, FILE_LIMITS)) yield { where, ...slice };
        if (rejected.size > 0) yield { where, spans: [], rejected, cost: 0 };
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      yield error instanceof JsonSyntaxError
        ? {
            where: `line ${line + lineFeedsIn(bytes.subarray(0, error.position))}, where ${error.expected} was expected`,
            skipped: 'malformed JSON',
            harmless: false,
          }
        : { where, skipped: `bad requests (${error.message})`, harmless: false };
    }
  }
}

function otherJson({ otherKeys }: Translated, bytes: Buffer): OtherPart {
  const endpoint = endpointOf(otherKeys, bytes);
  if (endpoint) return { endpoint, json: bytes };
  const signal = /resource_?(logs|metrics|profiles)/i.exec(otherKeys.join())?.[1]?.toLowerCase();
  if (signal) return { skipped: `requests of ${signal}`, harmless: true };
  const format = jsonFormatOf(otherKeys, bytes);
  return { skipped: format ?? 'JSON objects without "resourceSpans"', harmless: !format && !mayHoldSpans(bytes) };
}

function lineFeedsIn(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(0x0a); at >= 0; at = bytes.indexOf(0x0a, at + 1)) count++;
  return count;
}
