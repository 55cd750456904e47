// The memory that the app's thread writes and the worker reads: a few slots, and then a ring of 32-bit words.
// Positions only ever grow, wrap at 2^32, and are masked to find their word.

/** Each slot has one writer. The two threads' slots lie on different cache lines. */
export const Slot = {
  /** By the app's thread: the position up to which whole records stand. */
  written: 0,
  /** Counts the turns of the event loop's timer. */
  pulse: 1,
  /** 1 while a debugger may be attached. */
  inspected: 2,
  /** The handle of the latest span. The first is 1. */
  handle: 3,
  /** By the worker: the position up to which the ring is free again. */
  read: 32,
  /** How many finished spans have been sent or dropped, less those that the worker has made. It wraps. */
  settled: 33,
  /** 1 while the receiver is down. */
  outage: 34,
  /** Counts the answers to `exit`, which the app's thread waits for. */
  delivered: 35,
} as const;

/** Counts that outgrow 32 bits. The app's thread keeps `refused`, and `made` are the spans of files. */
export const Total = { sent: 0, dropped: 1, refused: 2, made: 3 } as const;

const slotCount = 64;
const headBytes = slotCount * 4 + 64;

export class Memory {
  readonly slots: Int32Array;
  readonly totals: BigInt64Array;
  readonly words: Int32Array;
  /** @internal */
  readonly bytes: Buffer;

  constructor(readonly buffer: ArrayBufferLike) {
    this.slots = new Int32Array(buffer, 0, slotCount);
    this.totals = new BigInt64Array(buffer, slotCount * 4, 4);
    this.words = new Int32Array(buffer, headBytes);
    this.bytes = Buffer.from(buffer, headBytes);
  }

  total(name: keyof typeof Total): number {
    return Number(Atomics.load(this.totals, Total[name]));
  }

  /** The size is a power of two. Some sandboxes have no shared memory, and there one thread both writes and reads. */
  static ofSize(ringBytes: number): Memory {
    return new Memory(new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(headBytes + ringBytes));
  }
}

/** A record is one of these, the handle of its span, and then what the comment says. */
export const Op = {
  /** Flags, 4 + 2 + 2 words of ids, a time, a head, and the trace state if the flags say so. */
  start: 0,
  attributes: 1,
  /** A time, the name, a count of dropped attributes, attributes. */
  event: 2,
  /** Flags, 4 + 2 words of ids, the trace state, a count of dropped attributes, attributes. */
  link: 3,
  /** The code, the message. */
  status: 4,
  name: 5,
  /** How many attributes, events and links another SDK dropped. */
  dropped: 6,
  /** A time. */
  end: 7,
  /** The span is counted as dropped, and will not be heard of again. */
  forget: 8,
  /** A Note in place of the handle, a reading of the clock as a double, and a text or no value. */
  note: 9,
} as const;

/** What the app's loaders do, with the text that the comment says. The worker makes the spans of the files from it. */
export const Note = {
  /** An ImportSetup, as JSON. */
  setup: 0,
  /** The file. */
  requiring: 1,
  required: 2,
  /** The file that requires the next one, where that is not the one that is being required. */
  importer: 3,
  /** A LoaderEvent, as JSON. */
  loaderEvent: 4,
  /** The module's URL. */
  evaluated: 5,
  /** The ids of the step that is running. */
  parent: 6,
  /** Around work that no file is charged for. */
  pause: 7,
  resume: 8,
  /** For how many milliseconds nothing must have happened. */
  waiting: 9,
  appBegins: 10,
} as const;

/** The low ten bits are OTLP's span flags, and the span's kind lies above the rest. */
export const Flag = {
  knowsRemote: 0x100,
  remote: 0x200,
  otlp: 0x3ff,
  hasParent: 0x400,
  shadow: 0x800,
  hasState: 0x1000,
} as const;
export const kindShift = 13;

/** The low three bits of a value's first word. The rest holds what the comment says. */
export const Tag = {
  /** A place in the table of strings. */
  known: 0,
  /** A place in that table, for the text that follows. */
  newText: 1,
  /** Nothing. The text that follows is too long to keep. */
  text: 2,
  /** The number. */
  integer: 3,
  /** Nothing. Two words follow. */
  double: 4,
  /** The length. The items follow. */
  list: 5,
  /** 0 for false, 1 for true. */
  boolean: 6,
  /** No value. It also ends a list of attributes. */
  none: 7,
} as const;

// An attribute begins with a word of the same form: `known` for a place in the table of attributes, or else `newText`
// with a place or `text` without one, and then its key and its value. Most of a span is such repeats.
// So does a span's head, with a table of its own, and then its name, its scope and its attributes.

/** Of each table. Small enough to stay in the processor's cache, though ids that are never seen again keep filling it. */
export const tableSize = 1024;
export const longestKnownText = 400;
