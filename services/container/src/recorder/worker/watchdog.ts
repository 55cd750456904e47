import { Attr } from '@beanscope/shared/vocabulary';
import { Slot } from '../ring/layout.js';
import { type Life, ownerOf } from './life.js';
import { askMainStack, type Frame, type Stack } from './main-stack.js';
import type { OpenSpans } from './open-spans.js';
import { asOfNow, type Fields, ownSpan } from './own-spans.js';
import { millisecondsOf, type SpanData } from './span-data.js';

export const tickMs = 250;
/** Counted in the worker's own ticks, so that a process which was suspended as a whole is not accused. */
const blockedTicks = 8;
const ticksBetweenNotes = 4;

interface Incident {
  since: number;
  stack: Stack | undefined;
  /** Made when the stack has come, or has been waited for in vain. */
  span: SpanData | undefined;
  step: SpanData | undefined;
  stopAsking(): void;
}

/** The innermost function of the app's own, or else of a package. */
function culpritIn({ frames }: Stack): Frame | undefined {
  const known = frames.filter(({ file }) => file !== '' && !file.startsWith('node:'));
  return known.find(({ file }) => !/node_modules[\\/]/.test(file)) ?? known[0] ?? frames[0];
}

/** Notices that the main thread's event loop has stopped turning, and finds out where. */
export class Watchdog {
  #pulse = 0;
  #pulseAt = Date.now();
  #progressAt = -Infinity;
  #stillTicks = 0;
  #incident: Incident | undefined;
  /** How often each function has held the thread. */
  readonly #counts = new Map<string | undefined, number>();

  constructor(
    private readonly slots: Int32Array,
    private readonly life: Life,
    private readonly open: OpenSpans,
    private readonly note: (subject: object, span: SpanData) => void,
  ) {}

  tick(): void {
    const pulse = Atomics.load(this.slots, Slot.pulse);
    // A start that goes from bean to bean, or from file to file, is long and not stuck. A breakpoint is meant.
    if (pulse !== this.#pulse || this.life.progressAt !== this.#progressAt || this.slots[Slot.inspected] === 1) {
      this.finish();
      this.#pulse = pulse;
      this.#progressAt = this.life.progressAt;
      this.#pulseAt = Date.now();
      this.#stillTicks = 0;
      return;
    }
    const ticks = ++this.#stillTicks - blockedTicks;
    if (ticks === 0) this.#begin();
    else if (ticks > 0 && ticks % ticksBetweenNotes === 2) this.#report(true);
  }

  #begin(): void {
    const since = this.#pulseAt;
    // Until the thread says which step it is in: the last that began before it went still.
    const latest = this.open.all().at(-1);
    const incident: Incident = {
      since,
      stack: undefined,
      span: undefined,
      step: latest && millisecondsOf(latest.start) > since - 2 * tickMs ? latest : undefined,
      stopAsking: askMainStack((stack) => {
        incident.stack = stack;
        const name = culpritIn(stack)?.name;
        this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
        incident.step = this.life.find(stack.running) ?? (stack.running ? undefined : incident.step);
        this.#report(true);
      }),
    };
    this.#incident = incident;
  }

  #report(isOpen: boolean): void {
    const incident = this.#incident;
    if (!incident) return;
    const { step, stack } = incident;
    incident.span ??= ownSpan(
      'process.blocked',
      'main thread held',
      Math.max(incident.since, step ? millisecondsOf(step.start) : 0),
      step,
    );
    const frames = stack?.frames ?? [];
    const culprit = stack && culpritIn(stack);
    const fields: Fields = {
      ...(step?.attribute(Attr.contextId) ? ownerOf(step) : this.life.owners.at(-1)),
      [Attr.open]: isOpen || undefined,
      [Attr.runningStep]: step?.name,
      [Attr.beanName]: step?.attribute(Attr.beanName),
      [Attr.blockedCount]: culprit && this.#counts.get(culprit.name),
      [Attr.functionName]: culprit?.name,
      [Attr.filePath]: culprit?.file,
      [Attr.lineNumber]: culprit?.line,
      [Attr.stackTrace]: stack && frames.map(({ name, file, line }) => `${name} (${file}:${line})`).join('\n'),
    };
    this.note(incident, asOfNow(incident.span, fields));
  }

  /** The thread has moved on, or is ending. */
  finish(): void {
    this.#incident?.stopAsking();
    this.#report(false);
    this.#incident = undefined;
  }
}
