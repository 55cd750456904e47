// The scripts in JavaScript run before anything is installed.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a command with its output on stderr, since `npm pack` prints its result on stdout. Ends the process if it fails. */
export function run(command, args, { cwd = root, env = process.env } = {}) {
  const shell = process.platform === 'win32' && command === 'npm';
  const { status, error } = spawnSync(command, args, { cwd, env, shell, stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  console.error(`'${[command, ...args].join(' ')}' failed${error ? `: ${error.message}` : ''}.`);
  process.exit(status || 1);
}

/** The environment without the flags of the npm command that is running, such as --global or --omit=dev. */
export function plainEnvironment() {
  const inherited =
    /^(npm_config_(global|location|prefix|local_prefix|omit|include|production|dry_run|json|workspaces?)|NODE_ENV)$/i;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
}
