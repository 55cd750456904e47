import type { BeanFactory } from './bean-factory.js';

export interface BeanFactoryOptions {
  /** Shown in spans and on the dashboard. Default `application`. */
  name?: string;
  /** A factory or context whose beans and properties this one sees. */
  parent?: BeanFactory;
  /** Dotted names for classes, annotations and tokens, as XML, pointcuts and expressions spell them. */
  types?: Readonly<Record<string, object>>;
  /** These win over process.env and over files. Nested objects give dotted keys. */
  properties?: Readonly<Record<string, unknown>>;
  /** The active profiles. By default from BEANSCOPE_PROFILES_ACTIVE. */
  profiles?: readonly string[];
  /** The folders for `classpath:` and for dotted class names. By default the XML file's, the main script's and the working directory. */
  classpath?: string | URL | readonly (string | URL)[];
  /** Makes AopContext.currentProxy() work. */
  exposeProxy?: boolean;
}

export interface SessionOptions {
  /** A session ends after this long without a request. Default 1,800. */
  timeoutSeconds?: number;
  /** Past this many, the one that has been idle longest ends. Default 10,000. */
  max?: number;
}

export interface ApplicationContextOptions extends BeanFactoryOptions {
  sessions?: SessionOptions;
}
