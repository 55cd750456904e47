import { expect, it } from 'vitest';
import { duration, nanosBetween, tickLabel } from './format.js';

it.each([
  [0, '0 ns'],
  [999, '999 ns'],
  [1234, '1.23 µs'],
  [999_600, '1 ms'],
  [59_990_000_000, '1 min 0 s'],
  [7_380e9, '2 h 3 min'],
  [-1_500_000, '−1.5 ms'],
])('writes %d ns as %s', (nanos, text) => {
  expect(duration(nanos)).toBe(text);
});

it('gives the ticks of a deep zoom enough digits to differ', () => {
  expect([1_500_001_000, 1_500_002_000].map((nanos) => tickLabel(nanos, 1000))).toEqual(['1.500001 s', '1.500002 s']);
});

it('keeps single nanoseconds between two instants', () => {
  expect(nanosBetween('1700000000000000001', '1700000000000000004')).toBe(3);
});
