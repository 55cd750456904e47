export { DataSource, DataSourceTransactionManager } from '../sql/data-source.js';
export {
  BadSqlGrammarError,
  CannotAcquireLockError,
  CannotGetConnectionError,
  CannotSerializeTransactionError,
  ConcurrencyFailureError,
  DataAccessError,
  DataAccessResourceFailureError,
  DataIntegrityViolationError,
  DeadlockLoserDataAccessError,
  DuplicateKeyError,
  EmptyResultDataAccessError,
  IncorrectResultSizeDataAccessError,
  InvalidDataAccessApiUsageError,
  QueryTimeoutError,
} from '../sql/errors.js';
export { type Row, type RowMapper, SqlDaoSupport, SqlTemplate } from '../sql/template.js';
// Also here, since it is most often made beside a DataSourceTransactionManager.
export { TransactionTemplate } from '../transaction/template.js';
