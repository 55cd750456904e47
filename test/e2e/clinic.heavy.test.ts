import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, flawsOf, textOf, useBrowser } from '../dashboard/support/page.js';
import { ask, startService } from '../dashboard/support/service.js';
import { buildClinic, launchClinic } from '../support/clinic.js';

/** What the home page must say of each fault. */
const CAUSES = {
  'stuck-start': /Stuck start\s+.*on archive at "init archive\.takeLock"/,
  'stuck-close': /Stuck close\s+.*waiting on archive at "destroy archive"/,
  'blocked-thread': /held for .* in RotaService\.plan \(\S*rota-service\.js:\d+\)/,
  crashed: /RangeError: Patient \d+ has no address\. It began in ReminderJob\.printLabel/,
  'slow-import': /Loading \S*price-list\.js took .* imported by \S*tariffs\.js/,
  'serial-start': /insurer \(.*waited in turn.* A parallel start would save about/,
  // On a busy machine a booking may hold it long enough to be named second.
  'pool-wait': /AgendaService\.uploadInTransaction (and \S+ )?held the only connection.* so .* waited/,
  'long-transaction':
    /BookingService\.reserveAndApprove held a transaction .* the outgoing call POST \S+\/insurer\/approval/,
  'repeated-query': /AgendaService\.list ran "select \* from patient where id = \?" 30 times in one call/,
  'late-work': /BookingService\.cancel did not wait for the statement "insert into note values \(\?\)"/,
  'surprise-rollback': /BillingService\.invoice asked to commit and was rolled back: Patients\.spendVoucher had failed/,
  'skipped-method': /Auditing\.number .* never calls proceed\(\).* BillingService\.invoice did not run/,
  'self-call': /Insurer\.approve calls Insurer\.checkCover through this/,
};
const AT_ONCE = 3;

const open = useBrowser();
const cleanups = [];
beforeAll(buildClinic);
afterAll(() => Promise.all(cleanups.map((clean) => clean())));

async function run(days, faults, ...options) {
  const service = await startService(...options);
  const app = launchClinic(service, days, ...faults);
  cleanups.push(() => app.child.kill('SIGKILL'), service.stop);
  // One that is stuck never ends, and is looked at while it hangs.
  if (faults[0] === 'stuck-close') await app.prints(/Replies/);
  const ended = await (faults[0]?.startsWith('stuck') ? sleep(2000) : app.ended);
  return { url: service.url, ended };
}

describe('the home page names the cause of', () => {
  // The clinic mostly waits, so a few run side by side.
  const runs = new Map();
  beforeAll(() => {
    for (const [index, fault] of Object.keys(CAUSES).entries()) {
      const before = Promise.resolve([...runs.values()][index - AT_ONCE]);
      runs.set(
        fault,
        before.catch(() => {}).then(() => run(1, [fault])),
      );
    }
  });

  test.each(Object.entries(CAUSES))('%s', { timeout: 120_000 }, async (fault, words) => {
    const page = await open((await runs.get(fault)).url);
    await textOf(page.getByRole('region', { name: 'clinic' }).getByRole('list', { name: 'Findings' })).toMatch(words);
  });

  test('pool-wait, and the pages of the holder and of one who waited show it', async () => {
    const service = await runs.get('pool-wait');
    const page = await open(service.url);
    await page.getByRole('link', { name: 'Long transaction' }).click();
    await textOf(page.getByRole('main')).toContain('AgendaService.uploadInTransaction held a transaction open');
    await textOf(page.getByRole('row', { name: 'Outgoing call' })).toMatch(/POST \S+\/archive/);

    const { items } = await ask(service, '/transactions?name=BookingService.reserve');
    const [{ traceId, spanId }] = items.toSorted((a, b) => b.durationNanos - a.durationNanos);
    await page.goto(`${service.url}/transactions/${traceId}/${spanId}`);
    await textOf(page.getByRole('row', { name: 'Wait for a connection' })).toContain('held by AgendaService.upload');
    expect(await flawsOf(page)).toEqual([]);
  });
});

test('with no fault planted, under load, there is no finding', { timeout: 180_000 }, async () => {
  // On a busy machine, loading Express or fetch does take much of the start.
  const { url, ended } = await run(30, [], '--threshold', 'slow-import=5s,dominant-bean=5s');
  expect(ended).toMatchObject({ code: 0, stderr: '', stdout: expect.not.stringContaining("'500'") });
  const page = await open(url);
  await page.getByRole('region', { name: 'clinic' }).getByRole('link').first().click();
  await textOf(page.getByRole('region', { name: 'Findings' })).toContain('Nothing looks wrong in this run.');
  const booking = page.getByRole('row', { name: 'POST /appointments' }).getByRole('cell');
  await eventually(async () => (await booking.allInnerTexts()).slice(0, 3)).toEqual(['POST /appointments', '960', '0']);
  await textOf(page.getByRole('region', { name: /Contested/ })).toMatch(/textNotifier.*primary.*letterNotifier/s);
});
