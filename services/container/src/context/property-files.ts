import { basename } from 'node:path';
import { parseEnv } from 'node:util';
import { Properties } from 'properties-file/parser';
import { BeanDefinitionStoreError } from '../beans/errors.js';
import { shortPath } from '../support/call-site.js';
import { messageOf } from '../support/errors.js';
import { isPlainObject } from '../support/objects.js';
import { decode, evidentEncoding, readBytes } from '../support/text-file.js';

export type PropertyMap = Map<string, string>;

const deepest = 100;

/** Nested objects give dotted keys. A list gives `key[0]`, and also `key` with commas if it holds plain values. */
export function flattenProperties(given: object, prefix = '', into: PropertyMap = new Map(), depth = 0): PropertyMap {
  if (depth > deepest) throw new Error(`it nests more than ${deepest} deep`);
  for (const [name, value] of given instanceof Map ? given : Object.entries(given)) {
    const key = Array.isArray(given) ? `${prefix}[${name}]` : prefix ? `${prefix}.${name}` : name;
    if (Array.isArray(value) && value.every((item) => typeof item !== 'object')) into.set(key, value.join(','));
    if (Array.isArray(value) || isPlainObject(value)) flattenProperties(value, key, into, depth + 1);
    else if (value !== null && value !== undefined) into.set(key, String(value));
  }
  return into;
}

function parseProperties(text: string): PropertyMap {
  try {
    // Decoding has dropped the byte-order mark. The blank line keeps the library from dropping a character after it.
    return new Map(new Properties(`\n${text}`).getProperties().map(({ key, value }) => [key, value]));
  } catch (cause) {
    const line = text.split(/\r\n?|\n/).findIndex((one) => /^(?!\s*[#!])(?:[^\\]|\\.)*?\\u(?![\da-fA-F]{4})/.test(one));
    if (line < 0) throw cause;
    throw new Error(`line ${line + 1} has \\u without four hex digits. In a path, write each backslash twice`);
  }
}

function parseJson(text: string): PropertyMap {
  // Numbers are kept as they are written: JSON.parse would round a long id and shorten 1.10.
  const exact = text.replace(
    /"[^"\\]*(?:\\.[^"\\]*)*"|(?<=[:,[]\s*)-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/g,
    (found) => (found[0] === '"' ? found : `"${found}"`),
  );
  try {
    JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the file, which may hold secrets.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    throw new Error(
      `it is not valid JSON${position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : ''}. Look for a trailing comma, a comment or a missing quote`,
    );
  }
  const parsed: unknown = JSON.parse(exact);
  if (!isPlainObject(parsed)) throw new Error('it must hold one JSON object');
  return flattenProperties(parsed);
}

function parseDotEnv(text: string): PropertyMap {
  return flattenProperties(parseEnv(text.replace(/\r\n?/g, '\n')));
}

/** Reads a .properties, .env or .json file. Without an encoding it is UTF-8, or Latin-1 if it is not valid as that. */
export function readPropertyFile(path: string, encoding?: string): PropertyMap {
  const name = basename(path).toLowerCase();
  try {
    if (/\.(ya?ml|xml|toml)$/.test(name))
      throw new Error('only .properties, .env and .json files hold properties. Convert it');
    const bytes = readBytes(path);
    const known = evidentEncoding(bytes) ?? encoding;
    const text = known ? decode(bytes, known) : (decode(bytes, 'utf-8') ?? decode(bytes, 'latin1'));
    if (text === undefined) throw new Error(`it is not valid ${known}. Name the encoding that it is saved in`);
    if (name.endsWith('.json')) return parseJson(text);
    return /(^|\.)env($|\.)/.test(name) && !name.endsWith('.properties') ? parseDotEnv(text) : parseProperties(text);
  } catch (cause) {
    throw new BeanDefinitionStoreError(`${shortPath(path)} cannot be read: ${messageOf(cause).replace(/\.$/, '')}.`, {
      cause,
    });
  }
}
