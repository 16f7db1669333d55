import { swr, TimeoutError } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { advance, delay, flush, range, setup, setupStale, useFakeTime } from '../support/origin.js';

useFakeTime();

/** A store that knows only the first interface: each write and each claim takes the key's lease away. */
function simpleStore() {
  const [records, leases] = [new Map(), new Map()];
  const link = {
    async claim({ key, reason }) {
      const record = records.get(key);
      if (record && (reason === 'miss' || (reason === 'refresh' && Date.now() < record.staleAt))) return { record };
      const lease = {
        async commit(loaded) {
          if (leases.get(key) === lease) records.set(key, loaded);
          return leases.get(key) === lease;
        },
        release() {},
      };
      leases.set(key, lease);
      return { lease };
    },
    async write({ type, key, record }) {
      leases.delete(key);
      const present = records.get(key);
      records.set(key, type === 'markStale' ? present && { ...present, staleAt: 0 } : record);
    },
    close() {},
  };
  return { open: () => link };
}

describe.each([
  ['no store', () => ({})],
  ['kvStore', () => ({ name: 'n', store: kvStore(new Map()) })],
  ['a simple store', () => ({ name: 'n', store: simpleStore() })],
])('with %s', (kind, storeOptions) => {
  /** The key 'k' holds 'old', and `count` updates of it are running. */
  async function startUpdates(count, options) {
    const parts = setup({ ...storeOptions(), ...options });
    await parts.cached.set(['k'], 'old');
    for (const _ of range(count)) {
      parts.cached.update('k');
      await advance(1);
    }
    return parts;
  }

  async function nextAnswer({ cached, loads }) {
    const before = loads.length;
    const answer = cached('k');
    await flush();
    await loads[before]?.resolve('reloaded');
    checkInvariants(cached);
    return answer;
  }

  test.each(['update', 'markStale'])('values keep arriving while %s comes faster than a load ends', async (write) => {
    let origin = 0;
    const cached = swr((_, value = origin) => delay(80).then(() => value), storeOptions());
    await cached.set(['k'], 0);
    const lags = [];
    while (origin < 60) {
      const current = ++origin;
      cached[write]('k');
      cached('k').then((value) => lags.push(current - value));
      await advance(50);
    }
    expect(lags.length).toBeGreaterThan(57);
    expect(Math.max(...lags)).toBeLessThanOrEqual(3);
    if (kind !== 'a simple store') expect(cached.stats().misses).toBe(0);
  });

  test("the first update's value is served if the second fails", async () => {
    const parts = await startUpdates(2);
    await parts.loads[0].resolve('first');
    await parts.loads[1].reject('down');
    expect(await nextAnswer(parts)).toBe(kind === 'a simple store' ? 'reloaded' : 'first');
  });

  test('an older update never replaces a newer one', async () => {
    const parts = await startUpdates(2);
    await parts.loads[1].resolve('second');
    await parts.loads[0].resolve('first');
    expect(parts.cached.peek('k')).toMatchObject({ value: 'second', status: 'fresh' });
  });

  test('invalidate fences a superseded update', async () => {
    const parts = await startUpdates(2);
    await parts.cached.invalidate('k');
    await parts.loads[0].resolve('first');
    expect(await nextAnswer(parts)).toBe('reloaded');
  });

  test('the old row goes if the new tag of an update is invalidated meanwhile', async () => {
    const parts = await startUpdates(1, { tags: (value) => [value] });
    await parts.cached.invalidateTag('new');
    await parts.loads[0].resolve('new');
    expect(await nextAnswer(parts)).not.toBe('old');
  });

  test('the old row goes if tags throws on the value of an update', async () => {
    const parts = await startUpdates(1, { tags: (value) => [value.toString()] });
    await parts.loads[0].resolve(null);
    expect(await nextAnswer(parts)).toBe('reloaded');
  });

  test('a superseded refresh that finds the value gone removes it', async () => {
    const { cached, loads } = await setupStale({ ...storeOptions(), staleIfError: false });
    await cached('k').then(flush);
    await cached.markStale('k');
    await loads[0].reject('gone');
    expect(cached.peek('k')).toBeUndefined();
  });
});

describe('two processes on one key-value store', () => {
  test.each(['update', 'markStale'])("a reader advances while the other's %s keeps coming", async (write) => {
    const data = new Map();
    let origin = 0;
    const load = (_, value = origin) => delay(80).then(() => value);
    const [writer, reader] = range(2).map(() => swr(load, { name: 'n', store: kvStore(data), staleAfter: 10 }));
    await writer.set(['k'], 0);
    let latest;
    while (origin++ < 40) {
      writer[write]('k');
      reader('k').then((value) => {
        latest = value;
      });
      await advance(50);
    }
    expect(latest).toBeGreaterThan(33);
  });

  test('an update that markStale has superseded is shared as stale', async () => {
    const data = new Map();
    const open = () => setup({ name: 'n', store: kvStore(data) });
    const { cached, loads } = open();
    await cached.set(['k'], 'old');
    cached.update('k');
    await advance(1);
    await open().cached.markStale('k');
    await loads[0].resolve('new');
    expect(await open().cached.withStatus('k')).toMatchObject({ value: 'new', status: 'stale' });
  });

  test.each(['during', 'before'])('an update removes the record if its wrapper closes %s it', async (when) => {
    const data = new Map();
    const { cached, loads } = setup({ name: 'n', store: kvStore(data) });
    await cached.set(['k'], 'old');
    if (when === 'before') await cached.close();
    cached.update('k');
    await flush();
    await cached.close();
    await loads[0].resolve('new');
    expect(await swr(() => 'reloaded', { name: 'n', store: kvStore(data) })('k')).toBe('reloaded');
  });
});

test('a revoked token is replaced once the first of many updates has ended', async () => {
  let issued = 0;
  const getToken = swr(() => delay(200).then(() => `token ${++issued}`));
  await getToken.set([], 'revoked');
  let refused = 0;
  for (const _ of range(100)) {
    if ((await getToken()) === 'revoked' && ++refused) getToken.update();
    await advance(10);
  }
  expect(refused).toBe(20);
});

test("a refresh removes the old value if its new value's tag keeps being invalidated", async () => {
  const { cached, loads } = await setupStale({ tags: (value) => [value] });
  await cached('k');
  await cached.invalidateTag('new');
  await loads[0].resolve('new');
  expect(cached.peek('k')).toBeUndefined();
});

test("a first update's value is stored although a later one has failed before it", async () => {
  const { cached, loads } = setup();
  for (const _ of range(2)) cached.update('k');
  await loads[1].reject('down');
  await loads[0].resolve('first');
  expect(cached.peek('k').value).toBe('first');
});

test('a superseded miss is not stored, and takes no new callers', async () => {
  const { cached, loads } = setup();
  const first = cached('k');
  await cached.markStale('k');
  cached('k');
  await loads[0].resolve('older');
  expect([await first, cached.peek('k'), loads.length]).toEqual(['older', undefined, 2]);
});

describe('version', () => {
  test('that differs at each poll refreshes every key in its turn', async () => {
    let version = 0;
    const cached = swr(() => delay(100).then(() => 'new'), { version: { check: () => ++version, every: 1000 } });
    for (const key of range(500)) cached.set([key], 'old');
    await advance(7000);
    expect([...cached.entries()].filter(({ value }) => value === 'new')).toHaveLength(500);
  });

  test('compares a class instance by content', async () => {
    let build = 1;
    class Row {
      build = build;
    }
    const { cached, loads, errors } = setup({ version: { check: () => new Row(), every: 1000 } });
    await cached.set(['k'], 'old');
    await advance(2000);
    expect(loads).toHaveLength(0);
    build++;
    await advance(1000);
    expect([loads.length, errors]).toEqual([1, []]);
  });

  test('renews the entries if the first check has failed', async () => {
    let checks = 0;
    const cached = swr(() => 'new', { version: { check: () => checks++ || Promise.reject('down'), every: 1000 } });
    await cached.set(['k'], 'old');
    await advance(1000);
    expect(cached.peek('k').value).toBe('new');
  });

  test('tries a failed refresh again, even with background: false', async () => {
    let version = 1;
    const { cached, loads } = setup({ background: false, version: { check: () => version, every: 1000 } });
    await cached.set(['k'], 'old').then(flush);
    version++;
    await advance(1000);
    await loads[0].reject('down');
    expect(await cached('k')).toBe('old');
    await loads[1].resolve('new');
    expect(await cached('k')).toBe('new');
  });
});

describe('without timeout', () => {
  test('a function that takes 40 s is refreshed, and the limit is twice that', async () => {
    const { cached, loads, errors } = setup({ staleAfter: 0 });
    cached('k');
    for (const [index, value] of ['first', 'second'].entries()) {
      await advance(40_000);
      await loads[index].resolve(value);
      expect(await cached('k')).toBe(value);
    }
    await advance(79_999);
    expect(errors).toEqual([]);
    await advance(1);
    expect(errors).toMatchObject([{ error: expect.any(TimeoutError) }]);
  });

  test('an update that hangs holds up the refreshes only for the background limit', async () => {
    const { cached, loads } = await setupStale({ expireAfter: '1h' });
    const updated = cached.update('k');
    await advance(29_999);
    await cached('k');
    expect(loads).toHaveLength(1);
    await advance(1);
    await cached('k');
    await loads[1].resolve('new');
    await loads[0].resolve('late');
    expect([await updated, cached.peek('k').value]).toEqual(['late', 'new']);
  });
});

test.each([{}, { timeout: 1000 }, { maxLoads: 1e6 }])('a stack overflow frees every key, with %o', async (options) => {
  // The overflow strikes another of our frames for each depth from which the first call is made.
  const from = (depth, call) => (depth ? from(depth - 1, call) : call());
  for (const depth of range(20)) {
    const count = swr(async (n) => (n ? 1 + (await count(n - 1)) : 0), options);
    await expect(from(depth, () => count(100_000))).rejects.toThrow(RangeError);
    await count.idle();
    expect(await count(20)).toBe(20);
  }
});
