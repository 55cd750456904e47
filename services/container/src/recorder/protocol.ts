// What the app's thread and the worker say to each other, beside the ring.

export interface Destination {
  /** The whole URL of OTLP's trace route. */
  url: string;
  protocol: 'protobuf' | 'json';
  headers: Record<string, string>;
  /** Whether OTEL_EXPORTER_OTLP_HEADERS is meant for it. */
  takesVariables: boolean;
}

/** The most of each that one span keeps. */
export interface SpanLimits {
  attributes: number;
  events: number;
  links: number;
  eventAttributes: number;
  linkAttributes: number;
}

export interface Setup {
  /** The first is the one whose answers are counted. */
  destinations: Destination[];
  /** These win over the variables. */
  resource: Record<string, unknown>;
  /** For when neither `resource` nor a variable gives one. */
  fallbackName: string | undefined;
  /** The OTEL_* variables as they are now. A worker has only a copy of those that it started with. */
  variables: Record<string, string | undefined>;
  limits: SpanLimits;
  batchSize: number;
  delayMs: number;
  launchId: string | undefined;
}

export interface StationOptions {
  buffer: ArrayBufferLike;
  setup: Setup;
  processId: string;
  /** When the process began, in milliseconds since 1970. */
  beganAt: number;
  /** Whether the recorded thread is the main one, and this is another. */
  watchesMainThread: boolean;
  /** Sends nothing until the process has shown that it is an app, and not a script that runs before one. */
  holdsBack: boolean;
}

export interface Crash {
  origin: 'uncaughtException' | 'unhandledRejection';
  type: string;
  message: string;
  stack: string | undefined;
  running: RunningSpan | undefined;
}

/** The span that is active on the app's thread. */
export interface RunningSpan {
  spanId: string;
  name: string | undefined;
}

export interface Ending {
  code?: number;
  signal?: string;
  crash?: Crash;
}

export type Command =
  | { type: 'wake'; isFull: boolean }
  | { type: 'setup'; setup: Setup }
  /** With `givesUp`, what cannot be sent now is dropped. With `isLast`, nothing follows. */
  | { type: 'flush'; id: number; givesUp: boolean; isLast: boolean }
  /** The app's own SDK has sent what it held. */
  | { type: 'sdk-flushed' }
  /** Answered through Slot.delivered. */
  | { type: 'exit'; ending: Ending };

export type Reply = { type: 'flushed'; id: number } | { type: 'warning'; text: string };

/** The name of the global function by which the worker asks a paused thread for its RunningSpan. */
export const runningSpanKey = 'beanscope.running-span';
