import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { installInto, output, tool, tsconfig } from '../support/apps.js';
import { folderWith } from '../support/files.js';

const expected = '2 voices, backed by the bass, 3 times; heard; hello from the tenor, in a transaction: true!';

function project(source, options, files = {}) {
  const cwd = installInto(folderWith({ 'tsconfig.json': tsconfig(options), ...files }));
  if (source) cpSync(new URL(source, import.meta.url), join(cwd, 'src'), { recursive: true });
  return { run: (name, args, env) => output(name === 'node' ? process.execPath : tool(name), args, { cwd, env }) };
}

describe.each([
  ['standard decorators', false],
  ['experimentalDecorators', true],
])('with %s', (_, experimentalDecorators) => {
  const sample = () =>
    project(
      'sample',
      { experimentalDecorators },
      {
        'src/main.ts': "import { run } from './run.js';\nconsole.log(await run());",
        'app.test.js':
          "import { test } from 'vitest';\nimport { run } from './src/run.ts';\ntest('runs', async () => console.log(await run()));",
        'vitest.config.js': `import { decorators } from 'beanscope/testing';\nexport default { plugins: [decorators({ experimentalDecorators: ${experimentalDecorators} })] };`,
      },
    );

  const toolchains = {
    tsc: async ({ run }) => (await run('tsc', ['-p', '.'])) + (await run('node', ['dist/main.js'])),
    tsx: ({ run }) => run('tsx', ['src/main.ts']),
    async esbuild({ run }) {
      await run('esbuild', [
        'src/main.ts',
        '--bundle',
        '--minify',
        '--platform=node',
        '--format=esm',
        '--target=node20',
        '--packages=external',
        '--outfile=bundle.js',
      ]);
      return run('node', ['bundle.js'], { BUNDLED: '1' });
    },
    vitest: ({ run }) => run('vitest', ['run']),
  };

  test.each(Object.keys(toolchains))('the sample gives the same result under %s', async (name) => {
    expect((await toolchains[name](sample())).split('\n')).toContain(expected);
  });

  test('miswiring is a compile error', async () => {
    expect(await project('miswired', { experimentalDecorators }).run('tsc', ['-p', '.', '--noEmit'])).toBe('');
  });
});

test.each(['', "import 'reflect-metadata';"])(
  'parameter decorators and emitted types are used: %s',
  async (polyfill) => {
    const main = `${polyfill}
    import { Advisor, ApplicationContext, Autowired, Bean, Configuration, Inject, Qualifier, Service, Value } from 'beanscope';
    class Engine { constructor(readonly name: string) {} }
    @Service() class Wheel {}
    @Configuration() class Config {
      @Bean() slow(): Engine { return new Engine('slow'); }
      @Bean() fast(wheel: Wheel): Engine { return new Engine(wheel instanceof Wheel ? 'fast' : 'wrong'); }
    }
    @Service() class Car {
      @Autowired() spare!: Wheel;
      @Value('\${doors:4}') doors!: number;
      constructor(readonly wheel: Wheel, @Qualifier('fast') readonly engine: Engine, @Inject('slow') readonly other: Engine, @Value('\${on:yes}') readonly on: boolean) {}
      @Autowired() setNothing(wheel: Wheel): void { this.spare = wheel; }
    }
    const context = new ApplicationContext().register(Car, Wheel, Config);
    context.define('advisor', { value: new Advisor('execution(* set*(String))', () => 'wrongly advised') });
    await context.refresh();
    const car = context.getBean(Car);
    console.log(car.wheel === car.spare, car.engine.name, car.other.name, car.on, car.doors + 1, car.setNothing(car.wheel));`;
    const { run } = project(
      undefined,
      { experimentalDecorators: true, emitDecoratorMetadata: true },
      { 'src/main.ts': main },
    );
    await run('tsc', ['-p', '.']);
    expect(await run('node', ['dist/main.js'])).toBe('true fast slow true 5 undefined\n');
  },
);
