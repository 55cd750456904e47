import source from 'inline:./worker/main.ts';
import { compileFunction } from 'node:vm';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { inContext, rootContext, suppressKey } from '../spans/api.js';
import type { Command, Reply, StationOptions } from './protocol.js';

/** The way to the station, wherever that runs. */
export interface Link {
  /** Whether the station works on while this thread waits. */
  readonly isThread: boolean;
  send(command: Command): void;
  /** Whether a reply that is awaited keeps the process alive. */
  keepAlive(isOn: boolean): void;
  /** Takes the replies that have come, without the event loop. */
  readReplies(): void;
  close(): void;
}

/** Throws where no worker may run. `failed` is called if it dies later. */
export function linkToWorker(
  options: StationOptions,
  reply: (reply: Reply) => void,
  failed: (error: Error) => void,
): Link {
  if (options.buffer instanceof ArrayBuffer) throw new Error('There is no shared memory.');
  const { port1: port, port2 } = new MessageChannel();
  const worker = new Worker(`(function (exports) {${source}\nexports.runAsWorker();\n})({});`, {
    eval: true,
    name: 'beanscope',
    workerData: { ...options, port: port2 },
    transferList: [port2],
    // The app's preloads and loaders are not for this thread.
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
    // Left to Node, its output would be piped into the app's, and take up listeners there.
    stdout: true,
    stderr: true,
  });
  worker.on('error', failed).unref();
  port.on('message', reply).unref();
  const keepAlive = (isOn: boolean): void => {
    for (const handle of [port, worker]) handle[isOn ? 'ref' : 'unref']();
  };
  return {
    isThread: true,
    send: (command) => port.postMessage(command),
    keepAlive,
    readReplies() {
      for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) reply(next.message);
    },
    close() {
      keepAlive(false);
      port.close();
      void worker.terminate();
    },
  };
}

/** The app's own instrumentation must not trace the sending of traces. */
const untraced = <T>(work: () => T): T => inContext(rootContext.setValue(suppressKey, true), work);

export function linkToThisThread(options: StationOptions, reply: (reply: Reply) => void): Link {
  const exports = {} as typeof import('./worker/main.js');
  compileFunction(source, ['exports', 'require'])(exports, process.getBuiltinModule);
  const station = untraced(() => new exports.Station({ ...options, watchesMainThread: false }, reply));
  return {
    isThread: false,
    send: (command) => untraced(() => station.take(command)),
    keepAlive() {},
    readReplies() {},
    close() {},
  };
}
