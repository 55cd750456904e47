import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { keepRegistry } from '../spans/api.js';
import { callerFile } from '../support/call-site.js';
import { warn, warnOnce } from '../support/errors.js';
import type { Untyped } from '../support/objects.js';

// Every copy of @opentelemetry/api shares one global object. A copy reads it only if the object's version is at least
// its own, and adds to it only if the two are equal, so two versions in one process shut each other out in silence.
// The recorder therefore keeps that object itself, with a version that suits each copy.
//
// A registration begins by assigning the global, which nothing else does, and ends by reading it to log a line.

export type Part = 'trace' | 'context' | 'propagation';
type Parts = Partial<Record<Part, unknown>>;

const key = Symbol.for('opentelemetry.js.api.1');
const anyVersion = '1.999.0';
const globals = globalThis as Untyped;
const apiName = '@opentelemetry/api';

/** A require() as the app's main file has it. */
export const requireAsApp = (): NodeJS.Require => createRequire(resolve(process.argv[1] ?? 'index.js'));

function versionAbove(file: string): string | undefined {
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    try {
      const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
      if (name) return name === apiName ? version : undefined;
    } catch {
      // Not the package's root yet.
    }
  }
  return undefined;
}

/** In a bundle, the version stands shortly before the pattern by which the API reads versions. */
function versionInBundle(file: string): string | undefined {
  const text = readFileSync(file, 'utf8');
  const at = text.indexOf(String.raw`/^(\d+)\.(\d+)\.(\d+)(-(.+))?$/`);
  return [...text.slice(Math.max(0, at - 2000), Math.max(0, at)).matchAll(/["'`](1\.\d+\.\d+)["'`]/g)].at(-1)?.[1];
}

function versionOfCopy(file: string | undefined): string | undefined {
  try {
    return (file && (versionAbove(file) ?? versionInBundle(file))) || versionAbove(requireAsApp().resolve(apiName));
  } catch {
    return undefined;
  }
}

/** The app's own spans go through its copy, so a version that cannot share the registry would lose them in silence. */
export function checkAppsApi(): void {
  const version = versionOfCopy(undefined);
  if (version === undefined || /^1\.(9|10)\.\d+$/.test(version)) return;
  warnOnce(
    `the app has ${apiName} ${version}, and Beanscope works with 1.9 and 1.10, so the app's own spans may be lost. Run: npm install ${apiName}@1.9`,
  );
}

const refusals: Record<string, string> = {
  setGlobalTracerProvider:
    "the app's OpenTelemetry SDK was not registered, because startTracing() came first, so its exporters get nothing. Register it before startTracing(), or use beanscope/register, which works beside it.",
  setGlobalPropagator:
    "the app's propagator was not registered, because startTracing() has set W3C's. Register it before startTracing().",
};

/** The API tells of a refused registration only through its own logger, which is off by default. */
function refusalUnderWay(): string | undefined {
  const stack = String(new Error().stack);
  return Object.entries(refusals).find(([method]) => stack.includes(method))?.[1];
}

export interface Claim {
  /** Takes out the parts that are still the recorder's. */
  release(): void;
}

/**
 * Registers those of the parts that nobody has. With `onReplaced`, the app may still register its own, which is then
 * told of; without, the first registration holds, as usual.
 */
export function claimRegistry(parts: Parts, onReplaced?: (part: Part, value: unknown) => void): Claim {
  const before = globals[key];
  const registry = { ...before, version: anyVersion };
  const ours = (Object.keys(parts) as Part[]).filter((part) => !registry[part]);
  for (const part of ours) registry[part] = parts[part];
  let registering: { vacated: Part[]; size: number; refusal: string | undefined } | undefined;
  let isKept = true;

  const size = (): number => Object.values(registry).filter(Boolean).length;

  function begin(value: unknown): void {
    keepRegistry(undefined);
    if (value !== registry) {
      Object.defineProperty(globals, key, { value, writable: true, configurable: true });
      return;
    }
    const vacated = onReplaced ? ours.filter((part) => registry[part] === parts[part]) : [];
    for (const part of vacated) registry[part] = undefined;
    registry.version = versionOfCopy(callerFile(begin)) ?? before?.version ?? anyVersion;
    const isTaken = !onReplaced && registry.trace === parts.trace;
    registering = { vacated, size: size(), refusal: isTaken ? refusalUnderWay() : undefined };
  }

  function end({ vacated, size: sizeBefore, refusal }: NonNullable<typeof registering>): void {
    registering = undefined;
    if (isKept) keepRegistry(registry);
    if (refusal && size() === sizeBefore) warnOnce(refusal);
    else if (registry.version === anyVersion && size() === sizeBefore) {
      warn(
        `the app's copy of ${apiName} could not register its SDK, because its version cannot be told. Keep ${apiName} out of the app's bundle, or register before the recorder starts.`,
      );
    }
    registry.version = anyVersion;
    for (const part of vacated) {
      if (registry[part]) onReplaced?.(part, registry[part]);
      else registry[part] = parts[part];
    }
  }

  Object.defineProperty(globals, key, {
    configurable: true,
    get() {
      if (registering) end(registering);
      return registry;
    },
    set: begin,
  });
  keepRegistry(registry);
  return {
    release() {
      isKept = false;
      keepRegistry(undefined);
      for (const part of ours) if (registry[part] === parts[part]) registry[part] = undefined;
    },
  };
}
