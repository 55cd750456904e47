import {
  Around,
  Aspect,
  Autowired,
  Bean,
  Component,
  Configuration,
  createAnnotation,
  EventListener,
  Implements,
  Inject,
  isTransactionActive,
  listOf,
  PostConstruct,
  Primary,
  type ProceedingJoinPoint,
  Qualifier,
  Service,
  Token,
  Transactional,
  TransactionManager,
  Value,
} from 'beanscope';

export const Loud = createAnnotation<string>('shop.Loud');
export const Greeting = new Token<{ text: string }>('Greeting');
export class Greeted {}

export abstract class Voice {
  abstract name: string;
}

@Component()
@Primary()
export class Tenor extends Voice {
  name = 'tenor';
}

@Component()
@Implements(Voice)
export class Bass {
  name = 'bass';
}

@Configuration()
export class Config {
  @Bean(Greeting)
  @Inject(Voice)
  greeting(voice: Voice): { text: string } {
    return { text: `hello from the ${voice.name}` };
  }

  @Bean(TransactionManager)
  transactionManager(): TransactionManager {
    return new (class extends TransactionManager {
      begin = () => ({ commit() {}, rollback() {} });
    })();
  }
}

@Aspect()
@Component()
export class Shouting {
  @Around('@annotation(shop.Loud) && within(shop.*)')
  async shout(joinPoint: ProceedingJoinPoint): Promise<string> {
    return `${await joinPoint.proceed()}${joinPoint.getAnnotation(Loud)}`;
  }
}

@Service()
@Inject(Greeting, listOf(Voice))
export class Greeter {
  @Autowired(Voice) @Qualifier('bass') backing!: Voice;
  @Value('${times:2}', Number) times!: number;
  readonly log: string[] = [];

  constructor(
    private readonly greeting: { text: string },
    private readonly choir: Voice[],
  ) {}

  @PostConstruct()
  ready(): void {
    this.log.push(`${this.choir.length} voices, backed by the ${this.backing.name}, ${this.times + 1} times`);
  }

  @EventListener(Greeted)
  heard(): void {
    this.log.push('heard');
  }

  @Loud('!')
  @Transactional()
  async greet(): Promise<string> {
    return `${this.greeting.text}, in a transaction: ${isTransactionActive()}`;
  }
}
