import { typesOf } from '../beans/hooks.js';
import type { AbstractClass } from '../support/objects.js';
import { matchesWildcard } from '../support/wildcard.js';
import type { Matcher } from './matcher.js';
import { emitted, type Method, methodMarked } from './methods.js';
import type { Reader } from './reader.js';
import { namedTypeTest, readAnnotation, readTypePattern, type TypeTest } from './type-patterns.js';
import { readDeclaredType, readList } from './value-patterns.js';

type Test = (method: Method) => boolean;

const modifier = /(public|private|protected|static|final|abstract|synchronized|native|strictfp)(?=\s)/y;
const shape = 'Write execution(returnType Type.method(parameters)), as in execution(* shop..*Service.*(..)).';

/** Annotations and modifiers. Every method that can be advised counts as public, and as nothing else. */
function readPrefixes(reader: Reader): Test[] {
  const tests: Test[] = [];
  for (;;) {
    const { at } = reader;
    const negate = reader.take('!');
    if (reader.take('@')) {
      const marks = reader.take('(') ? readAlternatives(reader) : [readAnnotation(reader)];
      tests.push((method) => negate !== marks.some((mark) => methodMarked(method, mark)));
      continue;
    }
    const word = reader.match(modifier);
    if (!word) {
      reader.at = at;
      return tests;
    }
    tests.push(() => negate !== (word === 'public'));
  }
}

function readAlternatives(reader: Reader): ReturnType<typeof readAnnotation>[] {
  const marks = [readAnnotation(reader)];
  while (reader.take('||')) marks.push(readAnnotation(reader));
  reader.expect(')');
  return marks;
}

/** `Type.name`, `Type+.name`, `(pattern).name`, `package..name` or `name`. */
function readTypeAndName(reader: Reader): [TypeTest | undefined, string] {
  const { at } = reader;
  const simpleName = (): string => {
    reader.expect('.');
    return reader.match(/[\p{L}\p{N}_$*]+/uy) ?? reader.fail('expected a method name here.');
  };
  if (reader.take('(')) {
    if (reader.sees('..') || reader.sees(')'))
      reader.fail(`the return type or the method name is missing. ${shape}`, at);
    const type = readTypePattern(reader);
    reader.expect(')');
    return [type, simpleName()];
  }
  const dotted = reader.name('a method name');
  if (reader.take('+')) return [namedTypeTest(reader, dotted, at, true), simpleName()];
  const dot = dotted.lastIndexOf('.');
  if (dot < 0) return [undefined, dotted];
  if (dot === dotted.length - 1) reader.fail('expected a method name here.');
  const type = dotted.slice(0, dotted[dot - 1] === '.' ? dot + 1 : dot);
  return [namedTypeTest(reader, type, at, false), dotted.slice(dot + 1)];
}

/** An abstract method leaves no trace at run time, so a class that is only implemented is taken to declare it. */
function declarers({ declaredBy, targetClass }: Method): (AbstractClass | undefined)[] {
  const implemented = typesOf(targetClass).filter(
    (type): type is AbstractClass =>
      typeof type === 'function' && !(targetClass === type || targetClass?.prototype instanceof type),
  );
  return declaredBy.length > 0 ? [...declaredBy, ...implemented] : [undefined];
}

/** The inside of execution(...). */
export function readExecution(reader: Reader): Matcher {
  const tests = readPrefixes(reader);
  if (reader.sees(')')) reader.fail(`the signature is missing. ${shape}`);
  const returns = readDeclaredType(reader);
  const [type, name] = readTypeAndName(reader);
  if (!reader.take('(')) reader.fail(`the parameters are missing. ${shape}`);
  const parameters = readList(reader, () => readDeclaredType(reader));
  reader.expect(')');
  if (reader.match(/throws(?=\s)/y)) {
    do readDeclaredType(reader);
    while (reader.take(','));
  }
  return (method) =>
    matchesWildcard(name, method.name) &&
    (!type || declarers(method).some(type)) &&
    tests.every((test) => test(method)) &&
    returns(emitted(method, 'design:returntype')) &&
    parameters(emitted(method, 'design:paramtypes') ?? Array.from({ length: method.body.length }));
}
