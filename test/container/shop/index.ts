import { ComponentScan, Configuration } from 'beanscope';

export { OrderService } from './order/order-service.js';

@Configuration()
@ComponentScan('./order')
export class ShopConfig {}
