import { fileURLToPath } from 'node:url';

const packages = '/node_modules/';

interface Place {
  name: string;
  path: string;
}

/** The package that a file is installed as part of, and its path in there. */
export function packageOf(file: string): Place | undefined {
  const plain = file.includes('\\') ? file.replaceAll('\\', '/') : file;
  const at = plain.lastIndexOf(packages);
  if (at < 0) return undefined;
  const from = at + packages.length;
  const end = plain.indexOf('/', plain[from] === '@' ? plain.indexOf('/', from) + 1 : from);
  return end > from ? { name: plain.slice(from, end), path: plain.slice(end + 1) } : undefined;
}

export const fileOf = (url: string): string => (url.startsWith('file:') ? fileURLToPath(url) : url);

/** The global function that each ES module calls as its last statement. */
export const evaluatedKey = 'beanscope.evaluated';
