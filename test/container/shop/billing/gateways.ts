import { Repository } from 'beanscope';

export class Gateway {}
export class CardGateway extends Gateway {}

@Repository()
export default class InvoiceStore {}
