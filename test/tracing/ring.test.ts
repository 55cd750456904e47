import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Memory, Slot, tableSize } from '../../services/container/src/recorder/ring/layout.js';
import { RingWriter } from '../../services/container/src/recorder/ring/writer.js';
import { RingTracer, scopeText } from '../../services/container/src/recorder/sdk/tracer.js';
import { Assembler } from '../../services/container/src/recorder/worker/assembler.js';

const limits = { attributes: 128, events: 128, links: 128, eventAttributes: 128, linkAttributes: 128 };

/** Both ends of a small ring on one thread. `from` is the position at which it begins. */
function ring(bytes, { from = 0, readsWhenAsked = false } = {}) {
  const memory = Memory.ofSize(bytes);
  memory.slots[Slot.written] = from;
  memory.slots[Slot.read] = from;
  const seen = { arrived: [], dropped: 0 };
  const assembler = new Assembler(memory, limits, {
    started() {},
    ended: (span) => seen.arrived.push(span),
    missed: () => seen.dropped++,
  });
  const wake = () => readsWhenAsked && assembler.drain();
  const writer = new RingWriter(memory, { longestValue: Infinity, wake, patienceMs: 0 });
  const tape = {
    writer,
    sampler: { keeps: () => true },
    admit(isWhole) {
      if (!isWhole) seen.dropped++;
      return isWhole;
    },
    retract: () => seen.dropped++,
  };
  function read() {
    assembler.drain();
    writer.flushForgotten();
    assembler.drain();
  }
  return { tracer: new RingTracer(tape, scopeText('test')), assembler, seen, read };
}

const objectOf = (pairs) => Object.fromEntries(pairs.map(({ key, value }) => [key, value]));
const listOf = (pairs) => pairs.flatMap(({ key, value }) => [key, value]);

const text = (most) =>
  fc.oneof(
    fc.constantFrom('one', 'two', 'ü'),
    fc.string({ unit: 'grapheme', maxLength: 20 }),
    fc.tuple(fc.constantFrom('x', 'é', '😀'), fc.nat(most)).map(([unit, count]) => unit.repeat(count)),
  );
const value = (most) =>
  fc.oneof(
    text(most),
    fc.boolean(),
    fc.integer(),
    fc.double({ noNaN: true }).map((n) => n + 0),
    fc.array(text(20), { maxLength: 3 }),
  );
const steps = (most) =>
  fc.array(
    fc.record({
      does: fc.constantFrom('start', 'start', 'set', 'event', 'end', 'end', 'read'),
      which: fc.nat(),
      key: fc.constantFrom('a', 'b', 'ключ'),
      value: value(most),
    }),
    { minLength: 100, maxLength: 200 },
  );
/** Positions are 32-bit, and wrap too. */
const from = fc.constantFrom(0, 2 ** 31 - 300, -300);

/** Gives what each span should hold, by its name. */
function play({ tracer, read }, script) {
  const [open, made] = [[], new Map()];
  for (const { does, which, key, value } of script) {
    const at = which % open.length;
    if (does === 'read') read();
    else if (does === 'start' || open.length === 0) {
      const model = { name: `span ${made.size}`, attributes: { [key]: value }, events: [] };
      made.set(model.name, model);
      open.push([tracer.startSpan(model.name, { attributes: { [key]: value } }), model]);
    } else if (does === 'set') {
      open[at][0].setAttribute(key, value);
      open[at][1].attributes[key] = value;
    } else if (does === 'event') {
      open[at][0].addEvent('event', { [key]: value });
      open[at][1].events.push({ [key]: value });
    } else open.splice(at, 1)[0][0].end();
  }
  for (const [span] of open) span.end();
  read();
  return made;
}

function expectWhole({ seen, assembler }, made) {
  for (const { name, pairs, events = [] } of seen.arrived)
    expect({ name, attributes: objectOf(pairs), events: events.map((event) => objectOf(event.pairs)) }).toEqual(
      made.get(name),
    );
  expect(new Set(seen.arrived.map(({ name }) => name)).size + seen.dropped).toBe(made.size);
  expect(assembler.open.all().length).toBe(0);
}

test('a ring that is read in time loses nothing, however often it wraps', () => {
  const property = fc.property(steps(100), from, (script, from) => {
    const small = ring(1024, { from, readsWhenAsked: true });
    expectWhole(small, play(small, script));
    expect(small.seen.dropped).toBe(0);
  });
  fc.assert(property, { seed: 15, numRuns: 40 });
});

test('when it overflows, or a string is larger than all of it, each span arrives whole or is counted', () => {
  const totals = { arrived: 0, dropped: 0 };
  const property = fc.property(steps(1500), from, (script, from) => {
    const small = ring(2048, { from });
    expectWhole(small, play(small, script));
    totals.arrived += small.seen.arrived.length;
    totals.dropped += small.seen.dropped;
  });
  fc.assert(property, { seed: 16, numRuns: 40 });
  expect(Math.min(totals.arrived, totals.dropped)).toBeGreaterThan(100);
});

test('ever-new strings arrive as they were, while the table of strings starts over', () => {
  const { tracer, seen, read } = ring(4096, { readsWhenAsked: true });
  const count = tableSize + 500;
  for (let n = 0; n < count; n++) tracer.startSpan(`name ${n}`, { attributes: { same: 'value', id: `id ${n}` } }).end();
  read();
  expect(seen.arrived).toHaveLength(count);
  expect(
    seen.arrived.filter(({ name, pairs }, n) => `${name},${listOf(pairs)}` !== `name ${n},same,value,id,id ${n}`),
  ).toEqual([]);
});

test('spans that stay open are let go before they fill the memory, and counted when they end', () => {
  const { tracer, assembler, seen, read } = ring(2 ** 22, { readsWhenAsked: true });
  const attributes = { body: 'x'.repeat(2 ** 20) };
  const spans = Array.from({ length: 80 }, () => tracer.startSpan('forgotten', { attributes }));
  read();
  expect(assembler.open.all().length).toBeLessThanOrEqual(64);
  for (const span of spans) span.end();
  read();
  expect(seen.arrived.length + seen.dropped).toBe(80);
});

test('an attribute that throws, or makes a span of its own, spoils no other span', () => {
  const { tracer, seen, read } = ring(4096, { readsWhenAsked: true });
  const withGetter = (get) => ({
    attributes: Object.defineProperty({ first: 'new text' }, 'odd', { enumerable: true, get }),
  });
  tracer
    .startSpan(
      'throws',
      withGetter(() => JSON.parse('{')),
    )
    .end();
  tracer
    .startSpan(
      'outer',
      withGetter(() => void tracer.startSpan('inner').end()),
    )
    .end();
  tracer.startSpan('after', { attributes: { first: 'new text' } }).end();
  read();
  expect(seen.arrived.map(({ name, pairs }) => `${name}: ${listOf(pairs)}`)).toEqual([
    'outer: first,new text',
    'after: first,new text',
  ]);
  expect(seen.dropped).toBe(2);
});

test('spans that stay open while thousands pass keep their order, and can still be changed and ended', () => {
  const { tracer, assembler, seen, read } = ring(2 ** 16, { readsWhenAsked: true });
  const lasting = [];
  for (let n = 0; n < 5000; n++) {
    // Some share a place in the table of recent spans with each other, and some with a span that passes.
    if (n % 1024 === 0 || n % 700 === 0) lasting.push(tracer.startSpan(`lasting ${n}`));
    else tracer.startSpan('passing').end();
  }
  read();
  const names = lasting.map(({ name }) => name);
  expect(assembler.open.all().map(({ name }) => name)).toEqual(names);

  for (const span of lasting) span.setAttribute('of', span.name).end();
  read();
  expect(seen.arrived.slice(-names.length).map((span) => [span.name, span.attribute('of')])).toEqual(
    names.map((name) => [name, name]),
  );
  expect([seen.arrived.length, seen.dropped, assembler.open.all()]).toEqual([5000, 0, []]);
});
