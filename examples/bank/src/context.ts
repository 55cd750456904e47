import { ApplicationContext, type ApplicationContextOptions, ref, value } from 'beanscope';
import { DataSourceTransactionManager, SqlTemplate } from 'beanscope/sql';
import { SqliteDataSource } from 'beanscope/sqlite';
import { loadXml } from 'beanscope/xml';

const here = new URL('.', import.meta.url);

/** The bank, wired by its decorators. */
export async function startBank(options: ApplicationContextOptions = {}): Promise<ApplicationContext> {
  const context = new ApplicationContext({ name: 'bank', ...options });
  for (const folder of ['accounts', 'payments', 'support']) context.scan(new URL(folder, here));
  context.define('dataSource', { class: SqliteDataSource, args: [{ filename: value('${bank.db:bank.db}') }] });
  context.define('sql', { class: SqlTemplate, args: [ref('dataSource')] });
  context.define('transactionManager', { class: DataSourceTransactionManager, args: [ref('dataSource')] });
  await context.refresh();
  return context;
}

/** The same classes, wired by Spring XML alone. */
export async function startBankFromXml(options: ApplicationContextOptions = {}): Promise<ApplicationContext> {
  const context = new ApplicationContext({ name: 'bank', classpath: here, ...options });
  await loadXml(context, new URL('../config/applicationContext.xml', here));
  await context.refresh();
  return context;
}
