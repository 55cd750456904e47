import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Backlog } from '../../services/container/src/recorder/worker/backlog.js';

function ringOf(records) {
  const ring = { left: records, pieces: 0 };
  const backlog = new Backlog((most) => {
    ring.pieces++;
    ring.left = Math.max(0, ring.left - most);
    return ring.left === 0;
  });
  return { ring, backlog };
}

test('the loop turns between the pieces of a backlog, however often the worker is woken', async () => {
  const { ring, backlog } = ringOf(5000);
  const leftAtReport = [];
  const report = () => leftAtReport.push(ring.left);
  for (let wake = 0; wake < 10; wake++) backlog.catchUp(report);
  expect(ring.pieces).toBe(1);
  await setImmediate();
  expect(ring.pieces).toBe(2);
  while (ring.left > 0) await setImmediate();
  expect(leftAtReport).toEqual([0]);
});

test('an app that never lets the worker catch up is still reported on', async () => {
  const { ring, backlog } = ringOf(Infinity);
  await new Promise((resolve) => backlog.catchUp(resolve));
  expect(ring.left).toBe(Infinity);
  ring.left = 0;
});

test('a report that was put off does not follow the last one', async () => {
  const { ring, backlog } = ringOf(3000);
  let reports = 0;
  backlog.catchUp(() => reports++);
  backlog.forgetWaiting();
  while (ring.left > 0) await setImmediate();
  expect(reports).toBe(0);
});
