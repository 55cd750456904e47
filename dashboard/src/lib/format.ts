const UNITS = [
  [1e9, 's'],
  [1e6, 'ms'],
  [1e3, 'µs'],
] as const;

/** Nanoseconds to three significant digits, in the unit that keeps the number short. */
export function duration(nanos: number): string {
  if (nanos < 0) return `−${duration(-nanos)}`;
  const rounded = Number(nanos.toPrecision(3));
  if (rounded >= 60e9) {
    const seconds = Math.round(nanos / 1e9);
    if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
    return `${count(Math.floor(seconds / 3600))} h ${Math.floor((seconds % 3600) / 60)} min`;
  }
  for (const [size, unit] of UNITS) {
    if (rounded >= size) return `${Number((rounded / size).toPrecision(3))} ${unit}`;
  }
  return `${Math.round(nanos)} ns`;
}

/** An axis label, with as many digits as it takes to tell ticks `step` apart. */
export function tickLabel(nanos: number, step: number): string {
  if (nanos === 0) return '0';
  const [size, unit] = UNITS.find(([size]) => nanos >= size) ?? [1, 'ns'];
  const decimals = Math.max(0, Math.ceil(Math.log10(size / step) - 1e-9));
  return `${Number((nanos / size).toFixed(decimals))} ${unit}`;
}

const numbers = new Intl.NumberFormat('en');

export function count(value: number): string {
  return numbers.format(value);
}

export function plural(value: number, one: string, many = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export function percent(part: number, whole: number): string {
  if (whole <= 0 || part <= 0) return '0%';
  const share = Math.min(1, part / whole) * 100;
  return share < 1 ? '<1%' : `${Math.round(share)}%`;
}

export function toDate(unixNano: string): Date {
  return new Date(Number(BigInt(unixNano) / 1_000_000n));
}

/** `to - from`. Unix nanoseconds do not fit a double, but the distance between two of them does. */
export function nanosBetween(from: string, to: string): number {
  return Number(BigInt(to) - BigInt(from));
}

/** The time of day, with the date in front unless it is today. */
export function clock(date: Date, now = new Date()): string {
  const time = date.toLocaleTimeString('en-GB');
  if (date.toDateString() === now.toDateString()) return time;
  const year = date.getFullYear() === now.getFullYear() ? undefined : 'numeric';
  return `${date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short', year })}, ${time}`;
}

/** Keeps a huge value out of the layout engine. */
export function clip(text: string, length = 300): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function shortId(id: string): string {
  return id.slice(0, 8);
}

/** A dotted type without its package. */
export function simpleName(type: string): string {
  return type.slice(type.lastIndexOf('.') + 1);
}
