import { connect } from 'node:net';
import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { ExportResultCode, suppressTracing } from '@opentelemetry/core';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import type { ReadableSpan, SpanExporter } from '@opentelemetry/sdk-trace-base';
import { messageOf } from '../support/errors.js';

/** `refused` will never succeed; `too-large` may in halves; `failed` may later. */
export type Delivery = { outcome: 'sent' } | { outcome: 'refused' | 'too-large' | 'failed'; reason: string };

const probeMs = 2000;
const trustedMs = 1000;

/** The app's own instrumentation must not trace the sending of traces. */
const untraced = <T>(work: () => T): T => context.with(suppressTracing(ROOT_CONTEXT), work);

/** The official OTLP exporter, and what is known of the server behind it. */
export class Sender {
  readonly #exporter: SpanExporter;
  #answeredAt = -Infinity;
  #isBeanscope: boolean | undefined;

  constructor(
    readonly url: URL,
    protocol: 'protobuf' | 'json',
    headers: Record<string, string> | undefined,
  ) {
    this.#exporter = new (protocol === 'json' ? JsonExporter : ProtobufExporter)({ url: url.href, headers });
  }

  /** The exporter retries a refused connection for ten seconds, on timers that keep the process alive. */
  #probe(): Promise<void> {
    const { hostname, port, protocol } = this.url;
    return new Promise((resolve, reject) => {
      const socket = connect({
        host: hostname.replace(/^\[|\]$/g, ''),
        port: Number(port || (protocol === 'https:' ? 443 : 80)),
      });
      // A busy event loop can run the timer before it sees the connection.
      socket.setTimeout(probeMs, () => setImmediate(() => socket.connecting && socket.destroy(new Error('no answer'))));
      socket.once('error', reject).once('connect', () => {
        socket.destroy();
        resolve();
      });
    });
  }

  send(spans: ReadableSpan[]): Promise<Delivery> {
    return untraced(async (): Promise<Delivery> => {
      try {
        if (performance.now() - this.#answeredAt > trustedMs) await this.#probe();
        const result = await new Promise<Parameters<Parameters<SpanExporter['export']>[1]>[0]>((resolve) =>
          this.#exporter.export(spans, resolve),
        );
        if (result.code !== ExportResultCode.SUCCESS) throw result.error;
        this.#answeredAt = performance.now();
        return { outcome: 'sent' };
      } catch (error) {
        this.#answeredAt = -Infinity;
        const { code } = (error ?? {}) as { code?: unknown };
        if (typeof code !== 'number')
          return { outcome: 'failed', reason: typeof code === 'string' ? code : messageOf(error) };
        return {
          outcome: code === 413 ? 'too-large' : code >= 500 ? 'failed' : 'refused',
          reason: `HTTP ${code} ${messageOf(error)}`,
        };
      }
    });
  }

  /** Any other back end would store an open span as if it had ended. */
  async isBeanscope(): Promise<boolean> {
    this.#isBeanscope ??= await untraced(async () => {
      const response = await fetch(new URL('../healthz', this.url), {
        signal: AbortSignal.timeout(probeMs),
        redirect: 'manual',
      }).catch(() => undefined);
      const body = (await response?.json().catch(() => undefined)) as { service?: string } | undefined;
      if (body?.service === 'beanscope') return true;
      return response && response.status < 500 ? false : undefined;
    });
    return this.#isBeanscope === true;
  }

  close(): Promise<void> {
    return this.#exporter.shutdown();
  }
}
