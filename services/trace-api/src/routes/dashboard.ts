import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { serveStatic } from '@hono/node-server/serve-static';
import type { MiddlewareHandler } from 'hono';
import { compress } from 'hono/compress';
import { InputError } from '../errors.js';
import { PACKAGE_ROOT } from '../package.js';
import type { Router } from './router.js';

const FOLDER = new URL('dashboard/dist/', PACKAGE_ROOT);

/** Add it last: every path that is left is a page of the dashboard. */
export function addDashboard({ app }: Router): void {
  let files: MiddlewareHandler | undefined;
  app.use('/assets/*', compress());
  app.get('*', async (http) => {
    const page = await readFile(new URL('index.html', FOLDER), 'utf8').catch(() => {
      throw new InputError('The dashboard has not been built. Run "npm run build".', 404);
    });
    files ??= serveStatic({ root: fileURLToPath(FOLDER) });
    // Vite names each asset after its content.
    const isAsset = http.req.path.startsWith('/assets/');
    http.header('Cache-Control', isAsset ? 'public, max-age=31536000, immutable' : 'no-cache');
    const file = await files(http, async () => {});
    if (file) return file;
    if (isAsset) throw new InputError('There is no such file. Reload the page.', 404);
    return http.html(page);
  });
}
