import { Attr, type SpanEvent } from '@beanscope/shared/vocabulary';
import type { Attributes } from '@opentelemetry/api';
import type { Owner } from './calls.js';

/** Adds what every step says of itself. */
export function complete(attributes: Attributes, event: SpanEvent | undefined, owner: Owner | undefined): Attributes {
  if (event) attributes[Attr.event] = event;
  if (owner) {
    attributes[Attr.contextId] = owner.id;
    attributes[Attr.contextName] = owner.name;
  }
  return attributes;
}

const bare: { [Event in SpanEvent]?: Fixed } = {};

/**
 * The attributes of a step that runs again and again, such as one advice on one method. The recorder is given the same
 * frozen object each time, and writes one word for it. Use one for steps of one event.
 */
export class Fixed {
  #frozen: Attributes | undefined;
  #owner: Owner | undefined | null = null;

  constructor(readonly own: Readonly<Attributes>) {}

  /** For steps that say no more than their event. */
  static none(event: SpanEvent): Fixed {
    bare[event] ??= new Fixed({});
    return bare[event];
  }

  /** Any other SDK gets an object of its own, which it may change. */
  complete(event: SpanEvent | undefined, owner: Owner | undefined, mayRepeat: boolean): Attributes {
    const isRepeat = mayRepeat && owner === this.#owner;
    if (isRepeat && this.#frozen) return this.#frozen;
    const attributes = complete({ ...this.own }, event, owner);
    this.#owner = owner;
    this.#frozen = isRepeat ? Object.freeze(attributes) : undefined;
    return attributes;
  }
}
