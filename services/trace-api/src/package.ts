import { readFileSync } from 'node:fs';

/** The folder of the `beanscope` package. A checkout and an installed copy have the same layout. */
export const PACKAGE_ROOT = new URL('../../../', import.meta.url);

export const VERSION: string = JSON.parse(readFileSync(new URL('package.json', PACKAGE_ROOT), 'utf8')).version;
