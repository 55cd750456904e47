import type { Agent, IncomingHttpHeaders, RequestOptions } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { convertLegacyHttpOptions } from '@opentelemetry/otlp-exporter-base/node-http';
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { messageOf } from '../../support/errors.js';
import type { Destination } from '../protocol.js';
import type { Batch } from './batch.js';
import { toJson } from './json.js';
import { ProtobufWriter } from './protobuf.js';
import type { Pairs } from './span-data.js';

/** `refused` will never succeed; `too-large` may in halves; `failed` may later. */
export type Delivery =
  | { outcome: 'sent'; rejected: number; reason: string }
  | { outcome: 'refused' | 'too-large' | 'failed'; reason: string };

/** The first release of the service takes open spans, but would list a sign of life as a trace. */
export type BackEnd = 'beanscope' | 'first-release' | 'other';

interface Answer {
  status: number;
  statusMessage: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

const protocols = {
  protobuf: {
    type: 'application/x-protobuf',
    encode: (request: Buffer) => request,
    serializer: ProtobufTraceSerializer,
  },
  json: { type: 'application/json', encode: toJson, serializer: JsonTraceSerializer },
};

const connectMs = 2000;
const longestAnswer = 2 ** 20;
/** OTLP asks for another try after these. */
const busyStatuses = [429, 502, 503, 504];
const brokenCodes = ['ECONNRESET', 'EPIPE'];

function retryAfterMs({ 'retry-after': text = '' }: IncomingHttpHeaders): number {
  return (/^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now()) || 0;
}

/**
 * Posts spans to one receiver. Headers, certificates, compression and the timeout are read as the official exporter
 * reads them. That exporter itself hides rejected spans, and tries a closed port for ten seconds.
 */
export class Sender {
  readonly url: URL;
  readonly #protocol: (typeof protocols)[keyof typeof protocols];
  readonly #config: ReturnType<typeof convertLegacyHttpOptions>;
  readonly #headers: () => Promise<Record<string, string>>;
  #agent: Promise<Agent> | undefined;
  #backEnd: BackEnd | undefined;

  constructor({ url, protocol, headers, takesVariables }: Destination) {
    this.url = new URL(url);
    this.#protocol = protocols[protocol];
    const required = { 'Content-Type': this.#protocol.type };
    this.#config = convertLegacyHttpOptions({ url, headers }, 'TRACES', 'v1/traces', required);
    this.#headers = takesVariables ? this.#config.headers : async () => ({ ...headers, ...required });
  }

  /** A receiver that is there but busy gets a few more tries, within the timeout. */
  async send(resource: Pairs, batch: Batch): Promise<Delivery> {
    const deadline = performance.now() + this.#config.timeoutMillis;
    const headers: Record<string, string> = { 'User-Agent': 'Beanscope', ...(await this.#headers()) };
    let body: Uint8Array;
    try {
      body = this.#protocol.encode(ProtobufWriter.request(resource, batch));
    } catch (error) {
      return { outcome: 'too-large', reason: messageOf(error) };
    }
    if (this.#config.compression === 'gzip') {
      body = process.getBuiltinModule('node:zlib').gzipSync(body);
      headers['Content-Encoding'] = 'gzip';
    }
    for (let tries = 0; ; tries++) {
      let reason: string;
      let pauseMs = 250 * 2 ** tries;
      try {
        const answer = await this.#request(this.url, { method: 'POST', headers }, this.#config.timeoutMillis, body);
        const { status } = answer;
        if (status < 300) return this.#accepted(answer.body, batch.count);
        reason = `HTTP ${status} ${answer.statusMessage}`;
        if (!busyStatuses.includes(status))
          return { outcome: status === 413 ? 'too-large' : status >= 500 ? 'failed' : 'refused', reason };
        pauseMs = Math.max(pauseMs, retryAfterMs(answer.headers));
      } catch (error) {
        reason = (error as NodeJS.ErrnoException).code ?? messageOf(error);
        if (!brokenCodes.includes(reason)) return { outcome: 'failed', reason };
        // Most often the receiver had closed an idle connection.
        if (tries === 0) pauseMs = 0;
      }
      if (performance.now() + pauseMs > deadline) return { outcome: 'failed', reason };
      await sleep(pauseMs);
    }
  }

  #accepted(body: Buffer, count: number): Delivery {
    try {
      const { rejectedSpans, errorMessage } = this.#protocol.serializer.deserializeResponse(body).partialSuccess ?? {};
      const rejected = Math.min(Math.max(Math.floor(Number(rejectedSpans)) || 0, 0), count);
      return { outcome: 'sent', rejected, reason: String(errorMessage || 'no reason given') };
    } catch {
      return { outcome: 'sent', rejected: 0, reason: '' };
    }
  }

  async #request(url: URL, options: RequestOptions, timeout: number, body?: Uint8Array): Promise<Answer> {
    const isSecure = url.protocol === 'https:';
    const client = isSecure ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http');
    // The official factory has the certificates. It also starts Node's loader of ES modules, which delays the first batch.
    this.#agent ??= Promise.resolve(
      isSecure ? this.#config.agentFactory(url.protocol) : new client.Agent({ keepAlive: true }),
    );
    const agent = await this.#agent;
    return new Promise((resolve, reject) => {
      const request = client.request(url, { ...options, agent, timeout }, (response) => {
        const parts: Buffer[] = [];
        let size = 0;
        response.on('data', (part: Buffer) => {
          size += part.length;
          if (size <= longestAnswer) parts.push(part);
          else response.destroy();
        });
        // The status holds, however the body ends.
        response.on('error', () => {});
        response.on('close', () => {
          const { statusCode: status = 0, statusMessage = '', headers } = response;
          resolve({ status, statusMessage, headers, body: Buffer.concat(parts) });
        });
      });
      const giveUp = (): void => void request.destroy(new Error('no answer'));
      // A busy event loop can run the timer before it sees the connection.
      const connecting = setTimeout(() => setImmediate(() => request.socket?.connecting && giveUp()), connectMs);
      request.on('close', () => clearTimeout(connecting));
      request.on('timeout', giveUp).on('error', reject).end(body);
    });
  }

  /** Any other back end would store an open span as if it had ended. Undefined while there is no telling. */
  async backEnd(): Promise<BackEnd | undefined> {
    if (this.#backEnd) return this.#backEnd;
    const answer = await this.#request(new URL('../healthz', this.url), {}, connectMs).catch(() => undefined);
    const health = String(answer?.body);
    if (/"service":\s*"beanscope"/.test(health))
      this.#backEnd = health.includes('"degraded":') ? 'beanscope' : 'first-release';
    else if (answer && answer.status < 500) this.#backEnd = 'other';
    return this.#backEnd;
  }

  async close(): Promise<void> {
    (await this.#agent)?.destroy();
  }
}
