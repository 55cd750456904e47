import { Autowired, Component, Primary, Profile } from 'beanscope';
import { SigningKey } from './signing-key.js';

export abstract class PaymentGateway {
  @Autowired(SigningKey) key!: SigningKey;

  abstract receiptFor(payment: string): string;
}

@Component()
export class WireGateway extends PaymentGateway {
  receiptFor(payment: string): string {
    return `wire-${this.key.sign(payment)}`;
  }
}

@Component()
@Primary()
@Profile('cards')
export class CardGateway extends PaymentGateway {
  receiptFor(payment: string): string {
    return `card-${this.key.sign(payment)}`;
  }
}
