import { expect, test } from 'vitest';
import { beans, escapeXml, failure, loaded } from '../support/files.js';
import { table } from './table.js';

const { cases, beans: model, properties } = table('expressions');

/** Where the modern rule, or JavaScript's one kind of number, gives another result. docs/from-spring.md lists these. */
const different = {
  '#{7 / 2}': 3.5,
  '#{-7 / 2}': -3.5,
  '#{limits.max / 8}': 12.5,
  '#{7 div 2}': 3.5,
  '#{2147483647 + 1}': 2147483648,
  "#{'n' + 2.0}": 'n2',
  '${host:${missing}}': 'example',
  '\\${host}': '${host}',
};

const errors = {
  'unresolvable-placeholder': {
    name: 'PlaceholderResolutionError',
    message: expect.stringContaining('which is not set'),
  },
  'circular-placeholder': { name: 'PlaceholderResolutionError', message: expect.stringContaining('refers to itself') },
  parse: { name: 'SpelParseError' },
  evaluation: { name: 'SpelEvaluationError' },
};

class Holder {
  value;
}

async function inject(text) {
  const xml = beans(`<bean id="holder" class="Holder"><property name="value" value="${escapeXml(text)}"/></bean>`);
  const context = await loaded({ 'app.xml': xml }, { types: { Holder }, properties });
  context.define('shop', { value: { ...model.shop, greet: (name) => `Hello, ${name}`, add: (a, b) => a + b } });
  context.define('limits', { value: model.limits });
  await context.refresh();
  return context.getBean('holder').value;
}

test.each(cases.map((one) => [one.value, one]))('%s', async (text, one) => {
  if (text in different) {
    expect(one.intDivision || one.javaSpecific || one.modern).toBeTruthy();
    expect(await inject(text)).toBe(different[text]);
  } else if (one.error) expect(await failure(inject(text))).toMatchObject(errors[one.error]);
  else expect(await inject(text)).toEqual(one.result);
});
