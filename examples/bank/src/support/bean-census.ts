import { type BeanPostProcessor, Component } from 'beanscope';

/** The post-processor: notes each bean that becomes ready. */
@Component()
export class BeanCensus implements BeanPostProcessor {
  readonly names: string[] = [];

  postProcessAfterInitialization(bean: unknown, name: string): unknown {
    this.names.push(name);
    return bean;
  }
}
