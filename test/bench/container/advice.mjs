// node advice.mjs untraced|traced CONTENDER
import { context as otel, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { perCall, repeat, report } from './measure.mjs';

const [mode, contender] = process.argv.slice(2);

class Calculator {
  add(a, b) {
    return a + b;
  }
}

let calls = 0;
function count(joinPoint) {
  calls++;
  return joinPoint.proceed();
}

const ended = [];
if (mode === 'traced') {
  const onEnd = (span) => {
    ended[span.parentSpanContext ? 1 : 0] = span;
  };
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }));
  otel.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
}

/** What one would write to give a method the same advice. */
function wrapped(target, name, advice) {
  const method = target[name];
  return { [name]: (...args) => advice({ target, args, proceed: () => method.apply(target, args) }) };
}

function withSpans(advice) {
  const tracer = trace.getTracer('by hand');
  const common = {
    'beanscope.context.id': crypto.randomUUID(),
    'beanscope.context.name': 'application',
    'beanscope.bean.name': 'calculator',
  };
  const outer = { ...common, 'beanscope.event': 'aop.invoke', 'code.function.name': 'Calculator.add' };
  const inner = {
    ...common,
    'beanscope.event': 'aop.advice',
    'code.function.name': 'count',
    'beanscope.advice.aspect': 'counting',
    'beanscope.advice.kind': 'around',
    'beanscope.advice.pointcut': 'bean(calculator)',
    'beanscope.advice.target': 'Calculator.add',
  };
  const inSpan = (name, attributes, work) =>
    tracer.startActiveSpan(name, { attributes }, (span) => {
      try {
        return work(span);
      } finally {
        span.end();
      }
    });
  const timed = (span, joinPoint) => () => {
    const began = performance.now();
    const result = joinPoint.proceed();
    span.setAttribute('beanscope.advice.proceed_ns', Math.round((performance.now() - began) * 1e6));
    return result;
  };
  return (joinPoint) =>
    inSpan('Calculator.add', outer, () =>
      inSpan('around count', inner, (span) => advice({ args: joinPoint.args, proceed: timed(span, joinPoint) })),
    );
}

async function advised() {
  const { Advisor, ApplicationContext } = await import('@beanscope/container');
  const context = new ApplicationContext()
    .register(Calculator)
    .define('counting', { value: new Advisor('bean(calculator)', count) });
  await context.refresh();
  return context.getBean(Calculator);
}

const calculator =
  contender === 'beanscope'
    ? await advised()
    : wrapped(new Calculator(), 'add', mode === 'traced' ? withSpans(count) : count);
const value = await perCall(repeat((n) => calculator.add(n, 1)));
calls = 0;
report(
  value,
  JSON.stringify([
    calculator.add(2, 3),
    calls,
    ended.map(({ name, attributes }) => [name, Object.keys(attributes).sort()]),
  ]),
);
