import { swr } from 'swr-memo';
import { afterEach, beforeEach, vi } from 'vitest';

export const START = Date.UTC(2030, 0, 1);

export function useFakeTime() {
  beforeEach(() => {
    vi.useFakeTimers({ now: START, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  });
  afterEach(() => {
    vi.useRealTimers();
  });
}

/** Lets every promise that can settle do so. */
export const flush = () => new Promise((resolve) => setImmediate(resolve));

export async function advance(milliseconds) {
  await flush();
  await vi.advanceTimersByTimeAsync(milliseconds);
  await flush();
}

export const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Moves the clock and fires no timer, as a blocked event loop or a suspended machine does. */
export const jump = (milliseconds) => vi.setSystemTime(Date.now() + milliseconds);

/** A function whose calls are settled by the test. */
export function createOrigin() {
  const loads = [];
  function fn(...args) {
    return new Promise((resolve, reject) => {
      const settling = (settle) => (result) => {
        settle(result);
        return flush();
      };
      loads.push({ args, self: this, resolve: settling(resolve), reject: settling(reject) });
    });
  }
  return { fn, loads };
}

/** A wrapper over such a function, and the failures that it has reported. */
export function setup(options = {}) {
  const { fn, loads } = createOrigin();
  const errors = [];
  const cached = swr(fn, { onError: (event) => errors.push(event), ...options });
  return { cached, loads, errors };
}

/** The same, with the key 'k' stale and holding 'old'. It expires 900 ms from now. */
export async function setupStale(options = {}) {
  const parts = setup({ staleAfter: 100, expireAfter: 1000, ...options });
  await parts.cached.set(['k'], 'old');
  await advance(100);
  return parts;
}

/** A view of a promise that can be read while it is pending. */
export function watch(promise) {
  const seen = { state: 'pending' };
  promise.then(
    (value) => Object.assign(seen, { state: 'resolved', value }),
    (error) => Object.assign(seen, { state: 'rejected', error }),
  );
  return seen;
}

export const range = (length) => Array.from({ length }, (_, index) => index);
