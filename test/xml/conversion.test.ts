import { describe, expect, test } from 'vitest';
import { escapeXml, startXml } from '../support/files.js';

class Engine {}
class Turbo extends Engine {}
class Wheel {}
class Size {
  static BIG = new Size();
  static label = 'size';
  litres = 2;
}
enum Color {
  RED = 0,
  BLUE = 1,
}
class Target {
  any;
  count = 0;
  text = '';
  options = {};
  size = new Size();
}
const taking = (constructorTypes) =>
  class {
    static constructorTypes = constructorTypes;
    args;
    constructor(...args) {
      this.args = args;
    }
  };
const types = {
  Engine,
  Turbo,
  Wheel,
  Size,
  Color,
  Target,
  Car: taking({ name: String, seats: Number, engine: Engine, wheel: Wheel }),
  Van: taking({ engine: Engine, name: String }),
  Lists: taking({ set: Set, map: Map, numbers: [Number], object: Object }),
};
const parts = '<bean id="engine" class="Turbo"/><bean id="wheel" class="Wheel"/>';
const made = async (type, content, attributes = '') =>
  (await startXml(`<bean id="x" class="${type}" ${attributes}>${content}</bean>${parts}`, types)).getBean('x');
const set = async (name, xml) => (await made('Target', `<property name="${name}">${xml}</property>`))[name];

describe('values', () => {
  test.each([
    ['options', '<value>\n  a=1\n  # note\n  b.c = x y\n  </value>', { a: '1', 'b.c': 'x y' }],
    ['options', '<value/>', {}],
    ['any', '<value type="java.util.Properties">a=1</value>', { a: '1' }],
    ['any', '<value type="Color">RED</value>', Color.RED],
    ['size', '<value>BIG</value>', Size.BIG],
    ['text', '<list><value>a</value><value>b</value></list>', 'a,b'],
  ])('%s takes %s', async (name, xml, expected) => {
    expect(await set(name, xml)).toStrictEqual(expected);
  });

  test.each([
    ['options', '<value>settings</value>', 'write ref in place of value'],
    ['count', '<list><value>1</value></list>', 'is given a list, but it needs a number'],
    ['text', '<props/>', 'is given a map, but it needs text'],
    ['count', '<value>1e999</value>', 'not a number'],
    ['any', '<value type="Color">0</value>', 'none of RED, BLUE'],
    ['size', '<value>label</value>', 'none of BIG'],
  ])('%s refuses %s', async (name, xml, message) => {
    await expect(set(name, xml)).rejects.toThrow(message);
  });
});

describe('constructor arguments', () => {
  const args = (...given) => given.map((one) => `<constructor-arg ${one}/>`).join('');

  test.each([
    args('ref="wheel"', 'ref="engine"', 'value="007"', 'value="4"'),
    args('value="007"', 'value="4"', 'ref="wheel"', 'ref="engine"'),
    `<constructor-arg><bean class="Wheel"/></constructor-arg>${args('value="007"', 'ref="engine"', 'value="4"')}`,
  ])('find their declared types in any order: %s', async (xml) => {
    expect((await made('Car', xml)).args).toStrictEqual(['007', 4, new Turbo(), new Wheel()]);
  });

  test('text leaves the places of beans to autowiring', async () => {
    expect((await made('Van', args('value="a"'), 'autowire="constructor"')).args).toStrictEqual([new Turbo(), 'a']);
  });

  test('a collection takes the declared shape', async () => {
    const xml = [
      '<list><value>a</value></list>',
      '<props><prop key="k">v</prop></props>',
      '<set><value>1</value></set>',
      '<map><entry key="k" value="v"/></map>',
    ].map((value) => `<constructor-arg>${value}</constructor-arg>`);
    expect((await made('Lists', xml.join(''))).args).toStrictEqual([
      new Set(['a']),
      new Map([['k', 'v']]),
      [1],
      { k: 'v' },
    ]);
  });

  test('one that nothing would take is refused', async () => {
    await expect(made('Turbo', args('value="a"'))).rejects.toThrow(/Turbo has no constructor.*app\.xml:2/);
    await expect(made('Van', args('ref="engine"', 'value="a"', 'value="b"'))).rejects.toThrow('declares 2');
  });
});

describe("Java's methods in expressions", () => {
  const evaluate = (text) => set('any', `<value>#{${escapeXml(text)}}</value>`);

  test.each([
    ["'a,b,c'.split(',', 2)", ['a', 'b,c']],
    ["'a,,'.split(',', -1)", ['a', '', '']],
    ["'a1b'.split('(1)')", ['a', 'b']],
    ["'ab'.split('')", ['a', 'b']],
    ["',a,,'.split(',')", ['', 'a']],
    ["'a'.replaceAll('a', '\\$0 $0')", '$0 a'],
    ["'ab'.replaceAll('(a)(b)', '$2$1')", 'ba'],
    ["'é中' matches '\\p{L}+'", true],
    ["'a-1' matches '\\p{Alpha}\\-[\\p{Digit}_]'", true],
    ["'a.b' matches '\\Qa.b\\E'", true],
    ["'' + {a: 1, b: {2, 3}}", '{a=1, b=2,3}'],
    ["{a: 1}.getProperty('a') + {a: 1}.getProperty('b', 2)", 3],
    ["{1: 'a'}.get(1)", 'a'],
    ["{1: 'a'}.containsKey(1)", true],
    ["T(Integer).parseInt('10', 16)", 16],
    ["T(Math).max(1, '2')", 2],
  ])('%s', async (text, expected) => {
    expect(await evaluate(text)).toStrictEqual(expected);
  });

  test.each([
    "'abc'.substring(5)",
    "'abc'.substring(2, 1)",
    "'abc'.charAt(3)",
    '{1}.subList(0, 2)',
    "T(Math).max(1, 'a')",
    'T(Math).abs()',
    "T(Integer).parseInt('1e3')",
  ])('%s fails, as in Java', async (text) => {
    await expect(evaluate(text)).rejects.toThrow(/\(\) failed: /);
  });
});

describe('a ref to a property for data', () => {
  class Holder {
    #on = true;
    count = 0;
    items = [];
    isOn() {
      return this.#on;
    }
    setOn(on) {
      this.#on = on;
    }
  }
  const holderWith = async (property) => {
    const xml = `<bean id="engine" class="Engine"/><util:list id="both"><ref bean="engine"/></util:list>
      <bean id="holder" class="Holder"><property ${property}/></bean>`;
    return startXml(xml, { Engine, Holder });
  };

  test('one bean becomes a list, and a list keeps its identity', async () => {
    const one = await holderWith('name="items" ref="engine"');
    expect(one.getBean('holder').items).toEqual([one.getBean('engine')]);
    const list = await holderWith('name="items" ref="both"');
    expect(list.getBean('holder').items).toBe(list.getBean('both'));
  });

  test('an object is no number', async () => {
    await expect(holderWith('name="count" ref="engine"')).rejects.toThrow(/'count'.*class Engine.*needs a number/s);
  });

  test('an isX getter tells that the property is a boolean', async () => {
    expect((await holderWith('name="on" value="false"')).getBean('holder').isOn()).toBe(false);
  });
});
