import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { momentsOf, stateAt } from '../../dashboard/src/beans/replay.js';
import type { Bean, Comparison, Context, Page } from '../../shared/src/api.js';
import { details, eventually, flawsOf, textOf, useBrowser } from './support/page.js';
import { ask, type Service, startDemo } from './support/service.js';
import { first, type Subjects, subjectsOf, viewsOf } from './support/views.js';

const open = useBrowser();
let demo: Service;
let subjects: Subjects;
beforeAll(async () => {
  demo = await startDemo();
  subjects = await subjectsOf(demo);
});
afterAll(() => demo?.stop());

async function openHome() {
  const page = await open(demo.url);
  return { page, rowOf: ({ id }: { id: string }) => page.getByRole('row', { name: id.slice(0, 8) }).first() };
}

describe('from Home, two clicks tell', () => {
  it('why a start is slow', async () => {
    const { run, slowest } = subjects;
    const { page, rowOf } = await openHome();
    await rowOf(run)
      .getByRole('link', { name: /warning/ })
      .click();
    await page.getByRole('link', { name: 'Slow bean' }).click();
    await textOf(page.getByRole('row', { selected: true })).toContain(`create ${slowest.name}`);
  });

  it('why a start failed', async () => {
    const { page, rowOf } = await openHome();
    await rowOf(subjects.failed).getByRole('link', { name: 'Timeline' }).click();
    await textOf(details(page)).toMatch(/Root cause:\s+\w+/);
    const message = await details(page).locator('.lines').innerText();
    expect(message).not.toBe('');
    expect(subjects.failed.error?.message).toContain(message);
  });

  it('why a bean got a dependency', async () => {
    const { run, chooser } = subjects;
    const { beans, passedOver } = first(chooser.dependencies, 'primary choice', ({ reason }) => reason === 'primary');
    const { page, rowOf } = await openHome();
    await rowOf(run).getByRole('link', { name: 'Beans' }).click();
    await page.getByRole('link', { name: chooser.name, exact: true }).click();
    await textOf(page.getByRole('main')).toContain(
      `got ${beans[0]} because it is primary; passed over ${passedOver[0]}.`,
    );
  });

  it('which advice ran on a call, in what order and at what cost', async () => {
    const { beans, surprise } = subjects;
    const [type, method = ''] = surprise.name.split('.');
    const advisors = first(beans, 'advised bean', (bean) => bean.type?.endsWith(`.${type}`)).advisors.filter(
      ({ methods }) => methods.includes(method),
    );
    const { page } = await openHome();
    await page.getByRole('link', { name: 'Advice', exact: true }).click();
    await page.getByRole('link', { name: surprise.name, exact: true }).first().click();
    const chain = page.getByRole('region', { name: 'Advice on this call' }).getByRole('listitem');
    await eventually(() => chain.count()).toBeGreaterThan(1);
    const lines = await chain.allInnerTexts();
    for (const [index, line] of lines.entries())
      expect(line).toMatch(new RegExp(`^${index + 1}\\s[\\s\\S]+\\d (ns|µs|ms)$`));
    expect([...new Set(lines.map((line) => line.split(/\s+/)[1]))]).toEqual(advisors.map(({ name }) => name));
  });

  it('why a transaction rolled back, and who decided', async () => {
    const { name, rollback } = subjects.surprise;
    const { page } = await openHome();
    await page.getByRole('link', { name: 'Transactions', exact: true }).click();
    await page.getByRole('row', { name: 'Surprise rollback' }).first().getByRole('link', { name }).click();
    await textOf(page.getByRole('main')).toContain(
      `It rolled back because ${rollback?.decidedBy} threw ${rollback?.error?.type}`,
    );
    await textOf(page.getByRole('row', { name: 'Culprit' })).toContain(rollback?.decidedBy);
  });
});

it('compares the two good runs by default', async () => {
  const { added, rewired, slower } = await ask<Comparison>(
    demo,
    `/compare?base=${subjects.earlier.id}&target=${subjects.run.id}`,
  );
  const page = await open(`${demo.url}/compare`);
  for (const [change, bean] of Object.entries({
    Added: added[0],
    Rewired: rewired[0]?.bean,
    Slower: slower[0]?.bean,
  })) {
    await textOf(page.getByRole('row', { name: change }).first()).toContain(bean ?? `a bean that is ${change}`);
  }
  await page.getByRole('button', { name: 'Swap the runs' }).click();
  await textOf(page.getByRole('row', { name: 'Removed' }).first()).toContain(added[0]);
});

it.each(['earlier', 'failed'] as const)(
  'replays the %s run as the service does, at every stop of the slider',
  async (which) => {
    const path = `/contexts/${subjects[which].id}`;
    const { items: beans } = await ask<Page<Bean>>(demo, `${path}/beans`);
    const moments = momentsOf(await ask<Context>(demo, path), beans);
    expect(moments.length).toBeGreaterThan(beans.length);
    for (const { at, state } of moments) {
      const { items } = await ask<Page<Bean>>(demo, `${path}/beans?at=${at}`);
      const replayed = beans.map((bean) => [bean.name, stateAt(bean, at)]).filter(([, beanState]) => beanState);
      expect(replayed).toEqual(items.map((bean) => [bean.name, bean.state]));
      expect(state).toBe((await ask<Context>(demo, `${path}?at=${at}`)).state);
    }
  },
);

it('shows every view at its address, in both themes, with no serious accessibility flaw', {
  timeout: 180_000,
}, async () => {
  const page = await open(demo.url);
  for (const [view, address] of Object.entries(viewsOf(subjects))) {
    await page.goto(demo.url + address);
    await page.getByRole('heading', { level: 1 }).waitFor();
    await page.emulateMedia({ colorScheme: 'light' });
    expect(await flawsOf(page), view).toEqual([]);
    // Only colours differ between the themes.
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await flawsOf(page, ['color-contrast', 'link-in-text-block']), `${view}, dark`).toEqual([]);
    expect(await page.locator('.state').count(), view).toBe(0);
  }
});
