import { expect, test, vi } from 'vitest';
import { beans, loaded } from '../support/files.js';
import { Engine, events, show, types } from './lifecycle-fixtures.js';
import { javaName, rootCause, table } from './table.js';

/** The early report stops this start before any bean is built. Spring gets further, to the same error. */
const reportedEarly = new Set(['failure/missing-reference']);

function follow(context, path) {
  const [name, ...properties] = path.split('.');
  return properties.reduce((holder, property) => holder[property], context.getBean(name));
}

test.each(table('lifecycle').cases.map((one) => [one.id, one]))('%s', async (id, { xml, parentXml, steps }) => {
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  const parent = parentXml && (await loaded({ 'app.xml': beans(parentXml) }, { types }));
  const context = await loaded({ 'app.xml': beans(xml) }, { types, parent });
  const actions = {
    refresh: () => context.refresh(),
    close: () => context.close(),
    'refresh-parent': () => parent.refresh(),
    'close-parent': () => parent.close(),
    get: ({ path }) => show(follow(context, path)),
    'get-in-parent': ({ path }) => show(follow(parent, path)),
    'get-engine': () => show(context.getBean(Engine)),
    same: ({ path, other }) => follow(context, path) === follow(context, other),
    call: ({ path }) => follow(context, path.replace(/\.\w+$/, ''))[path.split('.').at(-1)](),
  };
  for (const step of steps) {
    events.length = 0;
    const outcome = {};
    try {
      outcome.result = await actions[step.do](step);
    } catch (error) {
      outcome.error = javaName(rootCause(error));
    }
    const expected = reportedEarly.has(id) ? [] : (step.modernEvents ?? step.events);
    expect({ ...outcome, events }, step.do).toEqual({
      result: step.result,
      error: step.error?.at(-1),
      events: expected,
    });
  }
});
