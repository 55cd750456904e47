// Starts as many singletons as its argument says, each with three dependencies and three post-processors.

import { ApplicationContext, ref } from '@beanscope/container';
import { startTracing } from '@beanscope/container/tracing';

class Processor {
  postProcessAfterInitialization(bean) {
    return bean;
  }
}

class Bean {
  afterPropertiesSet() {}
}

const tracing = startTracing({ serviceName: 'beans' });
const context = new ApplicationContext();
for (const index of [1, 2, 3]) context.define(`processor${index}`, { class: Processor });
for (let index = 0; index < Number(process.argv[2]); index++) {
  const args = index === 0 ? [] : [1, 2, 3].map((share) => ref(`bean${Math.floor((index * share) / 4)}`));
  context.define(`bean${index}`, { class: Bean, args });
}
await context.refresh();
console.log((await tracing.shutdown()).sent);
