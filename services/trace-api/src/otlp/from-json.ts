import protobuf from 'protobufjs/minimal.js';
import { InputError, messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import { type Decoded, type DecodeOptions, decodeProtobuf, reject, TOO_DEEP } from './decode.js';
import { parseExactJson, wholeNumber } from './exact-json.js';
import { ANY_VALUE, ENUM_VALUES, type Field, type Message, REQUEST, SPAN } from './messages.js';

type Writer = protobuf.Writer;

/** A value that does not fit its field. It is no Error, because a batch may hold thousands and needs no stacks. */
class Misfit {
  constructor(readonly reason: string) {}
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function decodeJsonText(json: string, options?: DecodeOptions): Decoded {
  let request: unknown;
  try {
    request = parseExactJson(json);
  } catch (error) {
    throw new InputError(`This is not JSON: ${messageOf(error)}.`);
  }
  return decodeJson(request, options);
}

/** Goes by way of protobuf, so that both encodings share one decoder and the log has one format. */
export function decodeJson(request: unknown, options?: DecodeOptions): Decoded {
  const rejected = new Map<string, number>();
  const writer = protobuf.Writer.create();
  try {
    if (!isObject(request)) throw new Misfit('the request is not an object');
    writeMessage(writer, REQUEST, request, 0, rejected);
  } catch (error) {
    throw error instanceof Misfit ? new InputError(`This is not an OTLP trace request: ${error.reason}.`) : error;
  }
  const bytes = writer.finish();
  const decoded = decodeProtobuf(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), options);
  for (const [reason, count] of rejected) reject(decoded.rejected, reason, count);
  return decoded;
}

function writeMessage(
  writer: Writer,
  message: Message,
  json: Record<string, unknown>,
  depth: number,
  rejected: Map<string, number>,
): void {
  if (depth > LIMITS.attributeDepth + 1) throw new Misfit(TOO_DEEP);
  for (const name in json) {
    const field = message.byName.get(name);
    const value = json[name];
    if (!field || value === null) continue;
    if (!field.repeated) writeField(writer, field, value, depth, rejected);
    else if (!Array.isArray(value)) throw new Misfit(`${field.name} is not a list`);
    else if (field.type === SPAN) for (const item of value) writeSpan(writer, field, item, rejected);
    else for (const item of value) writeField(writer, field, item, depth, rejected);
  }
}

/** Each span gets a writer of its own, so that a bad one costs its batch nothing. */
function writeSpan(writer: Writer, field: Field, json: unknown, rejected: Map<string, number>): void {
  const own = protobuf.Writer.create();
  try {
    if (!isObject(json)) throw new Misfit('a span is not an object');
    writeMessage(own, SPAN, json, 0, rejected);
    writer.uint32(field.tag).bytes(own.finish());
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    reject(rejected, error.reason);
  }
}

function writeField(writer: Writer, field: Field, value: unknown, depth: number, rejected: Map<string, number>): void {
  const { type, name } = field;
  writer.uint32(field.tag);
  switch (type) {
    case 'string':
      if (typeof value !== 'string') throw new Misfit(`${name} is not a string`);
      writer.string(value);
      return;
    case 'bool':
      if (typeof value !== 'boolean') throw new Misfit(`${name} is not true or false`);
      writer.bool(value);
      return;
    case 'id':
      writer.bytes(idBytes(name, value));
      return;
    case 'bytes':
      if (typeof value !== 'string' || !/^[\w+/-]*={0,2}$/.test(value)) throw new Misfit(`${name} is not base64`);
      writer.bytes(Buffer.from(value, 'base64'));
      return;
    case 'double':
      writer.double(double(name, value));
      return;
    case 'enum':
      writer.int32(ENUM_VALUES.get(value as string) ?? Number(integer(name, value, 32, 'signed')));
      return;
    case 'uint32':
    case 'fixed32':
      writer[type](Number(integer(name, value, 32, 'unsigned')));
      return;
    case 'int64':
    case 'fixed64': {
      const bits = integer(name, value, 64, type === 'int64' ? 'signed' : 'unsigned');
      writer[type]({
        low: Number(BigInt.asIntN(32, bits)),
        high: Number(BigInt.asIntN(32, bits >> 32n)),
        unsigned: false,
      });
      return;
    }
    default:
      if (!isObject(value)) throw new Misfit(`${field.repeated ? 'an item of ' : ''}${name} is not an object`);
      writeMessage(writer.fork(), type, value, type === ANY_VALUE ? depth + 1 : depth, rejected);
      writer.ldelim();
  }
}

/** OTLP wants hex. Generic protobuf tools write base64, which its padding tells apart. */
function idBytes(name: string, value: unknown): Buffer {
  if (typeof value === 'string') {
    if (value.length % 2 === 0 && /^[0-9a-f]*$/i.test(value)) return Buffer.from(value, 'hex');
    if (/^(?:[\w+/-]{22}==|[\w+/-]{11}=)$/.test(value)) return Buffer.from(value, 'base64');
  }
  throw new Misfit(`${name} is not in hex`);
}

function integer(name: string, value: unknown, bits: 32 | 64, sign: 'signed' | 'unsigned'): bigint {
  const whole = wholeNumber(value);
  if (whole !== undefined && whole === BigInt[sign === 'signed' ? 'asIntN' : 'asUintN'](bits, whole)) return whole;
  throw new Misfit(`${name} is not a whole number that fits ${bits} ${sign} bits`);
}

function double(name: string, value: unknown): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'string' && value.trim() && (value === 'NaN' || !Number.isNaN(Number(value))))
    return Number(value);
  throw new Misfit(`${name} is not a number`);
}
