import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { TextDecoder } from 'node:util';

export const largestFile = 16 * 1024 * 1024;

/** Throws an error whose message is a clause, for the caller to put after the file's name. */
export function readBytes(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const stats = fstatSync(file);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > largestFile)
      throw new Error(`it is larger than the limit of ${largestFile / 1024 / 1024} MB. Split it`);
    return readFileSync(file);
  } finally {
    closeSync(file);
  }
}

/** The encoding that the first bytes reveal. */
export function evidentEncoding(bytes: Buffer): string | undefined {
  const [a, b, c, d] = bytes;
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe))
    throw new Error('it is saved as UTF-32. Save it as UTF-8');
  if (a === 0xff && b === 0xfe) return 'utf-16le';
  if (a === 0xfe && b === 0xff) return 'utf-16be';
  // No other encoding puts zero bytes into text.
  const zero = bytes.subarray(0, 200).indexOf(0);
  return zero < 0 || bytes.length % 2 === 1 ? undefined : zero % 2 === 1 ? 'utf-16le' : 'utf-16be';
}

// What Windows shows for the bytes 0x80 to 0x9f. Files that say ISO-8859-1 are mostly written in it.
const windows1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Undefined where the bytes are not valid in that encoding. A byte-order mark is dropped. */
export function decode(bytes: Buffer, encoding: string): string | undefined {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new Error(`its encoding '${encoding}' is not known. Save it as UTF-8`);
  }
  if (decoder.encoding === 'windows-1252')
    return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (byte) => windows1252[byte.charCodeAt(0) - 0x80] as string);
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}
