/** The part of Vite's plugin shape that is used, so that Vite's types need not be installed. */
export interface DecoratorsPlugin {
  name: string;
  enforce: 'pre';
  config(): object;
  transform(code: string, id: string): Promise<{ code: string; map: string } | undefined>;
}

const typescriptFile = /\.[cm]?ts$/;
const modernSyntax = /(^|[\s(])@[A-Za-z_$]|\busing\s+\w+\s*=/;

/**
 * A Vite plugin that compiles decorators and `await using` with esbuild. Vite leaves both as they
 * are, and Node cannot parse them.
 */
export function decorators(options: { experimentalDecorators?: boolean } = {}): DecoratorsPlugin {
  const { experimentalDecorators = false } = options;
  return {
    name: 'beanscope:decorators',
    enforce: 'pre',
    // Scanning imports the app's .ts files, which works only from code that Vitest itself runs.
    config: () => ({ test: { server: { deps: { inline: [/\/node_modules\/(beanscope|@beanscope\/container)\//] } } } }),
    async transform(code, id) {
      const file = id.split('?')[0] ?? id;
      if (!typescriptFile.test(file) || file.includes('/node_modules/') || !modernSyntax.test(code)) return undefined;
      const esbuild = await import('esbuild').catch((cause: unknown) => {
        throw new Error('The decorators() plugin needs esbuild. Run: npm install --save-dev esbuild', { cause });
      });
      return esbuild.transform(code, {
        loader: 'ts',
        target: 'node20',
        sourcefile: file,
        sourcemap: true,
        keepNames: true,
        tsconfigRaw: { compilerOptions: { experimentalDecorators, useDefineForClassFields: true } },
      });
    },
  };
}
