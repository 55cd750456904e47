import { Autowired, Inject, Service, Transactional } from 'beanscope';
import { PaymentGateway } from '../payments/gateways.js';
import { AccountRepository } from './account-repository.js';
import { FeeService } from './fee-service.js';
import { PayrollService } from './payroll-service.js';

export interface Transfer {
  from: number;
  to: number;
  amount: number;
}

@Service()
@Inject(AccountRepository, FeeService)
export class TransferService {
  @Autowired(() => PaymentGateway) gateway!: PaymentGateway;
  /** The two services need each other, which fields can do and constructors cannot. */
  @Autowired(() => PayrollService) payroll!: PayrollService;

  constructor(
    private readonly accounts: AccountRepository,
    private readonly fees: FeeService,
  ) {}

  /** Pays in first, so that a failed withdrawal leaves something to roll back. */
  @Transactional()
  async transfer({ from, to, amount }: Transfer): Promise<string> {
    await this.accounts.deposit(to, amount);
    await this.accounts.withdraw(from, amount);
    const receipt = this.gateway.receiptFor(`${from}>${to}:${amount}`);
    await this.accounts.note(receipt);
    return receipt;
  }

  /** Shows a classic mistake: catching the fee's error does not save the transaction that it has doomed. */
  @Transactional()
  async transferWithFee(transfer: Transfer): Promise<string> {
    const receipt = await this.transfer(transfer);
    if (await this.fees.isDue(transfer.from))
      await this.fees.charge(transfer.from).catch(() => this.accounts.note('fee waived'));
    return receipt;
  }

  /** Each payment stands or falls by itself. */
  @Transactional()
  async transferAll(transfers: readonly Transfer[]): Promise<boolean[]> {
    const paid: boolean[] = [];
    for (const transfer of transfers) paid.push(await this.payroll.pay(transfer).then(Boolean, () => false));
    return paid;
  }
}
