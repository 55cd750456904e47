import { parseArgs } from 'node:util';
import { startTracing } from 'beanscope/tracing';
import { startBank, startBankFromXml } from './context.js';
import { listen } from './server.js';

const { values } = parseArgs({ options: { port: { type: 'string', default: '3000' }, xml: { type: 'boolean' } } });

const tracing = startTracing({ serviceName: 'bank' });
const context = await (values.xml ? startBankFromXml() : startBank());
const server = await listen(context, Number(values.port));

async function stop(): Promise<void> {
  await server.close();
  await context.close();
  console.log(`Spans: ${JSON.stringify(await tracing.shutdown())}`);
}
process.once('SIGINT', stop).once('SIGTERM', stop);
// Last, since whoever waits for this line may stop the bank at once.
console.log(`The bank is listening on ${server.url}`);
