export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

const UNITS: [name: string, length: number][] = [
  ['d', 24 * HOUR],
  ['h', HOUR],
  ['m', MINUTE],
  ['s', SECOND],
];

// Making a formatter costs far more than using one.
const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

/** As in 12.5K. */
export const compact = (count: number): string => COMPACT.format(count);

export const whole = (count: number): string => WHOLE.format(count);

export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A share near 0 or 1 gets a decimal, since 99% and 99.9% are ten times apart in misses. */
export function percent(share: number): string {
  const isNearEnd = share < 0.02 || share > 0.98;
  return `${Number((share * 100).toFixed(isNearEnd ? 1 : 0))}%`;
}

/** A rounded duration, to be read. */
export function timeSpan(milliseconds: number): string {
  const [unit, length] = UNITS.find(([, length]) => milliseconds >= length) ?? ['ms', 1];
  const amount = milliseconds / length;
  return `${Number(amount.toFixed(amount < 10 ? 1 : 0))} ${unit === 'm' ? 'min' : unit}`;
}

/** An exact duration, as an option takes it. */
export function durationText(milliseconds: number): string {
  const isWhole = ([, length]: [string, number]): boolean => milliseconds >= length && milliseconds % length === 0;
  const [unit, length] = UNITS.find(isWhole) ?? (milliseconds >= SECOND ? ['s', SECOND] : ['ms', 1]);
  return `${milliseconds / length}${unit}`;
}

/** The result is a copy, because a slice would keep the whole of a long text alive. */
export const cutShort = (text: string, length: number): string =>
  text.length > length ? [...text.slice(0, length - 1), '…'].join('') : text;
