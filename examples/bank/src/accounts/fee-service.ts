import { Inject, Service, Transactional, Value } from 'beanscope';
import { AccountRepository } from './account-repository.js';

const feeAccount = 3;

@Service()
@Inject(AccountRepository)
export class FeeService {
  @Value('${bank.fee:250}') fee = 0;

  constructor(private readonly accounts: AccountRepository) {}

  @Transactional()
  async charge(id: number): Promise<void> {
    await this.accounts.deposit(feeAccount, this.fee);
    await this.accounts.withdraw(id, this.fee);
  }

  /** Reads what is committed, and not what the caller's transaction has changed. */
  @Transactional({ propagation: 'NOT_SUPPORTED' })
  async isDue(id: number): Promise<boolean> {
    return id !== feeAccount && (await this.accounts.findAll()).some((account) => account.id === id);
  }
}
