import { AsyncLocalStorage } from 'node:async_hooks';
import { batched, swr } from 'swr-memo';
import { expect, test, vi } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { advance, delay, flush, range, START, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

/** A wrapper whose function notes the time and key of each load, and fails while the origin is down. */
function setupWarm(options) {
  const origin = { isDown: false, loads: [] };
  function load(key) {
    origin.loads.push([Date.now() - START, key]);
    return origin.isDown ? Promise.reject('down') : Date.now() - START;
  }
  const cached = swr(load, { staleAfter: 10_000, keepWarm: 35_000, onError() {}, ...options });
  return { cached, origin, times: () => origin.loads.map(([time]) => time) };
}

test('an entry is refreshed when it goes stale, until its key has not been called for keepWarm', async () => {
  const { cached, times } = setupWarm();
  await cached('k');
  await advance(100_000);
  expect(times()).toEqual([0, 10_000, 20_000, 30_000]);
  expect(await cached('k')).toBe(30_000);
  await advance(100_000);
  expect(times().slice(4)).toEqual([100_000, 110_000, 120_000, 130_000]);
});

test.each([
  ['a hit', (cached) => cached('k')],
  ['update', (cached) => cached.update('k')],
  ['refresh', (cached) => cached.refresh('k')],
  ['set', (cached) => cached.set(['k'], 'v')],
])('%s counts as a call', async (_, use) => {
  const { cached, times } = setupWarm();
  await cached('k');
  await advance(30_000);
  await use(cached);
  await advance(100_000);
  expect(times().at(-1)).toBe(60_000);
});

test('a token that is stale for its last minute keeps only its first caller waiting', async () => {
  const getToken = swr(() => delay(200), { staleAfter: '59m', expireAfter: '1h', keepWarm: '2h' });
  for (const _ of range(100)) {
    getToken();
    await advance(620_000);
  }
  expect(getToken.stats()).toMatchObject({ misses: 1, refreshes: 17 });
});

test('a failed refresh is tried again without a call, under backoff', async () => {
  const { cached, origin } = setupWarm({ keepWarm: Infinity });
  await cached('k');
  origin.isDown = true;
  await advance(600_000);
  expect(origin.loads.length).toBeLessThan(35);
  expect(cached.stats().failing).toBe(1);
  origin.isDown = false;
  await advance(31_000);
  expect(cached.peek('k').value).toBeGreaterThan(600_000);
});

test.each([
  ['staleAfter is 0', { staleAfter: 0 }, () => {}],
  ['markStale keeps coming', {}, (cached) => cached.markStale('k')],
])('a key is refreshed once a second if %s', async (_, options, write) => {
  const { cached, origin } = setupWarm(options);
  await cached('k');
  for (const _ of range(50)) {
    write(cached);
    await advance(100);
  }
  expect(origin.loads).toHaveLength(7);
});

test('an entry that is evicted, invalidated or expired is not brought back', async () => {
  const { cached, origin } = setupWarm({ maxEntries: 3 });
  for (const key of ['evicted', 'invalidated', 'kept']) await cached(key);
  await cached.set(['expired'], 'v', { expireAfter: 5000 });
  await cached.invalidate('invalidated');
  await advance(10_000);
  expect(origin.loads.slice(3)).toEqual([[10_000, 'kept']]);
  checkInvariants(cached);
});

test('each of many keys is refreshed at its own time', async () => {
  const staleAfter = (_, key) => 1000 + ((key * 7919) % 5000);
  const { cached, origin } = setupWarm({ staleAfter, keepWarm: Infinity });
  for (const key of range(300)) await cached(key);
  for (const key of range(100)) cached.invalidate(key * 3);
  await advance(6000);
  checkInvariants(cached);
  const first = new Map(
    origin.loads
      .slice(300)
      .map(([time, key]) => [key, time])
      .reverse(),
  );
  expect(first.size).toBe(200);
  for (const [key, time] of first) expect(time).toBe(staleAfter(0, key));
});

test('refreshes keep to concurrency, and idle() does not wait for one that is not due', async () => {
  const { cached } = setup({ staleAfter: 1000, keepWarm: '1h', concurrency: 2 });
  for (const key of range(5)) cached.set([key], 'old');
  await cached.idle();
  await advance(1000);
  expect(cached.stats()).toMatchObject({ active: 2, queued: 3 });
  await cached.close();
  await flush();
  expect(vi.getTimerCount()).toBe(0);
});

test('refreshes travel in batches, outside the context of any call', async () => {
  const request = new AsyncLocalStorage();
  const batches = [];
  const load = (ids) => batches.push([ids.length, request.getStore()]) && ids;
  const cached = swr(batched(load), { staleAfter: 1000, keepWarm: '1h' });
  await request.run('first', () => Promise.all(range(20).map((id) => cached(id))));
  // Fake timers run in the context of whoever advances them.
  await advance(1100);
  expect(batches).toEqual([
    [20, 'first'],
    [20, undefined],
  ]);
});

test.each([
  ['a scope', (tenant) => [batched((ids) => ids, { scope: () => tenant.getStore() }), {}]],
  ['key needs its caller', (tenant) => [(id) => id, { key: (id) => [tenant.getStore(), id] }]],
])('an entry is not kept warm, and there is a warning, for %s', async (cause, create) => {
  const tenant = new AsyncLocalStorage();
  const [fn, options] = create(tenant);
  const onError = vi.fn();
  const cached = swr(fn, { staleAfter: 1000, keepWarm: '1h', onError, ...options });
  await tenant.run('a', () => cached(1));
  await advance(5000);
  expect(cached.stats().loads).toBe(1);
  expect(onError.mock.calls).toMatchObject([[{ error: { message: expect.stringContaining(cause) } }]]);
});

test('jitter moves a batch as a whole, so that it stays one query', async () => {
  const load = vi.fn((ids) => ids);
  const cached = swr(batched(load), { staleAfter: '30s', keepWarm: '1h', jitter: 0.1 });
  await Promise.all(range(300).map((id) => cached(id)));
  expect(new Set([...cached.entries()].map(({ staleAt }) => staleAt)).size).toBeGreaterThan(1);
  await advance(600_000);
  expect(load.mock.calls.length).toSatisfy((queries) => queries >= 60 && queries < 90);
});
