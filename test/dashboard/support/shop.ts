import { Attr } from '../../../shared/src/vocabulary.js';
import { type Sketch, step } from './spans.js';

const OUT_OF_STOCK: Sketch['error'] = ['OutOfStockError', 'only 2 left'];
const DOOM = {
  [Attr.rollbackCause]: 'error',
  [Attr.rollbackDecidedBy]: 'Stock.reserve',
  [Attr.rollbackErrorType]: 'OutOfStockError',
  [Attr.rollbackErrorMessage]: 'only 2 left',
};

const inTransaction = (id: string) => ({
  does: (event: Parameters<typeof step>[0], attributes = {}): Sketch =>
    step(event, event, { [Attr.txId]: id, ...attributes }),
  runs: (sql: string): Sketch => step('sql.statement', sql, { [Attr.txId]: id, [Attr.dbQueryText]: sql }, { ms: 0.4 }),
  call: (
    name: string,
    [propagation, action, outcome]: [string, string, string],
    children: Sketch[],
    more = {},
    error?: Sketch['error'],
  ): Sketch =>
    step(
      'tx.scope',
      `transaction ${name}`,
      {
        [Attr.txId]: id,
        [Attr.txName]: name,
        [Attr.txPropagation]: propagation,
        [Attr.txAction]: action,
        [Attr.txOutcome]: outcome,
        ...more,
      },
      { children, error },
    ),
});

/** A checkout with every kind of step: a savepoint, a suspension, and a swallowed failure that dooms it. */
export function checkout(): Sketch {
  const order = inTransaction('order');
  const audit = inTransaction('audit');
  const savepoint = { [Attr.txSavepoint]: 'sp1' };
  const steps = [
    order.does('tx.begin'),
    order.runs('insert into orders values (?)'),
    order.call(
      'Points.award',
      ['NESTED', 'nested', 'released'],
      [
        order.does('tx.savepoint', savepoint),
        order.runs('update points set total = total + ?'),
        order.does('tx.release_savepoint', savepoint),
      ],
    ),
    audit.call(
      'Audit.record',
      ['REQUIRES_NEW', 'began', 'committed'],
      [
        order.does('tx.suspend'),
        audit.does('tx.begin'),
        audit.runs('insert into audit values (?)'),
        audit.does('tx.commit'),
        order.does('tx.resume'),
      ],
      { [Attr.txSuspendedId]: 'order' },
    ),
    order.call(
      'Stock.reserve',
      ['REQUIRED', 'joined', 'marked-rollback-only'],
      [order.runs('select amount from stock')],
      DOOM,
      OUT_OF_STOCK,
    ),
    order.does('tx.rollback', DOOM),
  ];
  const surprise: Sketch['error'] = ['UnexpectedRollbackError', 'The transaction was marked rollback-only'];
  const owner = order.call(
    'Orders.place',
    ['REQUIRED', 'began', 'rolled-back'],
    steps,
    { ...DOOM, [Attr.rollbackUnexpected]: true },
    surprise,
  );
  return { name: 'POST /checkout', children: [owner], error: surprise };
}
