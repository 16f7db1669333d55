import { AsyncLocalStorage } from 'node:async_hooks';
import pLimit from 'p-limit';
import { swr } from 'swr-memo';
import { describe, expect, test } from 'vitest';
import { advance, delay, flush, range, setup, setupStale, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

/** Calls each key while it is stale. */
async function callStale(cached, ...keys) {
  for (const key of keys) {
    cached.set([key], 'old', { staleAfter: 0 });
    cached(key);
  }
  await flush();
}

const keysOf = (loads) => loads.map((load) => load.args[0]);

describe('concurrency', () => {
  test('caps refreshes at 10 by default, and never misses', async () => {
    const { cached, loads } = setup();
    await callStale(cached, ...range(500));
    expect(cached.stats()).toMatchObject({ active: 10, queued: 490 });
    await loads[0].resolve('new');
    expect(keysOf(loads)).toEqual(range(11));
    cached('cold');
    expect(loads).toHaveLength(12);
  });

  test('is shared through one p-limit instance', async () => {
    const concurrency = pLimit(1);
    const [first, second] = [setup({ concurrency }), setup({ concurrency })];
    await callStale(first.cached, 'k');
    await callStale(second.cached, 'k');
    expect(second.loads).toHaveLength(0);
    await first.loads[0].resolve('new');
    expect(second.loads).toHaveLength(1);
  });

  test.each([false, true])('survives clearQueue() with rejectOnClear: %s', async (rejectOnClear) => {
    const concurrency = pLimit({ concurrency: 1, rejectOnClear });
    const { cached, loads } = setup({ concurrency });
    await callStale(cached, 'a', 'b');
    concurrency.clearQueue();
    await loads[0].resolve('new');
    cached('b');
    await flush();
    expect(keysOf(loads)).toEqual(['a', 'b']);
  });

  test('survives clearQueue() while other work keeps the limit busy', async () => {
    const concurrency = pLimit(1);
    const { cached, loads } = setup({ concurrency });
    const work = () => concurrency(() => delay(100)).then(work);
    concurrency(() => delay(100));
    await callStale(cached, 'a', 'b');
    concurrency.clearQueue();
    for (const _ of range(5)) work();
    await advance(1000);
    await cached('b');
    await advance(1000);
    await loads[0].resolve('new');
    await advance(1000);
    expect(keysOf(loads)).toEqual(['a', 'b']);
  });

  test('asks a limit that is stuck for few further slots', async () => {
    const concurrency = pLimit(1);
    const { cached } = setup({ concurrency });
    concurrency(() => new Promise(() => {}));
    await callStale(cached, 'k');
    for (const _ of range(1000)) await Promise.all([cached('k'), advance(1000)]);
    expect(concurrency.pendingCount).toBeLessThan(15);
  });

  test("keeps p-limit's queue no longer than the table while the origin hangs", async () => {
    const concurrency = pLimit(1);
    const { cached } = setup({ concurrency, maxEntries: 10 });
    await callStale(cached, ...range(5000));
    expect(concurrency.pendingCount).toBeLessThanOrEqual(10);
  });
});

test('a refresh that finds a free slot has begun when its caller goes on', async () => {
  const { cached, loads } = await setupStale();
  expect([await cached('k'), loads.length]).toEqual(['old', 1]);
});

describe('a queued refresh', () => {
  test('starts at once for a caller who needs it, and runs only once', async () => {
    const { cached, loads } = setup({ concurrency: 1, expireAfter: 100 });
    await callStale(cached, 'blocker', 'k');
    await advance(100);
    const call = cached('k');
    await loads[1].resolve('new');
    expect(await call).toBe('new');
    await loads[0].resolve('new');
    expect(keysOf(loads)).toEqual(['blocker', 'k']);
  });

  test.each([
    ['invalidated', (cached) => cached.invalidate('k')],
    ['overwritten', (cached) => cached.set(['k'], 'new')],
    ['expired', () => advance(100)],
  ])('is dropped once its entry is %s', async (_, end) => {
    const { cached, loads } = setup({ concurrency: 1, expireAfter: 100 });
    await callStale(cached, 'blocker', 'k');
    await end(cached);
    await loads[0].resolve('new');
    await cached.idle();
    expect(loads).toHaveLength(1);
  });

  test('goes on from a copy if the caller has changed its argument since', async () => {
    const { cached, loads } = setup({ concurrency: 1 });
    const query = { page: 1 };
    await callStale(cached, 'blocker', query);
    query.page = 2;
    await loads[0].resolve('new');
    expect(loads[1].args).toEqual([{ page: 1 }]);
  });

  test('runs with the this and async context of its own call', async () => {
    const context = new AsyncLocalStorage();
    const seen = [];
    const cached = swr(
      async function (key) {
        seen.push([key, this, context.getStore()]);
      },
      { concurrency: 1, staleAfter: 0 },
    );
    for (const key of ['a', 'dropped', 'b']) {
      cached.set([key], 'old');
      context.run(key, () => cached.call(key, key));
      cached.invalidate('dropped');
    }
    await cached.idle();
    expect(seen).toEqual([
      ['a', 'a', 'a'],
      ['b', 'b', 'b'],
    ]);
  });
});

test("a loader passed with each call refreshes with the latest caller's", async () => {
  const cached = swr((_key, load) => load(), { key: (key) => key, staleAfter: 0 });
  await cached('k', () => 'first');
  expect(await cached('k', () => 'second')).toBe('first');
  await cached.idle();
  expect(cached.peek('k').value).toBe('second');
});

test('nested and recursive wrappers resolve with one slot between them', async () => {
  const options = { concurrency: pLimit(1), staleAfter: 0 };
  const fibonacci = swr(async (n) => (n < 2 ? n : (await fibonacci(n - 1)) + (await fibonacci(n - 2))), options);
  const outer = swr((n) => fibonacci(n), options);
  expect(await outer(10)).toBe(55);
  await fibonacci.clear();
  expect(await outer(10)).toBe(55);
  await Promise.all([outer.idle(), fibonacci.idle()]);
  expect(outer.stats().refreshes).toBe(1);
});

describe('waitUntil', () => {
  test('gets each refresh from the moment it is queued, as a promise that never rejects', async () => {
    const work = [];
    const { cached, loads } = setup({ concurrency: 1, waitUntil: (promise) => work.push(watch(promise)) });
    await callStale(cached, 'a', 'b', 'c');
    cached.invalidate('c');
    await loads[0].reject('down');
    expect(work.map(({ state }) => state)).toEqual(['resolved', 'pending', 'resolved']);
    await loads[1].resolve('new');
    expect(work[1]).toEqual({ state: 'resolved', value: undefined });
  });
});

describe('softTimeout', () => {
  async function setupWaiting(options) {
    const parts = await setupStale({ softTimeout: 50, ...options });
    return { ...parts, call: watch(parts.cached.withStatus('k')) };
  }

  test('gives the new value if it comes in time', async () => {
    const { loads, call } = await setupWaiting();
    await advance(49);
    await loads[0].resolve('new');
    expect(call.value).toMatchObject({ value: 'new', status: 'miss' });
  });

  test('gives the stale value if not, and the refresh goes on', async () => {
    const { cached, loads, call } = await setupWaiting();
    await advance(50);
    expect(call.value).toMatchObject({ value: 'old', status: 'stale' });
    await loads[0].resolve('new');
    expect(cached.peek('k').value).toBe('new');
  });

  test('of Infinity is plain stale-if-error', async () => {
    const { loads, call } = await setupWaiting({ softTimeout: Infinity });
    await advance(800);
    expect(call.state).toBe('pending');
    await loads[0].reject('down');
    expect(call.value.value).toBe('old');
  });

  test.each([
    ['expired', () => advance(950)],
    ['was invalidated', (cached) => cached.invalidate('k')],
  ])('does not fall back on a value that %s meanwhile', async (_, end) => {
    const { cached, loads, call } = await setupWaiting({ softTimeout: 920 });
    await end(cached);
    await advance(1000);
    expect(call.state).toBe('pending');
    await loads[0].reject('down');
    expect(call.error).toBe('down');
  });

  test('does not queue, since someone waits', async () => {
    const { cached, loads } = setup({ softTimeout: 50, concurrency: 1 });
    await callStale(cached, 'a', 'b');
    expect(loads).toHaveLength(2);
  });
});
