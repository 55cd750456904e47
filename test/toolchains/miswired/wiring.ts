import {
  ApplicationContext,
  Around,
  Autowired,
  Bean,
  Before,
  EventListener,
  Implements,
  Inject,
  type JoinPoint,
  listOf,
  optional,
  Pointcuts,
  PostConstruct,
  type ProceedingJoinPoint,
  type Provider,
  provider,
  Token,
  Transactional,
  Value,
  value,
} from 'beanscope';

// Each expected error is miswiring that the compiler must see. All the rest must compile.

class Engine {
  power = 1;
  run(): void {}
}
class Turbo extends Engine {
  boost = 1;
}
class Wheel {
  size = 1;
}
const Port = new Token<number>('Port');

@Inject(Turbo, Port, 'byName', value('${x}', Boolean), optional(Wheel))
export class Right {
  @Autowired(Turbo) engine!: Engine;
  @Autowired(() => Engine) private hidden!: Engine;
  @Autowired(optional(Engine)) spare?: Engine;
  @Autowired(listOf(Engine)) all!: readonly Engine[];
  @Autowired(provider(Wheel)) wheels!: Provider<Wheel>;
  @Value('${x}', [Number]) sizes!: number[];

  constructor(
    readonly given: Engine,
    _port: number,
    _any: Date,
    _flag: boolean,
    _wheel?: Wheel,
  ) {}

  @Autowired(Engine) setEngine(_engine: Engine): void {}
  @Autowired(Engine, Wheel) setBoth(_engine: Engine, _wheel: Wheel): void {}
  @Bean(Engine) async made(): Promise<Turbo> {
    return new Turbo();
  }
  @Around('bean(x)') around(_joinPoint: ProceedingJoinPoint): void {}
  @Before('bean(x)') before(_joinPoint: JoinPoint): void {}
}

// @ts-expect-error the wrong class
@Inject(Wheel)
export class WrongArgument {
  constructor(readonly given: Engine) {}
}

// @ts-expect-error one too few
@Inject(Engine)
export class MissingArgument {
  constructor(
    readonly given: Engine,
    _wheel: Wheel,
  ) {}
}

// @ts-expect-error one too many
@Inject(Engine, Wheel)
export class ExtraArgument {
  constructor(readonly given: Engine) {}
}

// @ts-expect-error it lacks Engine's members
@Implements(Engine)
export class NoEngine {}

export class WrongMembers {
  // @ts-expect-error the wrong class
  @Autowired(Wheel) engine!: Engine;
  // @ts-expect-error not every engine is a turbo
  @Autowired(() => Engine) turbo!: Turbo;
  // @ts-expect-error it may be absent
  @Autowired(optional(Engine)) spare!: Engine;
  // @ts-expect-error the token stands for a number
  @Autowired(Port) port!: string;
  // @ts-expect-error the text becomes a number
  @Value('${x}', Number) name!: string;
  // @ts-expect-error the wrong class
  @Autowired(Wheel) setEngine(_engine: Engine): void {}
  // @ts-expect-error it makes something else
  @Bean(Engine) made(): Wheel {
    return new Wheel();
  }
  // @ts-expect-error a callback gets no arguments
  @PostConstruct() init(_engine: Engine): void {}
  // @ts-expect-error another event
  @EventListener(Wheel) listen(_event: Engine): void {}
  // @ts-expect-error only around advice can proceed
  @Before('bean(x)') before(_joinPoint: ProceedingJoinPoint): void {}
  // @ts-expect-error no such propagation
  @Transactional({ propagation: 'NEW' }) async save(): Promise<void> {}
}

// @ts-expect-error a look-up has the type that it asks for
export const wheel: Wheel = new ApplicationContext().getBean(Engine);
// @ts-expect-error no such method
Pointcuts.methods(Engine, 'walk');
