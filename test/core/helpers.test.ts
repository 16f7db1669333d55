import { swr } from 'swr-memo';
import { describe, expect, test, vi } from 'vitest';
import { advance, flush, jump, range, START, setup, setupStale, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

test('set and peek make a plain cache of a wrapper whose function throws, and work detached', async () => {
  const { set, peek, invalidate, stats } = swr(() => {
    throw new Error('no lookup');
  });
  const before = stats();
  await set([7], 'v');
  const entry = { key: 7, status: 'fresh', ok: true, value: 'v' };
  expect(peek(7)).toEqual({ ...entry, storedAt: START, staleAt: Infinity, expiresAt: Infinity });
  expect(Object.isFrozen(peek(7))).toBe(true);
  await invalidate(7);
  expect(peek(7)).toBeUndefined();
  expect(stats()).toEqual(before);
});

test('withStatus says how the value came, with its times', async () => {
  const cached = swr(async () => 'v', { staleAfter: 10, expireAfter: 20 });
  const served = { value: 'v', storedAt: START, staleAt: START + 10, expiresAt: START + 20 };
  expect(await cached.withStatus()).toEqual({ ...served, status: 'miss' });
  expect(await cached.withStatus()).toEqual({ ...served, status: 'fresh' });
  jump(10);
  expect(await cached.withStatus()).toEqual({ ...served, status: 'stale' });
  await cached.idle();
  expect(cached.stats()).toEqual({
    ...{ entries: 1, hits: 1, staleHits: 1, misses: 1, joined: 0, loads: 2, refreshes: 1 },
    ...{ errors: 0, evictions: 0, expirations: 0, unkept: 0, storeErrors: 0, active: 0, queued: 0, failing: 0 },
  });
});

test('entries() gives fresh and stale entries, and survives writes inside the loop', async () => {
  const { cached } = setup();
  cached.set(['fresh'], 1);
  cached.set(['expired'], 2, { expireAfter: 5 });
  cached.set(['stale'], 3, { staleAfter: 5 });
  cached.set(['removed'], 4);
  jump(5);
  const seen = [];
  for (const { key, status } of cached.entries()) {
    seen.push([key, status]);
    cached.invalidate('removed');
    cached.invalidate(key);
    cached.set([key], 5);
  }
  expect(seen).toEqual([
    ['fresh', 'fresh'],
    ['stale', 'stale'],
  ]);
});

test('idle() waits for queued, running and fenced loads', async () => {
  const { cached, loads } = await setupStale();
  cached('k');
  const idle = watch(cached.idle());
  await flush();
  cached.invalidate('k');
  await flush();
  expect(idle.state).toBe('pending');
  await loads[0].reject('down');
  expect(idle.state).toBe('resolved');
});

describe('sweeping', () => {
  test('gc() removes what has expired and says how many', async () => {
    const { cached } = setup({ gcInterval: Infinity });
    for (const id of range(10)) cached.set([id], id, { expireAfter: id + 1 });
    await advance(4);
    expect(vi.getTimerCount()).toBe(0);
    expect([cached.gc(), cached.gc()]).toEqual([4, 0]);
    expect(cached.stats()).toMatchObject({ entries: 6, expirations: 4 });
  });

  test('has a timer only while something can expire', async () => {
    const { cached } = setup();
    const timersAfter = async (step) => {
      await step;
      await flush();
      return vi.getTimerCount();
    };
    expect(await timersAfter(cached.set(['lasting'], 1))).toBe(0);
    expect(await timersAfter(cached.set(['k'], 1, { expireAfter: '90s' }))).toBe(1);
    expect(await timersAfter(advance(60_000))).toBe(1);
    expect(await timersAfter(advance(60_000))).toBe(0);
    expect(cached.stats().entries).toBe(1);
    expect(await timersAfter(cached.set(['k'], 1, { expireAfter: '90s' }))).toBe(1);
    expect(await timersAfter(cached.invalidate('k'))).toBe(0);
  });

  test('sleeps until something can expire, and wakes for an earlier entry', async () => {
    const { cached } = setup();
    await cached.set(['late'], 1, { expireAfter: '90d' });
    await cached.set(['soon'], 1, { expireAfter: '5m' });
    await advance(300_000);
    expect(cached.stats().entries).toBe(1);
    let ticks = 0;
    for (; vi.getTimerCount(); ticks++) await vi.advanceTimersToNextTimerAsync();
    expect(ticks).toBeLessThan(6);
    expect(cached.stats()).toMatchObject({ entries: 0, expirations: 2 });
  });

  test('finds an entry that was stored behind a sweep in progress', async () => {
    const { cached } = setup({ gcInterval: 10, gcTimeout: 0 });
    for (const id of range(500)) cached.set([id], id, { expireAfter: id ? '1h' : 5 });
    await flush();
    vi.advanceTimersToNextTimer();
    cached.set([1], 1, { expireAfter: 50 });
    await advance(100);
    expect(cached.stats().entries).toBe(498);
  });

  test('yields after gcTimeout, and goes on', async () => {
    const { cached } = setup({ expireAfter: 5, gcInterval: 10, gcTimeout: 0 });
    for (const id of range(5000)) cached.set([id], id);
    await flush();
    vi.advanceTimersToNextTimer();
    expect(cached.stats().entries).toBeGreaterThan(0);
    expect(cached.stats().entries).toBeLessThan(5000);
    await advance(100);
    expect(cached.stats().entries).toBe(0);
  });

  test('every 10 ms loses none of 10,000 mixed entries, and close() leaves nothing running', async () => {
    const { cached, loads } = setup({ gcInterval: 10, maxEntries: Infinity });
    const lifetimes = [{}, { staleAfter: 0 }, { expireAfter: 25 }, { expireAfter: '1h' }];
    for (const id of range(10_000)) {
      cached.set([id], id, lifetimes[id % 4]);
      cached(id);
    }
    const misses = range(100).map((id) => cached(`cold${id}`));
    await advance(100);
    expect([...cached.entries()].map((entry) => entry.value)).toEqual(range(10_000).filter((id) => id % 4 !== 2));
    expect(cached.stats()).toMatchObject({ entries: 7500, active: 110, queued: 2490 });
    await cached.close();
    await Promise.all(loads.map((load) => load.resolve('v')));
    expect(new Set(await Promise.all(misses))).toEqual(new Set(['v']));
    expect(cached.stats()).toMatchObject({ entries: 0, active: 0, queued: 0, loads: 110 });
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('close', () => {
  test('sends later calls straight to the function, and is safe to repeat', async () => {
    let count = 0;
    const cached = swr(() => ++count);
    await cached();
    await cached.close();
    await cached[Symbol.asyncDispose]();
    await cached.set([], 'kept?');
    expect(await Promise.all([cached(), cached(), cached.update()])).toEqual([2, 3, 4]);
    expect(await cached.withStatus()).toMatchObject({ value: 5, status: 'miss' });
    expect(cached.peek()).toBeUndefined();
  });

  test('still answers a caller who joined a refresh', async () => {
    const { cached, loads } = await setupStale();
    await cached('k');
    await advance(900);
    const call = cached('k');
    await cached.close();
    await loads[0].resolve('new');
    expect(await call).toBe('new');
  });

  test('ends a refresh in the pause before its retry', async () => {
    const { cached, loads } = await setupStale({ retry: 1 });
    await cached('k');
    await flush();
    await loads[0].reject('down');
    await cached.close();
    await cached.idle();
    expect(vi.getTimerCount()).toBe(0);
  });
});

test('a load that starts after close(), for callers who came before it, is shared and not stored', async () => {
  const { cached, loads } = setup({ tags: () => ['t'] });
  cached('k');
  cached.invalidateTag('t');
  const late = [cached('k'), cached('k')];
  await cached.close();
  await loads[0].resolve('old');
  await loads[1].resolve('new');
  expect([await Promise.all(late), cached.peek('k'), cached.stats().entries]).toEqual([['new', 'new'], undefined, 0]);
});
