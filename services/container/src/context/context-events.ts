import type { BeanFactory } from './bean-factory.js';

/** Any object can be published. These are the ones that a context publishes itself. */
export abstract class ApplicationContextEvent {
  readonly timestamp = Date.now();

  constructor(
    /** The context that it is about. A parent's listeners hear of their children too. */
    readonly source: BeanFactory,
  ) {}
}

export class ContextRefreshedEvent extends ApplicationContextEvent {}
export class ContextStartedEvent extends ApplicationContextEvent {}
export class ContextStoppedEvent extends ApplicationContextEvent {}
export class ContextClosedEvent extends ApplicationContextEvent {}
