export { SqliteDataSource, type SqliteOptions } from '../sql/sqlite.js';
