import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { serve } from '@hono/node-server';
import type { ApplicationContext } from 'beanscope';
import { beanscope } from 'beanscope/hono';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { AccountRepository, InsufficientFundsError, NoSuchAccountError } from './accounts/account-repository.js';
import { type Transfer, TransferService } from './accounts/transfer-service.js';
import { BeanCensus } from './support/bean-census.js';
import { CallStatistics } from './support/call-statistics.js';

function transferFrom(body: unknown): Transfer {
  const { from, to, amount } = (body ?? {}) as Transfer;
  if ([from, to, amount].every((number) => Number.isSafeInteger(number) && number > 0)) return { from, to, amount };
  throw new HTTPException(400, { message: 'Send { "from": 1, "to": 2, "amount": 500 }, with the amount in cents.' });
}

export function bankApp(context: ApplicationContext): Hono {
  const transfers = context.getBean(TransferService);
  const app = new Hono();
  const bodyOf = (request: { json(): Promise<unknown> }): Promise<unknown> => request.json().catch(() => undefined);
  app.use(beanscope(context));
  app.get('/accounts', async (c) => c.json(await context.getBean(AccountRepository).findAll()));
  app.post('/transfers', async (c) => c.json({ receipt: await transfers.transfer(transferFrom(await bodyOf(c.req))) }));
  app.post('/transfers/with-fee', async (c) =>
    c.json({ receipt: await transfers.transferWithFee(transferFrom(await bodyOf(c.req))) }),
  );
  app.post('/payroll', async (c) =>
    c.json({ paid: await transfers.transferAll([await bodyOf(c.req)].flat().map(transferFrom)) }),
  );
  app.get('/status', (c) =>
    c.json({ beans: context.getBean(BeanCensus).names, calls: context.getBean(CallStatistics).byMethod }),
  );
  app.onError((error, c) => {
    const status =
      error instanceof InsufficientFundsError
        ? 409
        : error instanceof NoSuchAccountError
          ? 404
          : error instanceof HTTPException
            ? error.status
            : 500;
    return c.json({ error: error.message }, status);
  });
  return app;
}

export async function listen(
  context: ApplicationContext,
  port: number,
): Promise<{ url: string; close(): Promise<void> }> {
  const server = serve({ fetch: bankApp(context).fetch, port, hostname: '127.0.0.1' });
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((resolve) => server.close(() => resolve())),
  };
}
