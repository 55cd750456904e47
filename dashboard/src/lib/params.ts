export type Params = Record<string, string | string[] | number | boolean | null | undefined>;

/** Adds parameters to a path, leaving out the empty ones. A list repeats its key. */
export function withParams(path: string, params: Params, base = ''): string {
  const search = new URLSearchParams(base);
  for (const [key, value] of Object.entries(params)) {
    search.delete(key);
    for (const each of [value ?? []].flat()) if (each !== '') search.append(key, String(each));
  }
  return search.size > 0 ? `${path}?${search}` : path;
}
