import type { Context, Span, SpanOptions, Tracer, TracerOptions, TracerProvider } from '@opentelemetry/api';
import { registered } from '../../spans/api.js';
import type { Untyped } from '../../support/objects.js';
import { RingProvider } from '../sdk/provider.js';
import { mirror } from './mirror.js';

/** A tracer that the app got before it registered its SDK is meant for that SDK. */
class YieldingTracer implements Tracer {
  #theirs: Tracer | undefined;

  constructor(
    private readonly own: Tracer,
    private readonly provider: YieldingProvider,
    private readonly findTheirs: () => Tracer | undefined,
  ) {}

  get knowsFrozen(): boolean {
    return !this.provider.hasYielded;
  }

  get #current(): Untyped {
    if (this.provider.hasYielded) this.#theirs ??= this.findTheirs();
    return this.#theirs ?? this.own;
  }

  startSpan(name: string, options?: SpanOptions, context?: Context): Span {
    return this.#current.startSpan(name, options, context);
  }

  startActiveSpan(...args: unknown[]): Untyped {
    return this.#current.startActiveSpan(...args);
  }
}

/** The preload's provider. It makes way for an SDK that the app registers, and then records what that one records. */
export class YieldingProvider extends RingProvider {
  #successor: TracerProvider | undefined;

  get hasYielded(): boolean {
    return this.#successor !== undefined;
  }

  override getTracer(name: string, version?: string, options?: TracerOptions): Tracer {
    const theirs = (): Tracer | undefined => this.#successor?.getTracer(name, version, options);
    return new YieldingTracer(super.getTracer(name, version, options), this, theirs);
  }

  standIn(): void {
    const earlier = registered()?.trace as Untyped;
    this.register((part, value) => part === 'trace' && this.#awaitDelegate(value));
    if (earlier) this.#yieldTo(earlier.getDelegate?.() ?? earlier);
  }

  /** The API registers a stand-in first, and gives that the provider next. */
  #awaitDelegate(standIn: Untyped): void {
    standIn.setDelegate = (provider: TracerProvider) => {
      delete standIn.setDelegate;
      standIn.setDelegate(provider);
      this.#yieldTo(provider);
    };
  }

  #yieldTo(provider: TracerProvider): void {
    this.#successor = provider;
    mirror(provider, this.recorder);
  }
}
