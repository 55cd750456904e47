import { Inject, PostConstruct, Repository } from 'beanscope';
import { SqlTemplate } from 'beanscope/sql';

export interface Account {
  id: number;
  name: string;
  /** In cents. */
  balance: number;
}

export class NoSuchAccountError extends Error {}
export class InsufficientFundsError extends Error {}

@Repository()
@Inject(SqlTemplate)
export class AccountRepository {
  constructor(private readonly sql: SqlTemplate) {}

  @PostConstruct()
  async createTables(): Promise<void> {
    await this.sql.execute(`
      create table if not exists account (id integer primary key, name text not null, balance integer not null);
      create table if not exists ledger (id integer primary key, note text not null);
      insert or ignore into account values (1, 'checking', 100000), (2, 'savings', 50000), (3, 'fees', 0);
    `);
  }

  findAll(): Promise<Account[]> {
    return this.sql.query<Account>('select id, name, balance from account order by id');
  }

  async deposit(id: number, amount: number): Promise<void> {
    const changed = await this.sql.update('update account set balance = balance + ? where id = ?', [amount, id]);
    if (changed === 0) throw new NoSuchAccountError(`There is no account ${id}.`);
  }

  async withdraw(id: number, amount: number): Promise<void> {
    const changed = await this.sql.update('update account set balance = balance - ? where id = ? and balance >= ?', [
      amount,
      id,
      amount,
    ]);
    if (changed === 0) throw new InsufficientFundsError(`Account ${id} cannot pay that much.`);
  }

  async note(text: string): Promise<void> {
    await this.sql.update('insert into ledger (note) values (?)', [text]);
  }
}
