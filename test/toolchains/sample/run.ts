import { ApplicationContext } from 'beanscope';
import * as parts from './shop/parts.js';

export async function run(): Promise<string> {
  await using context = new ApplicationContext();
  // A bundle has no folder to scan.
  if (process.env.BUNDLED) context.scan([parts], { basePackage: 'shop' });
  else context.scan(new URL('shop', import.meta.url));
  await context.refresh();
  await context.publishEvent(new parts.Greeted());
  const greeter = context.getBean(parts.Greeter);
  return [...greeter.log, await greeter.greet()].join('; ');
}
