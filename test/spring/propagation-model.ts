// The rules of Spring's AbstractPlatformTransactionManager (5 and later), to give results for call trees that no table has.

class Thrown {
  constructor(readonly name: string) {}
}

/** What Spring does with a program of transactions.json, in the form of that table. */
export function springResult(program) {
  const trace = [];
  const written = [];
  let [transaction, callbacks, status] = [];
  let begun = 0;

  const fire = (list, hook, argument, quietly) => {
    for (const { register, throwIn } of list?.toSorted((a, b) => (a.order ?? 99) - (b.order ?? 99)) ?? []) {
      trace.push(`${register}.${hook}${argument ? `(${argument})` : ''}`);
      if (throwIn === hook && !quietly) throw new Thrown('CallbackError');
    }
  };
  const physical = (operation) => trace.push(`${operation} ${transaction.name}`);
  const discard = (from) => {
    for (const row of transaction.rows.splice(from)) row.lost = true;
  };

  function rollBack(own, unexpected) {
    fire(own.callbacks, 'beforeCompletion', '', true);
    if (own.savepoint !== undefined) {
      physical('rollback-to-savepoint');
      physical('release-savepoint');
      discard(own.savepoint);
      transaction.marked = false;
    } else if (own.began) {
      physical('rollback');
      discard(0);
    } else if (transaction) transaction.marked = true;
    fire(own.callbacks, 'afterCompletion', 'ROLLED_BACK', true);
    if (unexpected && (own.began || own.savepoint !== undefined)) throw new Thrown('UnexpectedRollbackException');
  }

  function commit(own, readOnly) {
    if (own.marked || transaction?.marked) return rollBack(own, !own.marked);
    try {
      fire(own.callbacks, 'beforeCommit', `readOnly=${readOnly}`);
    } catch (error) {
      rollBack(own);
      throw error;
    }
    fire(own.callbacks, 'beforeCompletion', '', true);
    if (own.savepoint !== undefined) physical('release-savepoint');
    else if (own.began) physical('commit');
    try {
      fire(own.callbacks, 'afterCommit');
    } finally {
      fire(own.callbacks, 'afterCompletion', 'COMMITTED', true);
    }
  }

  function runSteps(steps) {
    for (const step of steps) {
      if (step.insert) {
        written.push({ name: step.insert });
        transaction?.rows.push(written.at(-1));
        trace.push(`insert ${step.insert} ${transaction?.name ?? 'auto'}`);
      }
      if (step.throw) throw new Thrown('AppError');
      if (step.setRollbackOnly && !status) throw new Thrown('NoTransactionException');
      if (step.setRollbackOnly) status.marked = true;
      if (step.register && !callbacks) throw new Thrown('IllegalStateException');
      if (step.register) callbacks.push(step);
      try {
        if (step.call) runCall(step.call);
      } catch (error) {
        if (!step.catch) throw error;
        trace.push(`caught ${error.name}`);
      }
    }
  }

  function runCall({ propagation, steps, noRollbackForAppError }) {
    if (!propagation) return runSteps(steps);
    if (propagation === (transaction ? 'NEVER' : 'MANDATORY')) throw new Thrown('IllegalTransactionStateException');
    const outer = { transaction, callbacks, status };
    const own = { began: propagation === 'REQUIRES_NEW' || (!transaction && /REQUIRED|NESTED/.test(propagation)) };
    const suspends = own.began || (transaction && propagation === 'NOT_SUPPORTED');
    if (suspends) {
      fire(callbacks, 'suspend');
      if (transaction) physical('suspend');
      [transaction, callbacks] = [own.began ? { name: `tx${++begun}`, rows: [] } : undefined];
      if (own.began) physical('begin');
    } else if (propagation === 'NESTED') {
      if (transaction.marked) throw new Thrown('CannotCreateTransactionException');
      own.savepoint = transaction.rows.length;
      physical('savepoint');
    }
    if (!callbacks) callbacks = own.callbacks = [];
    status = own;
    try {
      try {
        runSteps(steps);
      } catch (error) {
        if (noRollbackForAppError && error.name === 'AppError') commit(own, false);
        else rollBack(own);
        throw error;
      }
      commit(own, false);
    } finally {
      ({ transaction, callbacks, status } = outer);
      if (suspends && transaction) physical('resume');
      if (suspends) fire(callbacks, 'resume');
    }
  }

  let error = null;
  try {
    runCall(program);
  } catch (thrown) {
    error = thrown.name;
  }
  return {
    rows: written.filter(({ lost }) => !lost).map(({ name }) => name),
    error,
    ops: trace.filter((line) => /^(?!insert)\S+ tx\d+$/.test(line)).map((line) => line.split(' ')[0]),
    trace,
  };
}

const propagations =
  'REQUIRED REQUIRED REQUIRED NESTED NESTED NESTED REQUIRES_NEW SUPPORTS NOT_SUPPORTED MANDATORY NEVER';
const hooks = ['beforeCommit', 'beforeCompletion', 'afterCommit', 'afterCompletion'];

/** A call tree up to six deep. The same seed gives the same tree. */
export function randomProgram(seed) {
  let state = seed * 7919;
  let count = 0;
  const below = (limit) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  const step = (depth) => {
    const kind = below(20);
    if (kind < 9 && depth < 6) return { call: call(depth + 1), catch: below(4) > 0 };
    if (kind === 19) return { setRollbackOnly: true };
    if (kind < 17) return { insert: `row${++count}` };
    return { register: `s${++count}`, order: [1, 2][below(4)], throwIn: hooks[below(10)] };
  };
  const call = (depth) => ({
    propagation: propagations.split(' ')[below(12)] ?? null,
    noRollbackForAppError: below(6) === 0,
    steps: [...Array.from({ length: 2 + below(2) }, () => step(depth)), ...(below(5) === 0 ? [{ throw: true }] : [])],
  });
  return call(1);
}
