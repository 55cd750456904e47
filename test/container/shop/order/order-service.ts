import { Controller, Service } from 'beanscope';

@Service()
export class OrderService {
  place() {}
}

@Controller('orders')
export class OrderController {}
