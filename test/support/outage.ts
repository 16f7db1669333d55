// Simulates an outage, and checks the ninth promise and the bound on recovery.

import { swr } from 'swr-memo';
import { expect } from 'vitest';
import { advance, range } from './origin.js';

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const BACKGROUND_LIMIT = 30 * SECOND;
const CONCURRENCY = 10;

export const FAILURES = { throws: () => Promise.reject('down'), hangs: () => new Promise(() => {}) };

/** Keys that are called every so often, or only once under `keepWarm`. A value is the time of its load. */
export async function setupService({ keys, staleAfter, every, keepWarm, ...options }) {
  const origin = { fail: undefined, loadedAt: [] };
  function load(key) {
    origin.loadedAt.push(Date.now());
    return origin.fail?.(key) ?? Date.now();
  }
  const cached = swr(load, { staleAfter, keepWarm: keepWarm ? Infinity : 0, onError() {}, ...options });
  await Promise.all(range(keys).map((key) => cached(key)));

  async function run(duration) {
    for (const end = Date.now() + duration; Date.now() < end; ) {
      if (!keepWarm) for (const key of range(keys)) cached(key);
      await advance(keepWarm ? duration : Math.min(every, end - Date.now()));
    }
  }
  const oldest = () => Math.min(...[...cached.entries()].map(({ storedAt }) => storedAt));
  return { cached, origin, run, oldest };
}

const countWithin = (times, start) => times.filter((time) => time >= start && time < start + HOUR).length;

/** The outage begins when the keys go stale. */
export async function checkOutage({ failure, length, ...service }) {
  const { keys, staleAfter, every, keepWarm } = service;
  const { origin, run, oldest } = await setupService(service);
  origin.fail = FAILURES[failure];
  await advance(staleAfter - 1);
  const start = Date.now() + 1;
  await run(length);

  const soundPause = keepWarm ? staleAfter : Math.ceil(staleAfter / every) * every;
  const soundLoads = range(Math.ceil((length + HOUR) / soundPause)).map((round) => start + round * soundPause);
  // Behind hung loads, the queue spreads one round of refreshes over many hours.
  const queueTime = failure === 'hangs' ? Math.ceil(keys / CONCURRENCY) * BACKGROUND_LIMIT : 0;
  for (let from = start; from === start || from + HOUR <= start + length; from += HOUR / 4) {
    const rounds = Math.max(countWithin(soundLoads, from), +((from - start) % soundPause < queueTime));
    expect(countWithin(origin.loadedAt, from)).toBeLessThanOrEqual(2 * keys * rounds + 50);
  }

  const backAt = Date.now();
  origin.fail = undefined;
  await run(Math.min(length, staleAfter) + MINUTE + (keepWarm ? 0 : 2 * every));
  expect(oldest()).toBeGreaterThanOrEqual(backAt);
}

/** Every combination of the lists, as an object with their names. */
export const combinations = (lists) =>
  Object.entries(lists).reduce(
    (all, [name, values]) => all.flatMap((one) => values.map((value) => ({ ...one, [name]: value }))),
    [{}],
  );
