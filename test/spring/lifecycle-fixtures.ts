import {
  Autowired,
  DisposableBean,
  FactoryBean,
  isAopProxy,
  listOf,
  mapOf,
  optional,
  PostConstruct,
  PreDestroy,
  PriorityOrdered,
  Qualifier,
  Resource,
  SmartLifecycle,
} from 'beanscope';

// The classes that `fixtures` in lifecycle.json describes.

export const events = [];
class FixtureError extends Error {}

export function show(value) {
  if (value instanceof Fixture) return isAopProxy(value) ? `proxy:${value.label}` : value.label;
  if (value instanceof Map) return [...value].map(([key, item]) => [key, show(item)]);
  return Array.isArray(value) ? value.map(show) : (value ?? null);
}

class Fixture {
  failOn = '';
  order = 0;
  phase = 0;
  constructor(label) {
    this.label = label;
  }
  log(what) {
    events.push(`${this.label}.${what}`);
    if (this.failOn === what) throw new FixtureError(what);
  }
}

class Announced extends Fixture {
  constructor(label) {
    super(label);
    this.log('new');
  }
}

class Part extends Announced {
  static implements = [DisposableBean];
  setPeer(peer) {
    this.peer = peer;
    this.log(`setPeer(${show(peer)})`);
  }
  setOther(other) {
    this.other = other;
    this.log(`setOther(${show(other)})`);
  }
  setValue(value) {
    this.value = value;
    this.log(`setValue(${value})`);
  }
}

function logging(type, ...names) {
  for (const name of names) {
    type.prototype[name] = function () {
      this.log(name);
    };
  }
}
logging(Part, 'afterPropertiesSet', 'destroy', 'open', 'shut', 'work');

class Full extends Part {
  setBeanName(name) {
    this.log(`setBeanName(${name})`);
  }
  @PostConstruct() postConstruct() {
    this.log('postConstruct');
  }
  @PreDestroy() preDestroy() {
    this.log('preDestroy');
  }
}
logging(Full, 'setBeanFactory', 'setApplicationContext', 'afterSingletonsInstantiated');

export class Engine extends Fixture {}

class Wired extends Full {
  @Autowired(Engine) setEngine(engine) {
    this.log(`setEngine(${show(engine)})`);
  }
}

class Processor extends Announced {
  see(bean, what) {
    if (bean instanceof Part) this.log(what);
  }
  postProcessBeforeInitialization(bean, name) {
    this.see(bean, `before(${name})`);
    return bean;
  }
  postProcessAfterInitialization(bean, name) {
    this.see(bean, `after(${name})`);
    return bean;
  }
}

const ordered = (Base) =>
  class extends Base {
    getOrder() {
      return this.order;
    }
  };
const withPriority = (Base) =>
  class extends ordered(Base) {
    static implements = [PriorityOrdered];
  };

class FactoryProcessor extends Announced {}
logging(FactoryProcessor, 'postProcessBeanFactory');

class Phased extends Fixture {
  static implements = [SmartLifecycle, DisposableBean];
  autoStartup = true;
  peer;
  #running = false;
  start() {
    this.log('start');
    this.#running = true;
  }
  stop() {
    this.log('stop');
    this.#running = false;
  }
  isRunning = () => this.#running;
  getPhase = () => this.phase;
  isAutoStartup = () => this.autoStartup;
}
logging(Phased, 'destroy');

class PartFactory extends Announced {
  static implements = [FactoryBean, DisposableBean];
  singleton = true;
  isSingleton = () => this.singleton;
  getObjectType = () => Part;
  getObject() {
    this.log('getObject');
    return new Part(`${this.label}-product`);
  }
}
logging(PartFactory, 'destroy');

export const types = {
  Part,
  Full,
  Wired,
  Engine,
  Phased,
  PartFactory,
  Processor,
  FactoryProcessor,
  OrderedProcessor: ordered(Processor),
  PriorityProcessor: withPriority(Processor),
  OrderedFactoryProcessor: ordered(FactoryProcessor),
  PriorityFactoryProcessor: withPriority(FactoryProcessor),
  OrderedEngine: ordered(Engine),
  InstantiationProcessor: class extends Processor {
    postProcessBeforeInstantiation(type, name) {
      if (type === Part || type?.prototype instanceof Part) this.log(`beforeInstantiation(${name})`);
    }
    postProcessAfterInstantiation(bean, name) {
      this.see(bean, `afterInstantiation(${name})`);
      return true;
    }
    postProcessProperties(_, bean, name) {
      this.see(bean, `properties(${name})`);
    }
  },
  NeedyProcessor: class extends Processor {
    peer;
  },
  Replacer: class extends Fixture {
    postProcessAfterInitialization(bean, name) {
      if (name !== 'a') return bean;
      this.log('replace(a)');
      return new Part('replacement');
    }
  },
  RegistryProcessor: class extends FactoryProcessor {
    postProcessBeanDefinitionRegistry(registry) {
      this.log('postProcessRegistry');
      registry.define('added', { class: Part, args: ['added'] });
    }
  },
  Listener: class extends Fixture {
    onApplicationEvent(event) {
      this.log(event.constructor.name);
    }
  },
  Maker: class extends Announced {
    make(label) {
      this.log('make');
      return new Part(label);
    }
    static create(label) {
      events.push('Maker.create');
      return new Part(label);
    }
  },
  Tracer: class extends Fixture {
    invoke(joinPoint) {
      this.log(`intercept(${joinPoint.signature.name})`);
      return joinPoint.proceed();
    }
  },
  Bag: class extends Fixture {
    items;
  },
  Turbo: class extends Engine {
    @Autowired(Engine) engine;
  },
  NeedsOne: class extends Fixture {
    @Autowired(Engine) engine;
  },
  MaybeOne: class extends Fixture {
    @Autowired(optional(Engine)) engine;
  },
  NeedsFast: class extends Fixture {
    @Autowired(Engine) @Qualifier('fast') engine;
  },
  NeedsResource: class extends Fixture {
    @Resource(Engine) engine;
  },
  NeedsAll: class extends Fixture {
    @Autowired(listOf(Engine)) engines;
    @Autowired(mapOf(Engine)) byName;
  },
  MaybeAll: class extends Fixture {
    @Autowired(optional(listOf(Engine))) engines;
  },
};
