/** Work that can be paused wherever it yields. */
export type Sliced<Result> = Generator<void, Result>;

const ITEMS_A_SLICE = 4000;

export function* forEachSliced<Item>(items: Iterable<Item>, visit: (item: Item) => void): Sliced<void> {
  let visited = 0;
  for (const item of items) {
    visit(item);
    if (++visited % ITEMS_A_SLICE === 0) yield;
  }
}

export function runAtOnce<Result>(work: Sliced<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Gives each slice a task of its own, so that the page stays responsive. The returned function cancels the rest. */
export function runInSlices<Result>(work: Sliced<Result>, onDone: (result: Result) => void): () => void {
  const advance = (): void => {
    const step = work.next();
    if (step.done) onDone(step.value);
    else timer = setTimeout(advance);
  };
  let timer = setTimeout(advance);
  return () => clearTimeout(timer);
}
