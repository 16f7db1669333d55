import { swr } from 'swr-memo';
import { describe, expect, test, vi } from 'vitest';
import { advance, flush, jump, range, START, setup, setupStale, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

describe('a miss', () => {
  test('loads once for all concurrent callers', async () => {
    const { cached, loads } = setup();
    const calls = range(100).map(() => cached('k'));
    await loads[0].resolve('v');
    expect(await Promise.all(calls)).toEqual(range(100).map(() => 'v'));
    expect(await cached('k')).toBe('v');
    expect(loads).toHaveLength(1);
    expect(cached.stats()).toMatchObject({ misses: 100, joined: 99, hits: 1, loads: 1, entries: 1 });
  });

  test.each([0, false, '', null, undefined, Number.NaN, {}])('caches %o, by reference', async (value) => {
    const fn = vi.fn(async () => value);
    const cached = swr(fn);
    expect(await cached()).toBe(value);
    expect(await cached()).toBe(value);
    expect(fn).toHaveBeenCalledTimes(1);
  });

  test('takes a plain value or a thenable, and turns a throw into a rejection', async () => {
    expect(await swr(() => 1)()).toBe(1);
    // biome-ignore lint/suspicious/noThenProperty: a thenable is the subject
    expect(await swr(() => ({ then: (resolve) => resolve(2) }))()).toBe(2);
    const thrown = swr(() => {
      throw undefined;
    })();
    await expect(thrown).rejects.toBeUndefined();
  });

  test('forwards this and the name, and leaves this out of the key', async () => {
    const cached = swr(async function whose(_id) {
      return this?.owner;
    });
    expect([cached.name, cached.length]).toEqual(['whose', 1]);
    expect(await cached.call({ owner: 'a' }, 1)).toBe('a');
    expect(await cached.call({ owner: 'b' }, 1)).toBe('a');
    expect(await cached.update.call({ owner: 'c' }, 1)).toBe('c');
    expect(await cached.withStatus.call({ owner: 'd' }, 2)).toMatchObject({ value: 'd' });
  });
});

describe('a fresh entry', () => {
  test.each([{}, { staleAfter: 100 }, { expireAfter: 200 }, { staleAfter: 100, expireAfter: 200 }])(
    'put in with set and %o is served with no load',
    async (lifetimes) => {
      const { cached, loads } = setup();
      await cached.set(['k'], 'v', lifetimes);
      await advance(99);
      expect(await cached('k')).toBe('v');
      await flush();
      expect(loads).toHaveLength(0);
    },
  );

  test('with no deadline needs no clock', async () => {
    const cached = swr(async () => 'v');
    await cached();
    const now = vi.spyOn(Date, 'now');
    await cached();
    expect(now).not.toHaveBeenCalled();
    now.mockRestore();
  });

  test('counts its lifetimes from the end of the load', async () => {
    const { cached, loads } = setup({ staleAfter: 100, expireAfter: 200 });
    cached('k');
    await advance(500);
    await loads[0].resolve('v');
    expect(cached.peek('k')).toMatchObject({ storedAt: START + 500, staleAt: START + 600, expiresAt: START + 700 });
  });
});

describe('a stale entry', () => {
  test('answers three calls and is refreshed once', async () => {
    const { cached, loads } = await setupStale();
    expect([await cached('k'), await cached('k'), await cached('k')]).toEqual(['old', 'old', 'old']);
    await flush();
    await loads[0].resolve('new');
    expect(await cached('k')).toBe('new');
    expect(loads).toHaveLength(1);
  });

  test('answers 1,000 calls at once while its refresh hangs', async () => {
    const { cached, loads } = await setupStale();
    expect(new Set(await Promise.all(range(1000).map(() => cached('k'))))).toEqual(new Set(['old']));
    await flush();
    expect(loads).toHaveLength(1);
  });

  test('is every entry with staleAfter 0', async () => {
    let version = 0;
    const cached = swr(async () => ++version, { staleAfter: 0 });
    for (const expected of [1, 1, 2, 3]) {
      expect(await cached()).toBe(expected);
      await cached.idle();
    }
  });

  test('is not refreshed with background: false', async () => {
    const { cached, loads } = await setupStale({ background: false, softTimeout: 50 });
    expect(await cached('k')).toBe('old');
    await advance(900);
    expect(loads).toHaveLength(0);
    cached('k');
    expect(loads).toHaveLength(1);
  });

  test('is one stored after the time that the clock now shows', async () => {
    const { cached } = setup({ expireAfter: '1h' });
    await cached.set(['k'], 'v');
    jump(-1);
    expect(cached.peek('k').status).toBe('stale');
  });
});

describe('an expired entry', () => {
  test('makes the caller wait, from the very millisecond and though no timer ran', async () => {
    const { cached, loads } = await setupStale();
    jump(900);
    const call = watch(cached('k'));
    await flush();
    expect(call.state).toBe('pending');
    await loads[0].resolve('new');
    expect(call.value).toBe('new');
  });

  test.each([0, new Date(0)])('is what expireAfter %o makes at once, and the old entry goes', async (lifetime) => {
    const cached = swr(async () => 'new', { expireAfter: () => lifetime });
    await cached.set([], 'old', { expireAfter: '1h' });
    expect(await cached.update()).toBe('new');
    expect(cached.stats().entries).toBe(0);
  });
});

describe('lifetime functions', () => {
  test('refresh a token from a minute before its expiry, and never serve it after', async () => {
    const { cached, loads } = setup({
      staleAfter: (token) => new Date(token.expiresAt - 60_000),
      expireAfter: (token) => new Date(token.expiresAt),
    });
    const token = { expiresAt: START + 600_000 };
    cached();
    await loads[0].resolve(token);
    await advance(539_999);
    expect(await cached.withStatus()).toMatchObject({ status: 'fresh' });
    await advance(1);
    expect(await cached()).toBe(token);
    await flush();
    await loads[1].reject(new Error('down'));
    await advance(60_000);
    const call = cached();
    await loads[2].reject(new Error('still down'));
    await expect(call).rejects.toThrow('still down');
  });

  test('get the arguments, and a stale time past the expiry means never', async () => {
    const cached = swr(async () => 5, { staleAfter: (value, factor) => `${value * factor}s`, expireAfter: '10s' });
    await Promise.all([cached(1), cached(3)]);
    expect([cached.peek(1).staleAt, cached.peek(3).staleAt]).toEqual([START + 5000, Infinity]);
  });

  const fail = () => {
    throw new Error('broken');
  };
  test.each([
    { staleAfter: fail },
    { staleAfter: async () => fail() },
    { expireAfter: () => 'soon' },
    { expireAfter: () => -1 },
    { expireAfter: () => undefined },
    { expireAfter: () => new Date(Number.NaN) },
    { tags: fail },
    { tags: () => 'tag' },
    { tags: () => [1] },
    { maxSize: 5, sizeOf: fail },
    { maxSize: 5, sizeOf: () => Number.NaN },
  ])('that fail (%o) cost the caller nothing, and are reported', async (options) => {
    const { cached, loads, errors } = setup(options);
    const call = cached('k');
    await loads[0].resolve('v');
    expect(await call).toBe('v');
    expect(cached.peek('k')).toBeUndefined();
    expect(errors).toMatchObject([{ source: 'hook', key: 'k' }]);
  });

  test('jitter shortens the stale time by at most its share, and never the expiry', async () => {
    const cached = swr(async (id) => id, { staleAfter: 1000, expireAfter: 2000, jitter: 0.25 });
    await Promise.all(range(200).map((id) => cached(id)));
    const spans = [...cached.entries()].map((entry) => entry.staleAt - START);
    expect(Math.min(...spans)).toBeGreaterThanOrEqual(750);
    expect(Math.max(...spans)).toBeLessThanOrEqual(1000);
    expect(new Set(spans).size).toBeGreaterThan(50);
    expect(new Set([...cached.entries()].map((entry) => entry.expiresAt))).toEqual(new Set([START + 2000]));
  });
});
