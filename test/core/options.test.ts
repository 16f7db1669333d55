import { swr } from 'swr-memo';
import { expect, test } from 'vitest';
import { START, useFakeTime } from '../support/origin.js';

useFakeTime();

const fn = async () => 'v';

test.each([
  [250, 250],
  ['250', 250],
  ['250ms', 250],
  ['250 Milliseconds', 250],
  ['1.1s', 1100],
  ['.5 sec', 500],
  [' 5 Minutes\n', 300_000],
  ['5M', 300_000],
  ['1.5h', 5_400_000],
  ['1 HOUR', 3_600_000],
  ['30d', 2_592_000_000],
  ['2 weeks', 1_209_600_000],
  [Infinity, Infinity],
  ['Infinity', Infinity],
  [undefined, Infinity],
])('the duration %o is %d ms', async (expireAfter, milliseconds) => {
  const cached = swr(fn, { expireAfter });
  await cached();
  expect(cached.peek().expiresAt - START).toBe(milliseconds);
});

test.each([
  [{ ttl: 5 }, TypeError, /unknown option ttl; did you mean expireAfter/],
  [{ maxAge: 5 }, TypeError, /unknown option maxAge; did you mean expireAfter/],
  [{ staleafter: 5 }, TypeError, /unknown option staleafter; did you mean staleAfter/],
  [{ retry: { count: 1, wait: 5 } }, TypeError, /unknown option retry.wait; use count, delay, when/],
  [{ staleAfter: -1 }, RangeError, /staleAfter must be a duration.*got -1/],
  [{ expireAfter: Number.NaN }, RangeError, /expireAfter must be a duration.*got NaN/],
  [{ expireAfter: '' }, TypeError, /expireAfter must be a duration.*got ""/],
  [{ expireAfter: '1 month' }, TypeError, /got "1 month"/],
  [{ expireAfter: '1,5h' }, TypeError, /got "1,5h"/],
  [{ expireAfter: null }, TypeError, /got null/],
  [{ staleAfter: '1m', expireAfter: 60_000 }, RangeError, /staleAfter must be below expireAfter.*got "1m"/],
  [{ errorStaleAfter: 5 }, RangeError, /errorStaleAfter must be below errorExpireAfter/],
  [{ timeout: 0 }, RangeError, /timeout must be a duration above 0/],
  [{ gcInterval: 0 }, RangeError, /gcInterval/],
  [{ concurrency: 0 }, RangeError, /concurrency must be a whole number from 1; got 0/],
  [{ maxEntries: 1.5 }, RangeError, /maxEntries/],
  [{ maxEntries: '10' }, TypeError, /maxEntries/],
  [{ jitter: 2 }, RangeError, /jitter must be a number from 0 to 1/],
  [{ retry: -1 }, RangeError, /retry must be/],
  [{ retry: {} }, TypeError, /retry.count must be/],
  [{ backoff: true }, TypeError, /backoff must be/],
  [{ background: 'no' }, TypeError, /background must be true or false/],
  [{ key: 'id' }, TypeError, /key must be a function/],
  [{ maxSize: 5 }, TypeError, /sizeOf must be given with maxSize/],
  [{ sizeOf: () => 1 }, TypeError, /maxSize must be given with sizeOf/],
  [{ version: { check: fn } }, TypeError, /version.every must be/],
  [{ store: {}, name: 'n' }, TypeError, /store must be/],
  [{ store: { open: fn } }, TypeError, /name must be given with store/],
  [5, TypeError, /options must be an object/],
])('swr() refuses %o', (options, type, message) => {
  expect(() => swr(fn, options)).toThrow(type);
  expect(() => swr(fn, options)).toThrow(message);
});

test('swr() refuses what is not a function', () => {
  expect(() => swr(fn())).toThrow('first argument of swr must be a function; got [object Promise]');
});
