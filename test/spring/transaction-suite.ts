import { setTimeout as sleep } from 'node:timers/promises';
import { currentTransactionStatus, registerSynchronization, Transactional } from 'beanscope';
import { SqlTemplate } from 'beanscope/sql';
import { captureSpans } from 'beanscope/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { beans, loaded, started } from '../support/files.js';
import { randomProgram, springResult } from './propagation-model.js';
import { classNamed, decorate, javaName, table } from './table.js';

class AppError extends Error {}
class CallbackError extends Error {}

const rules = table('rollback-rules');
const programs = [...table('transactions').cases, ...rules.cases.filter(({ program }) => program)];
const deepTrees = Array.from({ length: 100 }, (_, index) => {
  const program = randomProgram(index + 1);
  return { id: `random tree ${index + 1}`, program, ...springResult(program) };
});
/** The table's seconds are shortened by this factor. */
const timeScale = 0.5;
const physical = /^tx\.(?!scope)/;

const callsIn = (call) => [call, ...call.steps.flatMap((step) => (step.call ? callsIn(step.call) : []))];

/** One class, with a @Transactional method for each call of the program. */
function programClass(program, sql, note) {
  const type = classNamed('Program');
  const calls = callsIn(program);
  const synchronization = ({ register: name, order, throwIn }) => {
    const hooks = ['suspend', 'resume', 'beforeCommit', 'beforeCompletion', 'afterCommit', 'afterCompletion'].map(
      (hook) => [
        hook,
        (given) => {
          note(
            `${name}.${hook}${given === undefined ? '' : hook === 'beforeCommit' ? `(readOnly=${given})` : `(${given})`}`,
          );
          if (hook === throwIn) throw new CallbackError();
        },
      ],
    );
    return { order, ...Object.fromEntries(hooks) };
  };
  for (const [index, { propagation, steps, timeout, readOnly, noRollbackForAppError }] of calls.entries()) {
    type.prototype[`call${index}`] = async function () {
      for (const step of steps) {
        if (step.insert) {
          await sql.update('insert into entry (name) values (?)', [step.insert]);
          note(`insert ${step.insert}`);
        }
        if (step.throw) throw new AppError();
        if (step.setRollbackOnly) currentTransactionStatus().setRollbackOnly();
        if (step.sleepMs) await sleep(step.sleepMs * timeScale);
        if (step.register) registerSynchronization(synchronization(step));
        const called = step.call && this[`call${calls.indexOf(step.call)}`]();
        await (step.catch ? called.catch((error) => note(`caught ${javaName(error)}`)) : called);
      }
    };
    const options = {
      propagation,
      readOnly,
      timeout: timeout && timeout * timeScale,
      noRollbackFor: noRollbackForAppError ? AppError : [],
    };
    if (propagation) decorate(Transactional(options), type, `call${index}`);
  }
  return type;
}

/** The operations from the spans, with each note put after the spans that had begun by its time. */
function traceOf(spans, notes) {
  const names = new Map();
  const nameOf = ({ attributes: { 'beanscope.tx.id': id } }) => (id ? names.get(id) : 'auto');
  const first = notes.filter(({ count }) => count === 0).map(({ text }) => text);
  const rest = spans.flatMap((span, index) => {
    if (span.event === 'tx.begin') names.set(span.attributes['beanscope.tx.id'], `tx${names.size + 1}`);
    const own = physical.test(span.event) ? [`${span.event.slice(3).replaceAll('_', '-')} ${nameOf(span)}`] : [];
    const after = notes
      .filter(({ count }) => count === index + 1)
      .map(({ text }) => (text.startsWith('insert') ? `${text} ${nameOf(span)}` : text));
    return [...own, ...after];
  });
  return [...first, ...rest];
}

/** Whether, by Spring's own trace, a row is written beside a suspended transaction that has written one. */
function needsTwoWriters({ trace }) {
  const writing = new Set();
  return trace.some((line) => {
    const [operation, ...rest] = line.split(' ');
    if (operation === 'commit' || operation === 'rollback') writing.delete(rest[0]);
    if (operation !== 'insert') return false;
    if ([...writing].some((other) => other !== rest[1])) return true;
    if (rest[1] !== 'auto') writing.add(rest[1]);
    return false;
  });
}

/** transactions.json and rollback-rules.json, on the database that `db` gives once the tests run. */
export function springTransactionSuite(db) {
  const definitions = () => ({ transactionManager: { value: db.manager } });
  const rows = async () => (await db.sql.query('select name from entry order by id')).map(({ name }) => name);

  test('the model behind the random trees agrees with the tables', () => {
    for (const one of programs.filter(({ id }) => !/timeout|read-only/.test(id))) {
      const { rows, error, ops, trace } = typeof one.modern === 'object' ? one.modern : one;
      expect(springResult(one.program), one.id).toEqual({ rows, error, ops, trace });
    }
  });

  test.each([...programs, ...deepTrees].map((one) => [one.id, one]))('%s', async (_, one) => {
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    const { rows: expectedRows, error: expectedError, ops, trace } = typeof one.modern === 'object' ? one.modern : one;
    const notes = [];
    let capture;
    const type = programClass(one.program, new SqlTemplate(db.dataSource), (text) =>
      notes.push({ text, count: capture.spans().length }),
    );
    const context = await started([type], definitions());
    capture = captureSpans();
    onTestFinished(capture.stop);
    const error = await context
      .getBean(type)
      .call0()
      .then(() => null, javaName);
    const spans = capture.spans();

    if (db.dataSource.dialect === 'sqlite' && needsTwoWriters({ trace })) {
      const refused = spans.find((span) => span.event === 'sql.statement' && span.failed);
      expect(refused.attributes['error.type']).toBe('CannotAcquireLockError');
      expect(await rows()).not.toContain('inner');
      return;
    }
    const found = traceOf(spans, notes);
    const foundOps = spans
      .filter(({ event }) => physical.test(event))
      .map(({ event }) => event.slice(3).replaceAll('_', '-'));
    expect({ rows: await rows(), error, ops: foundOps, trace: found }).toEqual({
      rows: expectedRows,
      error: expectedError,
      ops,
      trace,
    });
  });

  const errors = { Error };
  for (const [name, parent] of Object.entries(rules.errors)) errors[name] = classNamed(name, errors[parent]);
  const ofKind = (kind) => rules.cases.filter((one) => one.kind === kind).map((one) => [one.id, one]);

  async function withTxAdvice(type, methods) {
    const xml = `<bean id="subject" class="Subject"/><tx:advice id="advice"><tx:attributes>${methods}</tx:attributes></tx:advice>
      <aop:config><aop:advisor advice-ref="advice" pointcut="bean(subject)"/></aop:config>`;
    const context = await loaded({ 'app.xml': beans(xml) }, { types: { Subject: type } });
    await context.define('transactionManager', definitions().transactionManager).refresh();
    return context;
  }

  test.each([...ofKind('type-rule'), ...ofKind('name-rule')])(
    '%s',
    async (_, { kind, rollbackFor, noRollbackFor, outcome }) => {
      class Subject {
        async fail(error) {
          await db.sql.update('insert into entry (name) values (?)', [error.constructor.name]);
          throw error;
        }
      }
      const classes = (names) => names.map((name) => errors[name]);
      if (kind === 'type-rule')
        decorate(
          Transactional({ rollbackFor: classes(rollbackFor), noRollbackFor: classes(noRollbackFor) }),
          Subject,
          'fail',
        );
      const context = await (kind === 'type-rule'
        ? started([Subject], definitions())
        : withTxAdvice(
            Subject,
            `<tx:method name="*" rollback-for="${rollbackFor}" no-rollback-for="${noRollbackFor}"/>`,
          ));
      for (const name of Object.keys(outcome)) {
        const error = new errors[name]();
        await expect(context.getBean(Subject).fail(error)).rejects.toBe(error);
      }
      expect(await rows()).toEqual(Object.keys(outcome).filter((name) => outcome[name] === 'commit'));
    },
  );

  test.each(ofKind('method-name'))('%s', async (_, { patterns, winner }) => {
    const type = classNamed('Subject');
    for (const name of Object.keys(winner)) type.prototype[name] = async () => {};
    // The timeout tells which pattern's attributes were applied.
    const context = await withTxAdvice(
      type,
      patterns.map((pattern, index) => `<tx:method name="${pattern}" timeout="${100 + index}"/>`).join(''),
    );
    for (const [name, expected] of Object.entries(winner)) {
      const capture = captureSpans();
      await context.getBean(type)[name]();
      capture.stop();
      const [scope] = capture.spans('tx.scope');
      expect([expected].flat(), name).toContain(
        scope ? patterns[scope.attributes['beanscope.tx.timeout_s'] - 100] : null,
      );
    }
  });
}
