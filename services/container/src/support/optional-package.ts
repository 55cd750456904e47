import { createRequire } from 'node:module';
import { join } from 'node:path';

/** Loads an optional peer dependency, from beside this library or else from the app's folder. */
export function requirePeer<T>(name: string, neededBy: string, install = name): T {
  let cause: unknown;
  // A CommonJS bundle has no import.meta.url.
  for (const base of [import.meta.url, join(process.cwd(), 'package.json')].filter(Boolean)) {
    const load = createRequire(base);
    let path: string;
    try {
      path = load.resolve(name);
    } catch (error) {
      cause = error;
      continue;
    }
    return load(path);
  }
  throw new Error(`${neededBy} needs the package ${name}, which is not installed. Run: npm install ${install}`, {
    cause,
  });
}
