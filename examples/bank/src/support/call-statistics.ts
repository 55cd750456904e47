import {
  AfterThrowing,
  Around,
  Aspect,
  Component,
  type JoinPoint,
  Pointcut,
  type ProceedingJoinPoint,
} from 'beanscope';

export interface Figures {
  calls: number;
  failures: number;
  milliseconds: number;
}

/** The aspect: counts and times the calls of the services. */
@Aspect()
@Component()
export class CallStatistics {
  readonly byMethod: Record<string, Figures> = {};

  @Pointcut('execution(* *..*Service.*(..))')
  services(): void {}

  @Around('services()')
  async time(joinPoint: ProceedingJoinPoint): Promise<unknown> {
    const began = performance.now();
    try {
      return await joinPoint.proceed();
    } finally {
      const figures = this.#figuresOf(joinPoint);
      figures.calls++;
      figures.milliseconds += performance.now() - began;
    }
  }

  @AfterThrowing('services()')
  countFailure(joinPoint: JoinPoint): void {
    this.#figuresOf(joinPoint).failures++;
  }

  #figuresOf({ signature }: JoinPoint): Figures {
    const method = String(signature);
    this.byMethod[method] ??= { calls: 0, failures: 0, milliseconds: 0 };
    return this.byMethod[method];
  }
}
