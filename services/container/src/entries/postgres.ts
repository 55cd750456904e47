export { PostgresDataSource, type PostgresOptions } from '../sql/postgres.js';
