import { join } from 'node:path';
import { Advisor, Around, Aspect, Autowired, Transactional, TransactionManager } from 'beanscope';
import { createTestContext } from 'beanscope/testing';
import { loadXml } from 'beanscope/xml';
import { expect, test, vi } from 'vitest';
import { beans, folderWith, loaded, newContext, startXml } from '../support/files.js';

class Engine {}
class Bag {
  a;
  b;
  c;
  d;
  constructor(...args) {
    this.args = args;
  }
}
class Typed {
  static constructorTypes = { name: String, size: Number, engine: Engine };
  static propertyTypes = { declared: Number, spare: Engine };
  count = 0;
  on = false;
  sizes = [0];
  options = {};
  code;
  motor;
  dept = { name: '', floor: 0 };
  constructor(...args) {
    this.args = args;
  }
  set upper(text) {
    this.code = text.toUpperCase();
  }
}
const types = {
  Engine,
  Bag,
  Typed,
  Limits: class {
    static MAX = 9;
    used = 0;
  },
};
const engine = '<bean id="engine" name="motor,m2 m3" class="Engine"/>';
const bagOf = async (content, rest = '', files = {}) =>
  (await startXml(`${engine}<bean id="bag" class="Bag">${content}</bean>${rest}`, types, files)).getBean('bag');
const injected = async (xml, ...more) => (await bagOf(`<property name="a">${xml}</property>`, ...more)).a;

test.each([
  ['<value> a &amp; &#20013;<![CDATA[<&>]]></value>', ' a & 中<&>'],
  ['<value>007</value>', '007'],
  ['<value type="java.lang.Integer">007</value>', 7],
  ['<value/>', ''],
  ['<null/>', null],
  ['<idref bean="m2"/>', 'm2'],
  ['<ref local="m3"/>', new Engine()],
  ['<array value-type="double"><value>1.5</value><null/></array>', [1.5, null]],
  [
    '<list><ref bean="engine"/><list><value>x</value></list><bean class="Bag" c:_0="in"/></list>',
    [new Engine(), ['x'], new Bag('in')],
  ],
  ['<set><value>x</value><value>x</value></set>', new Set(['x'])],
  [
    '<map value-type="int"><entry key="a" value="1"/><entry key-ref="engine" value-ref="engine"/><entry><key><value type="int">2</value></key><null/></entry></map>',
    new Map([
      ['a', 1],
      [new Engine(), new Engine()],
      [2, null],
    ]),
  ],
  ['<props><prop key="a.b">\n x \n</prop></props>', { 'a.b': 'x' }],
  ['<util:constant static-field="Limits.MAX"/>', 9],
  ['<util:constant static-field="java.lang.Integer.MAX_VALUE"/>', 2147483647],
  ['<value>#{T(java.lang.Math).PI > 3 ? T(Limits).MAX : 0}</value>', 9],
])('%s', async (xml, expected) => {
  expect(await injected(xml)).toStrictEqual(expected);
});

test('util: makes beans of values', async () => {
  const shared = `<util:list id="l"><value>x</value></util:list><util:set id="s"/><util:map id="m"><entry key="k" value="v"/></util:map>
    <util:properties id="p" location="a.properties"><prop key="own">1</prop><prop key="k">weak</prop></util:properties><util:property-path id="k" path="p.k"/>`;
  const refs = ['l', 's', 'm', 'p', 'k'].map((name) => `<ref bean="${name}"/>`).join('');
  expect(await injected(`<list>${refs}</list>`, shared, { 'a.properties': 'k=file' })).toEqual([
    ['x'],
    new Set(),
    new Map([['k', 'v']]),
    { own: '1', k: 'file' },
    'file',
  ]);
});

test("a literal's type comes from the attribute, a declaration or the initial value, in that order", async () => {
  const context = await startXml(
    `<bean id="t" class="Typed" p:declared="007" p:on="true" p:sizes="1, 2" p:upper="abc">
      <property name="count"><value type="java.lang.String">007</value></property>
      <property name="dept.name" value="007"/><property name="dept.floor" value="007"/>
      <property name="options"><map><entry key="k" value="v"/></map></property>
    </bean>`,
    types,
  );
  expect({ ...context.getBean('t') }).toMatchObject({
    declared: 7,
    count: '007',
    on: true,
    sizes: [1, 2],
    code: 'ABC',
    dept: { name: '007', floor: 7 },
    options: { k: 'v' },
  });
});

test.each([
  '><constructor-arg value="007"/><constructor-arg value="007"/><constructor-arg ref="engine"/>',
  '><constructor-arg index="2" ref="engine"/><constructor-arg name="size" value="007"/><constructor-arg value="007"/>',
  '><constructor-arg type="Engine" ref="engine"/><constructor-arg type="int" value="007"/><constructor-arg type="java.lang.String" value="007"/>',
  'c:engine-ref="engine" c:_1="007" c:name="007">',
  'autowire="constructor" c:name="007" c:size="007">',
])('arguments are placed and converted: %s', async (rest) => {
  expect((await startXml(`${engine}<bean id="t" class="Typed" ${rest}</bean>`, types)).getBean('t').args).toStrictEqual(
    ['007', 7, new Engine()],
  );
});

test('autowiring goes by name, or by the declared types', async () => {
  const context = await startXml(
    `${engine}<bean id="count" class="Bag"/><bean id="n" class="Typed" autowire="byName"/><bean id="t" class="Typed" autowire="byType"/>`,
    types,
  );
  const wiring = (name) => ['motor', 'spare', 'count'].map((key) => context.getBean(name)[key]);
  expect([wiring('n'), wiring('t')]).toStrictEqual([
    [new Engine(), undefined, 0],
    [undefined, new Engine(), 0],
  ]);
});

test('defaults, nested profiles and merging apply as in Spring', async () => {
  const events = [];
  class Life extends Bag {
    up = () => events.push('up');
    down = () => events.push('down');
  }
  const xml = `<bean id="plain" class="Engine" lazy-init="false"/><bean id="life" class="Life"/>
    <bean id="base" abstract="true"><property name="a"><map><entry key="x" value="1"/><entry key="y" value="1"/></map></property></bean>
    <beans profile="dev,test"><bean id="child" class="Bag" parent="base"><property name="a"><map><entry key="y" value="2"/></map></property></bean></beans>
    <beans profile="!dev"><bean id="child" class="not.Loaded"/></beans>`;
  const context = await loaded(
    {
      'app.xml': beans(
        xml,
        'default-lazy-init="true" default-init-method="up" default-destroy-method="down" default-merge="true"',
      ),
    },
    { types: { ...types, Life }, profiles: ['dev'] },
  );
  await context.refresh();
  expect(events).toEqual([]);
  context.getBean('life');
  expect(context.getBean('child').a).toEqual(
    new Map([
      ['x', '1'],
      ['y', '2'],
    ]),
  );
  await context.close();
  expect(events).toEqual(['up', 'down']);
});

test('imports, several files and classes are found by path and by folder', async () => {
  const one = (id, type = 'shop.order.OrderService') => beans(`<bean id="${id}" class="${type}"/>`);
  const folder = folderWith({
    'app.xml': beans(
      '<import resource="parts/a.xml"/><import resource="classpath:parts/**/wild-*.xml"/><import resource="file:${dir}/parts/c.xml"/>',
    ),
    'second.xml': beans('<import resource="/parts/a.xml"/><bean id="c" class="shop.Clock"/>'),
    'parts/a.xml': one('a'),
    'parts/deep/wild-b.xml': one('b', 'shop.billing.Invoices'),
    'parts/c.xml': one('c'),
    'shop/order/order-service.mjs': 'export class OrderService {}',
    'shop/billing/index.mjs': 'export class Invoices {}',
    'shop/Clock.cjs': 'module.exports = class Clock {}',
  });
  const context = newContext({ properties: { dir: folder } });
  await loadXml(context, join(folder, 'app.xml'), join(folder, 'sec*.xml'));
  await context.refresh();
  expect(context.getBeanDefinitionNames().map((name) => `${name} ${context.getBean(name).constructor.name}`)).toEqual([
    'a OrderService',
    'b Invoices',
    'c Clock',
  ]);
});

test('placeholder configurers keep their precedence', async () => {
  vi.stubEnv('XML_TEST_KEY', 'process');
  const files = {
    'a.properties': 'xml.test.key=a\nboth=a\nlast=a',
    'b.properties': 'last=b',
    'c.properties': 'both=c',
  };
  const read = (configurer) => injected('<value>${xml.test.key} ${both} ${last}</value>', configurer, files);
  expect(
    await read(
      '<context:property-placeholder location="classpath:a.properties, b.properties"/><context:property-placeholder location="c.properties"/>',
    ),
  ).toBe('process a b');
  expect(
    await read(
      '<bean class="org.springframework.beans.factory.config.PropertyPlaceholderConfigurer" p:location="a.properties"/>',
    ),
  ).toBe('a a a');
  expect(await read('<context:property-placeholder location="c.properties" ignore-unresolvable="true"/>')).toBe(
    'process c ${last}',
  );
  vi.unstubAllEnvs();
});

test('XML mixes with decorators and code, and its spans carry file and line', async () => {
  class Car {
    @Autowired(Engine) engine;
  }
  const file = join(
    folderWith({ 'app.xml': beans(`\n${engine}\n<bean id="bag" class="Bag" p:a-ref="car" p:b-ref="limit"/>`) }),
    'app.xml',
  );
  const { context, spans } = await createTestContext(
    (made) => loadXml(made.register(Car).define('limit', { value: 5 }), file),
    { types },
  );
  expect([context.getBean('bag').a.engine === context.getBean('motor'), context.getBean('bag').b]).toEqual([true, 5]);
  expect(spans('bean.create').find(({ name }) => name === 'create engine').attributes['beanscope.bean.source']).toBe(
    `${file}:3`,
  );
});

class Greeter {
  greet(name) {
    if (!name) throw new Error('nobody');
    return `hello ${name}`;
  }
}

test('an aspect in XML gets the result or the error, with or without the join point', async () => {
  const seen = [];
  class Log {
    returned = (result) => seen.push(result);
    threw(joinPoint, error) {
      seen.push(`${joinPoint.signature.name} ${error.message}`);
    }
  }
  const context = await startXml(
    `<bean id="greeter" class="Greeter"/><bean id="log" class="Log"/><aop:config><aop:aspect ref="log">
      <aop:after-returning method="returned" returning="result" pointcut-ref="all"/><aop:after-throwing method="threw" throwing="error" pointcut-ref="all"/>
    </aop:aspect></aop:config><aop:config><aop:pointcut id="all" expression="execution(* Greeter.*(..))"/></aop:config>`,
    { Greeter, Log },
  );
  context.getBean(Greeter).greet('Ada');
  expect(() => context.getBean(Greeter).greet()).toThrow('nobody');
  expect(seen).toEqual(['hello Ada', 'greet nobody']);
});

test('what XML declares replaces the decorators, unless those are asked for too', async () => {
  @Aspect()
  class Shout {
    @Around('execution(* work(..))') async shout(joinPoint) {
      return `${await joinPoint.proceed()}!`;
    }
  }
  class Counting extends TransactionManager {
    begun = 0;
    begin() {
      this.begun++;
      return { commit() {}, rollback() {} };
    }
  }
  class Worker {
    @Transactional({ propagation: 'REQUIRES_NEW' }) async work() {
      return 'done';
    }
  }
  const run = async (more) => {
    const context = await startXml(
      `<bean id="worker" class="Worker"/><bean id="shout" class="Shout"/><bean id="transactionManager" class="Counting"/>${more}
       <tx:advice id="tx"><tx:attributes><tx:method name="*" propagation="REQUIRES_NEW"/></tx:attributes></tx:advice>
       <aop:config><aop:advisor advice-ref="tx" pointcut="bean(worker)"/><aop:aspect ref="shout"><aop:around method="shout" pointcut="bean(worker)"/></aop:aspect></aop:config>`,
      { Worker, Shout, Counting },
    );
    return [await context.getBean(Worker).work(), context.getBean(Counting).begun];
  };
  expect(await run('')).toEqual(['done!', 1]);
  expect(await run('<tx:annotation-driven/><aop:aspectj-autoproxy/>')).toEqual(['done!!', 2]);
});

test('ProxyFactoryBean, scoped-proxy and a message source work under their own names', async () => {
  const context = await loaded(
    {
      'app.xml':
        beans(`<bean id="proxy" class="org.springframework.aop.framework.ProxyFactoryBean" p:interceptorNames="loud"><property name="target"><bean class="Greeter"/></property></bean>
        <bean id="perRequest" class="Bag" scope="request"><aop:scoped-proxy/></bean>
        <bean id="messageSource" class="org.springframework.context.support.ResourceBundleMessageSource" p:basename="i18n.messages"/>`),
      'i18n/messages_fr.properties': 'hello=Bonjour {0}',
    },
    { types: { Greeter, Bag } },
  );
  await context
    .define('loud', {
      value: new Advisor('execution(* greet(..)) && bean(proxy)', (joinPoint) => joinPoint.proceed().toUpperCase()),
    })
    .refresh();
  expect(context.getBean(Greeter).greet('Ada')).toMatch(/^HELLO ADA$/);
  const bag = context.getBean('perRequest');
  await context.runInRequest(() => Object.assign(bag, { a: 1 }) && expect(bag.a).toBe(1));
  expect(await context.runInRequest(() => bag.a)).toBeUndefined();
  expect(context.getMessage('hello', ['Ada'], { locale: 'fr' })).toBe('Bonjour Ada');
});
