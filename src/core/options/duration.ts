import { type Check, refuse } from './checks.js';

const DURATION =
  /^(\d+(?:\.\d+)?|\.\d+|infinity)\s*(?:(ms|msecs?|milliseconds?)|(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?))?$/;
const UNITS: Record<string, number> = { s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5 };

function parse(text: string): number {
  const [, amount, , unit] = DURATION.exec(text.trim().toLowerCase()) ?? [];
  // Rounded to a microsecond, or '1.1s' would be 1100.0000000000002.
  return amount === 'infinity' ? Infinity : Math.round(Number(amount) * (unit ? UNITS[unit[0]] : 1) * 1e3) / 1e3;
}

function readDuration(given: unknown, name: string, orElse = ''): number {
  const milliseconds = typeof given === 'string' ? parse(given) : given;
  return typeof milliseconds === 'number' && milliseconds >= 0
    ? milliseconds
    : refuse(given, name, `a duration: milliseconds from 0, or like '30s' or '5m'${orElse}`, typeof given === 'number');
}

/** Reads a `Duration` as milliseconds. */
export const duration: Check<number> = (given, name) => readDuration(given, name);

export const positiveDuration: Check<number> = (given, name) =>
  duration(given, name) || refuse(given, name, 'a duration above 0', true);

const YEAR = 365 * UNITS.d;

/** A fake clock may stand near 0, where any short duration would match. */
const isTimestamp = (given: unknown): boolean =>
  typeof given === 'number' && given > 10 * YEAR && Math.abs(given - Date.now()) <= YEAR;

/** A `Date` may be of any realm. */
export const durationOrDate: Check<number | Date> = (given, name) => {
  const isDate = typeof given === 'object' && Object.prototype.toString.call(given) === '[object Date]';
  if (isTimestamp(given)) {
    throw new RangeError(`swr-memo: ${name} is ${given}, which is a point in time and no duration; use a Date`);
  }
  if (!isDate) return readDuration(given, name, '; or a Date');
  return Number.isNaN(Number(given)) ? refuse(`${given}`, name, 'a valid date', true) : (given as Date);
};
