const KEY = 'beanscope.theme';

function withStorage(use: (storage: Storage) => void): void {
  try {
    use(localStorage);
  } catch {
    // Where site data is blocked, a choice lasts as long as the page.
  }
}

export function restoreTheme(): void {
  withStorage((storage) => {
    const theme = storage.getItem(KEY);
    if (theme) document.documentElement.dataset.theme = theme;
  });
}

/** Switching back to the system's theme forgets the choice, so the page follows the system again. */
export function switchTheme(): void {
  const { dataset } = document.documentElement;
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (dataset.theme ?? system) === 'dark' ? 'light' : 'dark';
  if (next === system) delete dataset.theme;
  else dataset.theme = next;
  withStorage((storage) => (next === system ? storage.removeItem(KEY) : storage.setItem(KEY, next)));
}
