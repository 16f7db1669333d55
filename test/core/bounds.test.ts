import { swr } from 'swr-memo';
import { describe, expect, test } from 'vitest';
import { jump, range, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

const keysOf = (cached) => [...cached.entries()].map((entry) => entry.key);

async function callAll(cached, keys) {
  for (const key of keys) await cached(key);
}

describe('maxEntries', () => {
  test('is 10,000 by default', async () => {
    const cached = swr((id) => id);
    await callAll(cached, range(10_500));
    expect(cached.stats()).toMatchObject({ entries: 10_000, evictions: 500 });
  });

  test('of Infinity keeps every one of 50,000 entries within reach', async () => {
    const { cached } = setup({ maxEntries: Infinity });
    const keys = range(50_000).map((id) => (id % 2 ? id / 4 : `key${id}`));
    for (const key of keys) cached.set([key], key);
    expect(keys.filter((key) => cached.peek(key)?.value !== key)).toEqual([]);
    cached.invalidate(keys[0]);
    expect(new Set(keysOf(cached))).toEqual(new Set(keys.slice(1)));
  });

  test('of 2 lets three keys load at once', async () => {
    const { cached, loads } = setup({ maxEntries: 2 });
    const calls = range(3).map((id) => cached(id));
    for (const load of loads) await load.resolve(load.args[0]);
    expect(await Promise.all(calls)).toEqual([0, 1, 2]);
    expect(keysOf(cached)).toEqual([1, 2]);
  });

  test.each([1, 2, 20])('of %i keeps the newest entry, however used the others are', async (maxEntries) => {
    const cached = swr((id) => id, { maxEntries });
    for (const id of range(100)) {
      await cached(id);
      expect(cached.peek(id).value).toBe(id);
      await cached(id);
    }
    expect(cached.stats().entries).toBe(maxEntries);
  });

  test('keeps reused entries through a scan, and peek is no use', async () => {
    const cached = swr((id) => id, { maxEntries: 100 });
    await callAll(cached, [...range(50), ...range(50), 'peeked']);
    cached.peek('peeked');
    await callAll(
      cached,
      range(1000).map((id) => `scan${id}`),
    );
    expect(keysOf(cached)).toEqual(expect.arrayContaining(range(50)));
    expect(cached.peek('peeked')).toBeUndefined();
  });

  test('follows a shift in popularity', async () => {
    const cached = swr((id) => id, { maxEntries: 100 });
    const next = range(90).map((id) => `next${id}`);
    for (const keys of [range(100), next]) for (const _ of range(5)) await callAll(cached, keys);
    expect(keysOf(cached)).toEqual(expect.arrayContaining(next));
  });

  test('gives an expired entry no second chance', async () => {
    const { cached } = setup({ maxEntries: 2 });
    cached.set(['used'], 1, { expireAfter: 5 });
    cached.set(['unused'], 2);
    await cached('used');
    jump(5);
    cached.set(['new'], 3);
    expect(keysOf(cached)).toEqual(['unused', 'new']);
    expect(cached.stats()).toMatchObject({ evictions: 0, expirations: 1 });
  });
});

describe('maxSize', () => {
  const create = () => swr((_key, size) => size, { key: (key) => key, maxSize: 10, sizeOf: (size) => size });

  test('evicts until the new value fits', async () => {
    const cached = create();
    for (const [key, size] of Object.entries({ a: 3, b: 3, c: 4, d: 6 })) await cached(key, size);
    expect(keysOf(cached)).toEqual(['c', 'd']);
  });

  test('evicts others for a value that has grown', async () => {
    const cached = create();
    await Promise.all([cached('a', 5), cached('b', 5)]);
    await cached.update('a', 10);
    expect(keysOf(cached)).toEqual(['a']);
  });

  test('returns a value that is too heavy, keeps it not, and drops only the one it outdates', async () => {
    const cached = create();
    await Promise.all([cached('a', 5), cached('b', 5)]);
    expect(await cached.update('a', 11)).toBe(11);
    expect(keysOf(cached)).toEqual(['b']);
  });
});
