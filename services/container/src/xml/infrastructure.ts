import { type AdviceMethods, Advisor, Introduction } from '../aop/advisor.js';
import { AopConfigError } from '../aop/errors.js';
import { ProxyFactory } from '../aop/proxy-factory.js';
import type { BeanType } from '../beans/bean-type.js';
import { BeanDefinitionStoreError } from '../beans/errors.js';
import { FactoryBean, PriorityOrdered } from '../beans/hooks.js';
import type { BeanFactory } from '../context/bean-factory.js';
import { type Engine, engineOf } from '../context/engine.js';
import { MessageSource } from '../context/message-source.js';
import { flattenProperties, readPropertyFile } from '../context/property-files.js';
import { DataSourceTransactionManager } from '../sql/data-source.js';
import { SqlTemplate } from '../sql/template.js';
import { type Class, classOf } from '../support/objects.js';
import { checkTransactionDefinition, type Isolation, type Propagation } from '../transaction/definition.js';
import { checkManager, TransactionTemplate } from '../transaction/template.js';
import { JdbcDataSource, JdbcSettings } from './data-sources.js';

// Spring's infrastructure classes, with the property names that XML gives them.

class SpringTransactionTemplate extends TransactionTemplate {
  static readonly propertyTypes = { timeout: Number, readOnly: Boolean };

  setPropagationBehaviorName(name: string): void {
    this.definition.propagation = name.replace(/^PROPAGATION_/, '') as Propagation;
  }

  setIsolationLevelName(name: string): void {
    this.definition.isolation = name.replace(/^ISOLATION_/, '') as Isolation;
  }

  setTimeout(timeout: number): void {
    this.definition.timeout = timeout;
  }

  setReadOnly(readOnly: boolean): void {
    this.definition.readOnly = readOnly;
  }

  setName(name: string): void {
    this.definition.name = name;
  }

  afterPropertiesSet(): void {
    checkManager(this.transactionManager, 'A TransactionTemplate');
    checkTransactionDefinition(this.definition);
  }
}

function findFiles({ classpath }: Engine, location: string): string[] {
  return classpath.find(/^\w[\w*]+:|^\//.test(location) ? location : `classpath:${location}`, process.cwd());
}

class PropertySourcesPlaceholderConfigurer {
  static readonly implements = [PriorityOrdered];
  location: string[] = [];
  locations: string[] = [];
  properties: Record<string, string> = {};
  fileEncoding = '';
  ignoreResourceNotFound = false;
  ignoreUnresolvablePlaceholders = false;
  localOverride = false;
  order = Number.MAX_SAFE_INTEGER;

  getOrder(): number {
    return this.order;
  }

  get winsOverProcess(): boolean {
    return this.localOverride;
  }

  postProcessBeanFactory(factory: BeanFactory): void {
    const engine = engineOf(factory);
    const files = [...this.location, ...this.locations]
      .map((location) => location.trim())
      .flatMap((location) => {
        const found = findFiles(engine, location);
        if (found.length > 0 || this.ignoreResourceNotFound || location.includes('*')) return found;
        throw new BeanDefinitionStoreError(engine.classpath.explainMissing(location, process.cwd()));
      });
    const sources = [
      flattenProperties(this.properties),
      ...files.map((file) => readPropertyFile(file, this.fileEncoding || undefined)),
    ];
    if (this.localOverride) sources.push(sources.shift() as Map<string, string>);
    engine.environment.addSource({
      values: new Map(sources.flatMap((source) => [...source])),
      order: this.order,
      overrides: this.winsOverProcess,
    });
    engine.environment.addConfigurer(this.ignoreUnresolvablePlaceholders);
  }
}

/** The older of the two prefers its files to the process's variables. */
class PropertyPlaceholderConfigurer extends PropertySourcesPlaceholderConfigurer {
  systemPropertiesModeName = 'SYSTEM_PROPERTIES_MODE_FALLBACK';

  override get winsOverProcess(): boolean {
    return !this.systemPropertiesModeName.endsWith('OVERRIDE');
  }
}

class ProxyFactoryBean extends FactoryBean<object> {
  static readonly propertyTypes = { targetName: String };
  target: object | undefined = undefined;
  targetName: string | undefined = undefined;
  interceptorNames: string[] = [];
  exposeProxy = false;
  singleton = true;
  /** These three make no difference: a proxy has every member of its target. */
  proxyInterfaces: string[] = [];
  interfaces: string[] = [];
  proxyTargetClass = false;
  #factory!: BeanFactory;
  #name: string | undefined;

  setBeanName(name: string): void {
    this.#name = name;
  }

  setBeanFactory(factory: BeanFactory): void {
    this.#factory = factory;
  }

  override isSingleton(): boolean {
    return this.singleton;
  }

  override getObjectType(): BeanType<object> | undefined {
    return (this.targetName ? engineOf(this.#factory).container.find(this.targetName)?.class : classOf(this.target)) as
      | Class<object>
      | undefined;
  }

  async getObject(): Promise<object> {
    const factory = this.#factory;
    const target = this.targetName ? await factory.getBeanAsync(this.targetName) : this.target;
    if (!target) throw new AopConfigError('A ProxyFactoryBean needs the property target, or targetName.');
    const { types } = engineOf(factory).container;
    const known = Object.fromEntries(types.names.map((name) => [name, types.get(name) as object]));
    const proxies = new ProxyFactory(target, { name: this.#name, types: known, exposeProxy: this.exposeProxy });
    for (const name of this.interceptorNames) {
      const advice: unknown = await factory.getBeanAsync(name.trim());
      if (advice instanceof Advisor || advice instanceof Introduction) proxies.addAdvisor(advice);
      else proxies.addAdvice(advice as AdviceMethods);
    }
    return proxies.getProxy();
  }
}

class ResourceBundleMessageSource extends FactoryBean<MessageSource> {
  basename: string[] = [];
  basenames: string[] = [];
  defaultEncoding = '';
  defaultLocale = '';
  useCodeAsDefaultMessage = false;
  #roots: string[] = [];

  setBeanFactory(factory: BeanFactory): void {
    this.#roots = engineOf(factory).classpath.roots;
  }

  override getObjectType(): typeof MessageSource {
    return MessageSource;
  }

  getObject(): MessageSource {
    const names = [...this.basename, ...this.basenames].map((name) =>
      name
        .trim()
        .replace(/^classpath:/, '')
        .replaceAll('.', '/'),
    );
    return new MessageSource({
      basenames: names.flatMap((name) => this.#roots.map((root) => `${root}/${name}`)),
      encoding: this.defaultEncoding || undefined,
      defaultLocale: this.defaultLocale || undefined,
      useCodeAsDefaultMessage: this.useCodeAsDefaultMessage,
    });
  }
}

const spring = 'org.springframework';

export const infrastructure = new Map<string, Class>(
  Object.entries({
    [`${spring}.jdbc.datasource.DataSourceTransactionManager`]: DataSourceTransactionManager,
    [`${spring}.jdbc.support.JdbcTransactionManager`]: DataSourceTransactionManager,
    [`${spring}.transaction.support.TransactionTemplate`]: SpringTransactionTemplate,
    [`${spring}.jdbc.core.JdbcTemplate`]: SqlTemplate,
    [`${spring}.beans.factory.config.PropertyPlaceholderConfigurer`]: PropertyPlaceholderConfigurer,
    [`${spring}.context.support.PropertySourcesPlaceholderConfigurer`]: PropertySourcesPlaceholderConfigurer,
    [`${spring}.aop.framework.ProxyFactoryBean`]: ProxyFactoryBean,
    [`${spring}.context.support.ResourceBundleMessageSource`]: ResourceBundleMessageSource,
    [`${spring}.context.support.ReloadableResourceBundleMessageSource`]: ResourceBundleMessageSource,
    [`${spring}.jdbc.datasource.DriverManagerDataSource`]: JdbcDataSource,
    'org.apache.commons.dbcp.BasicDataSource': JdbcDataSource,
    'org.apache.commons.dbcp2.BasicDataSource': JdbcDataSource,
    'com.mchange.v2.c3p0.ComboPooledDataSource': JdbcDataSource,
    'com.alibaba.druid.pool.DruidDataSource': JdbcDataSource,
    'com.zaxxer.hikari.HikariDataSource': JdbcDataSource,
    'com.zaxxer.hikari.HikariConfig': JdbcSettings,
  }),
);
