/**
 * Work that may have to wait, written once for synchronous and asynchronous callers. A task yields a
 * promise to wait for it, or another task to call it without growing the stack.
 */
export type Task<T> = Generator<Task<unknown> | Promise<unknown>, T, unknown>;

/** A task that had to wait. The result is boxed, because resolving a promise with a bean reads its `then`. */
export class Pending<T> {
  constructor(readonly promise: Promise<{ value: T }>) {}
}

/** Runs a task as far as it goes without waiting. */
export function start<T>(task: Task<T>): T | Pending<T> {
  const stack: Task<unknown>[] = [task];
  const first = advance(stack, undefined, false);
  if (stack.length === 0) return first as T;
  return new Pending<T>(
    new Promise((resolve, reject) => {
      const resume = (input: unknown, failed: boolean): void => {
        try {
          const next = advance(stack, input, failed);
          if (stack.length === 0) resolve({ value: next as T });
          else wait(next as Promise<unknown>);
        } catch (error) {
          reject(error);
        }
      };
      const wait = (promise: Promise<unknown>): void => {
        promise.then(
          (value) => resume(value, false),
          (error) => resume(error, true),
        );
      };
      wait(first as Promise<unknown>);
    }),
  );
}

export async function finish<T>(task: Task<T>): Promise<T> {
  const result = start(task);
  return result instanceof Pending ? (await result.promise).value : result;
}

/** Gives the result once the stack is empty, and otherwise the promise to wait for. */
function advance(stack: Task<unknown>[], firstInput: unknown, firstFailed: boolean): unknown {
  let input = firstInput;
  let failed = firstFailed;
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    try {
      const next: IteratorResult<Task<unknown> | Promise<unknown>> = failed ? top.throw(input) : top.next(input);
      failed = false;
      input = next.done ? next.value : undefined;
      if (next.done) stack.pop();
      else if (next.value instanceof Promise) return next.value;
      else stack.push(next.value);
    } catch (error) {
      stack.pop();
      input = error;
      failed = true;
    }
  }
  if (failed) throw input;
  return input;
}
