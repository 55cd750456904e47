import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { decorators } from './services/container/src/testing/vite-plugin.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export default defineConfig({
  plugins: [decorators()],
  resolve: {
    // Tests import the public names and get the source. Child processes use the build.
    alias: [
      { find: /^beanscope$/, replacement: path('services/container/src/index.ts') },
      {
        find: /^beanscope\/(tracing|xml|sql|sqlite|postgres|mysql|drizzle|hono|testing)$/,
        replacement: path('services/container/src/entries/$1.ts'),
      },
      { find: /^@beanscope\/shared\/(.+)$/, replacement: path('shared/src/$1.ts') },
    ],
  },
  test: {
    include: ['{shared,services,dashboard,test}/**/*.test.ts'],
    exclude: ['**/node_modules/**', '**/dist/**'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
});
