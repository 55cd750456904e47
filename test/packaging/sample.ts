import { ApplicationContext, Autowired, Inject, ref, Service, Transactional, Value } from 'beanscope';
import { DataSourceTransactionManager, SqlTemplate } from 'beanscope/sql';
import { SqliteDataSource } from 'beanscope/sqlite';
import { startTracing } from 'beanscope/tracing';

const tracing = startTracing({ serviceName: 'sample' });

@Service()
@Inject(SqlTemplate)
class AccountService {
  @Autowired(() => AuditLog) audit!: AuditLog;
  @Value('${bank.limit:1000}', Number) limit!: number;
  constructor(private readonly sql: SqlTemplate) {}

  @Transactional()
  async withdraw(id: number, amount: number): Promise<void> {
    await this.sql.update('update account set balance = balance - ? where id = ?', [amount, id]);
    this.audit.lines.push(`${amount} of ${this.limit}`);
  }
}

@Service()
class AuditLog {
  lines: string[] = [];
}

const context = new ApplicationContext({ name: 'sample' });
context.register(AccountService, AuditLog);
context.define('dataSource', { class: SqliteDataSource, args: [{ filename: 'bank.db' }] });
context.define('sql', { class: SqlTemplate, args: [ref('dataSource')] });
context.define('transactionManager', { class: DataSourceTransactionManager, args: [ref('dataSource')] });
await context.refresh();
const sql = context.getBean(SqlTemplate);
await sql.execute('create table account (id integer, balance integer); insert into account values (1, 100)');
await context.getBean(AccountService).withdraw(1, 50);
console.log(await sql.queryForValue('select balance from account'), context.getBean(AuditLog).lines[0]);
await context.close();
await tracing.shutdown();
