import type { Class } from '../support/objects.js';
import { didYouMean } from '../support/spelling.js';
import { describesBean, isTextType } from './convert.js';
import { constructorParameters, constructorSpecs, type Parameter } from './declarations.js';
import type { Definition } from './definition.js';
import { type Injectable, injectableSpec, type Spec, valueSpec } from './dependency.js';
import { BeanDefinitionValidationError } from './errors.js';

function howToDeclare(type: Class | undefined): string {
  return type
    ? `Declare them in order on ${type.name}: static constructorTypes = { name: String, engine: Engine }`
    : 'Place the arguments of a factory method by order or by index';
}

/** Puts arguments given by index, name or type in their places, and the others in the gaps. */
function arrange(given: Spec[], type: Class | undefined, parameters: Parameter[] | undefined): Spec[] {
  const placed: Spec[] = [];
  const place = (index: number, spec: Spec): void => {
    if (placed[index]) throw new BeanDefinitionValidationError(`Argument ${index} is given twice (${spec.source}).`);
    placed[index] = spec;
  };
  const loose: Spec[] = [];
  for (const spec of given) {
    const { index, name } = spec.position ?? {};
    if (index !== undefined) place(index, spec);
    else if (name === undefined) loose.push(spec);
    else {
      const names = parameters?.flatMap((parameter) => parameter.name ?? []) ?? [];
      if (!names.includes(name)) {
        const advice =
          names.length > 0
            ? `It has ${names.join(', ')}.${didYouMean(name, names)}`
            : `Parameter names are not known at run time. ${howToDeclare(type)}, or use index.`;
        throw new BeanDefinitionValidationError(
          `${type?.name ?? 'The factory'} has no known parameter '${name}' (${spec.source}). ${advice}`,
        );
      }
      place(names.indexOf(name), spec);
    }
  }
  const unplaced = loose.filter((spec) => {
    const wanted = spec.position?.type;
    const index = parameters?.findIndex((parameter, at) => wanted && parameter.type === wanted && !placed[at]) ?? -1;
    if (index >= 0) place(index, spec);
    return index < 0;
  });
  let gap = 0;
  for (const spec of unplaced) {
    while (placed[gap]) gap++;
    place(gap, spec);
  }
  return placed;
}

/** The arguments of a definition's constructor or factory, in order. `type` is the class when a constructor is called. */
export function argumentsOf(definition: Definition, type: Class | undefined, decorated: boolean): Spec[] {
  const autowire = definition.autowire === 'constructor';
  const given = definition.args?.map(valueSpec);
  if (given && !autowire && definition.origin !== 'xml' && !given.some((spec) => spec.kind === 'text')) return given;

  const declared = type && (autowire || (decorated && !given)) ? constructorSpecs(type) : undefined;
  if (declared && !given) return declared;
  const parameters = type && constructorParameters(type);
  const placed = arrange(given ?? [], type, parameters);
  const fillsGaps = autowire || definition.origin === 'component';
  if (fillsGaps && type && !declared && !parameters && type.length > placed.length) {
    throw new BeanDefinitionValidationError(
      `The constructor of ${type.name} takes ${type.length} argument${type.length > 1 ? 's' : ''}, and types are erased at run time. ` +
        `Say what it needs with @Inject(Engine, ...) on the class, or @Inject() if it needs nothing. ${howToDeclare(type)} works too.`,
    );
  }
  const length = Math.max(placed.length, fillsGaps ? (declared ?? parameters ?? []).length : 0);
  return Array.from({ length }, (_, index) => {
    const spec = placed[index];
    const wanted = parameters?.[index]?.type;
    if (spec) return withType(spec, wanted);
    if (fillsGaps && declared?.[index]) return declared[index];
    if (fillsGaps && wanted && !isTextType(wanted)) return injectableSpec(wanted as Injectable);
    throw new BeanDefinitionValidationError(`Argument ${index} is not given. Add it, or give it as null.`);
  });
}

function withType(spec: Spec, type: Parameter['type']): Spec {
  if (spec.kind === 'text' && (!spec.type || describesBean(type))) return { ...spec, type: type as never };
  return spec.kind === 'collection' && Array.isArray(type)
    ? { ...spec, items: spec.items.map((item) => withType(item, type[0])) }
    : spec;
}
