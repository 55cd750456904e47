import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { AnyFunction } from './objects.js';

/** Where something was defined. The stack is taken at once and read only if a span or an error asks. */
export class CallSite {
  #holder: { stack?: unknown } | undefined = {};
  #text: string | undefined;

  /** Records the caller of `callee`. */
  constructor(callee: AnyFunction) {
    const limit = Error.stackTraceLimit;
    Reflect.set(Error, 'stackTraceLimit', 1);
    Error.captureStackTrace(this.#holder as object, callee);
    Reflect.set(Error, 'stackTraceLimit', limit);
  }

  toString(): string {
    this.#text ??= place(String(this.#holder?.stack));
    this.#holder = undefined;
    return this.#text;
  }
}

export type Source = string | CallSite;

// Definitions made in a loop share one frame.
let latest = { stack: '', place: 'unknown place' };

function place(stack: string): string {
  if (stack !== latest.stack) {
    const frame = stack.split('\n')[1] ?? '';
    const [, file, line] = /\((.+):(\d+):\d+\)$/.exec(frame) ?? /at (?:async )?(.+):(\d+):\d+$/.exec(frame) ?? [];
    latest = { stack, place: file ? `${shortPath(file)}:${line}` : 'unknown place' };
  }
  return latest.place;
}

/** A path relative to the working directory when it lies below it. */
export const shortPath = (file: string): string => pathFrom(process.cwd(), file);

export function pathFrom(cwd: string, file: string): string {
  const path = file.startsWith('file:') ? fileURLToPath(file) : file;
  const below = cwd + sep;
  // The preload asks this for every file of an app, and `relative` is slow.
  if (path.startsWith(below) && !path.includes('..')) return path.slice(below.length);
  if (sep === '/' && !path.startsWith(cwd)) return path;
  const short = isAbsolute(path) ? relative(cwd, path) : path;
  return short.startsWith('..') ? path : short;
}

/** @internal The frames from the caller of `callee` outwards. Unlike a stack's text, they ignore source maps. */
export function callFrames(callee: AnyFunction, count: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  const use = (settings: object): boolean =>
    Object.entries(settings).every(([key, value]) => Reflect.set(Error, key, value));
  try {
    if (!use({ stackTraceLimit: count, prepareStackTrace: (_: unknown, frames: unknown) => frames })) return [];
    Error.captureStackTrace(holder, callee);
    return Array.isArray(holder.stack) ? holder.stack : [];
  } finally {
    use({ stackTraceLimit, prepareStackTrace });
  }
}

/** The file that is running the caller of `callee`. */
export function callerFile(callee: AnyFunction): string | undefined {
  const file = callFrames(callee, 1)[0]?.getFileName() ?? undefined;
  return file?.startsWith('file:') ? fileURLToPath(file) : file;
}
