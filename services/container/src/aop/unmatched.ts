import type { Container } from '../beans/container.js';
import { type BeanType, Token } from '../beans/definitions/bean-type.js';
import { typesOf } from '../beans/definitions/hooks.js';
import { classOf, isAsyncFunction, isGenerator, type Untyped } from '../support/objects.js';
import { nearest } from '../support/spelling.js';
import { Bindings } from './bindings.js';
import { abstractDeclarers } from './declarers.js';
import { asyncFieldsOf } from './lost-marks.js';
import { labelOf, type Method } from './methods.js';
import { compilePointcut } from './pointcut.js';
import type { Names } from './scope.js';
import type { Advice } from './site.js';

// The words for advice that finds less than its author meant.

/** The beans of a context that has started. */
export interface Survey {
  container: Container;
  names: Names;
  /** Those of each bean that can be advised. */
  methods: Method[][];
  /** Those of the beans that a test has replaced. */
  replaced: Method[];
  /** Some bean's class is not known yet. */
  isOpen: boolean;
}

const word = /[\p{L}\p{N}_$]+/gu;
const wordsOf = (text: string): string[] => text.match(word) ?? [];
const classNameOf = ({ targetClass }: Method, names: Names): string => (targetClass ? names.nameOf(targetClass) : '');

/** The usual slips, each put right: a package below the named one, a subclass, the parameters, a misspelt word. */
function* corrections(text: string, known: ReadonlySet<string>): Generator<string> {
  yield text.replace(/(?<=[\w$*])\.(?=[\w$]*\*[\w$*]*(\.[\w$*]+\s*\(|\s*\)))/g, '..');
  yield text.replace(/\.\*\s*\((?=[^()]*\)\s*\))/g, '..*.*(');
  yield text.replace(/(?<=[\w$*])(?=\.[\w$*]+\s*\([^()]*\)\s*\))|(?<=within\([^()]*[\w$*])(?=\s*\))/g, '+');
  yield text.replace(/\([^()]*\)(?=\s*\))/g, '(..)');
  for (const { 0: given, index } of text.matchAll(word)) {
    for (const meant of [...known].filter((one) => nearest(given, [one])).slice(0, 5))
      yield text.slice(0, index) + meant + text.slice(index + given.length);
  }
}

function suggestion(advice: Advice, methods: readonly Method[], names: Names): string | undefined {
  const describe = (method: Method): string => `${classNameOf(method, names) || method.beanNames[0]}.${method.name}`;
  const known = new Set(methods.flatMap((method) => [...wordsOf(describe(method)), ...method.beanNames]));
  for (const text of corrections(advice.pointcut, known)) {
    try {
      const matches = compilePointcut(text, { ...names, subject: '', bindings: new Bindings() });
      const found = methods.find(matches);
      // That has a warning of its own.
      if (found && text === advice.pointcut && isGenerator(found.body)) return undefined;
      if (found && text !== advice.pointcut) return ` Did you mean ${text}? That matches ${describe(found)}.`;
      if (found) return ` It reaches ${describe(found)}, and none of the advice's method names fits that.`;
    } catch {
      // A correction that is no pointcut.
    }
  }
  const wanted = wordsOf(advice.pointcut);
  const score = (method: Method): number => wanted.filter((one) => describe(method).includes(one)).length;
  const best = methods.reduce<Method | undefined>((a, b) => (a && score(a) >= score(b) ? a : b), undefined);
  if (!best) return '';
  const needsName = /[\w$]\.+[\w$*]+\./.test(advice.pointcut) && !classNameOf(best, names).includes('.');
  return ` The nearest is ${describe(best)}.${needsName ? " A class has a package only from a scan or the context's types." : ''}`;
}

function tell({ container }: Survey, { aspect, pointcut }: Advice, text: string): void {
  container.doubts.add(`The pointcut ${pointcut} of '${aspect}' (${container.find(aspect)?.source}) ${text}`);
}

export function doubtUnmatched(advice: Advice, survey: Survey): void {
  const isTransaction = advice.kind === 'interceptor';
  const methods = survey.methods.flat();
  // A lost transaction costs more than a false warning.
  if ((!isTransaction && (survey.isOpen || methods.length === 0)) || survey.replaced.some(advice.matches)) return;
  const effect = isTransaction ? 'it begins no transaction' : 'its advice never runs';
  const early = methods.find(advice.matches)?.beanNames[0];
  if (early) {
    const fix = 'Inject those into the advice with lazy(...).';
    tell(survey, advice, `matches only beans that were built before it, such as '${early}', so ${effect}. ${fix}`);
    return;
  }
  const hint = suggestion(advice, methods, survey.names);
  if (hint !== undefined) tell(survey, advice, `matches no method, so ${effect}.${hint}`);
}

/** The type whose erasure would explain why a method is not matched: an ancestor, or the interface of an `impl` class. */
function erasedDeclarer(advice: Advice, method: Method, names: Names): BeanType | undefined {
  const [, base, simple] = /^(.+)\.impl\.([^.]+?)(?:Impl)?$/.exec(classNameOf(method, names)) ?? [];
  const types = typesOf(method.targetClass);
  // A class that shows an interface has said which methods belong to it.
  const named = base && abstractDeclarers(method).length === 0 ? [new Token(`${base}.${simple}`)] : [];
  return [...types.slice(1), ...named].find((type) => advice.matches({ ...method, declaredAs: type }));
}

/** Tells, once for each bean, of an async method that in Java most likely had a transaction. */
export function doubtErased(transactions: readonly Advice[], standing: Advice, survey: Survey): void {
  for (const methods of transactions.length > 0 ? survey.methods : []) {
    const bare = methods.filter(
      (method) => isAsyncFunction(method.body) && ![standing, ...transactions].some(({ matches }) => matches(method)),
    );
    for (const advice of transactions) {
      const method = bare.find((one) => erasedDeclarer(advice, one, survey.names));
      const type = method && erasedDeclarer(advice, method, survey.names);
      if (!type) continue;
      const fix =
        type instanceof Token
          ? 'write .. after the package in the pointcut'
          : `add static implements = [${type.name}] to the class`;
      tell(
        survey,
        advice,
        `gives ${labelOf(method)} no transaction, since interfaces and abstract methods are erased. If ${type.name} declares it, ${fix}.`,
      );
    }
  }
}

/** Tells of the async functions in a bean's fields that would have had a transaction as methods. */
export function doubtFields(
  transactions: readonly Advice[],
  bean: Untyped,
  names: Pick<Method, 'beanNames' | 'definedAs'>,
  survey: Survey,
): void {
  const type = classOf(bean);
  if (!type || transactions.length === 0) return;
  for (const key of asyncFieldsOf(type, bean)) {
    const field: Method = { ...names, key, name: key, body: bean[key], targetClass: type, declaredBy: [type] };
    const advice = transactions.find(({ matches }) => matches(field));
    if (advice) tell(survey, advice, `gives ${labelOf(field)} no transaction: it is a field. Make it a method.`);
  }
}
