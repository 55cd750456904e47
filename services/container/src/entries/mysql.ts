export { MysqlDataSource, type MysqlOptions } from '../sql/mysql.js';
