import { beforeEach, describe, expect, test } from 'vitest';
import { advance, START, useFakeTime, watch } from '../support/origin.js';
import { delay, during, recordKey, start } from './support.js';

useFakeTime();

let data;
beforeEach(() => {
  data = new Map();
});
const next = (options) => start(data, () => 'new', options);

describe('lifetimes', () => {
  test.each([
    ['a load', (cached) => cached('k')],
    ['an update', (cached) => cached.update('k')],
    ['a set without lifetimes', (cached) => cached.set(['k'], 'old')],
  ])("what %s stored expires by the reader's expireAfter", async (_, store) => {
    await store(start(data, () => 'old').cached);
    await advance(999);
    const served = await next({ expireAfter: '1s' }).cached.withStatus('k');
    expect(served).toMatchObject({ value: 'old', expiresAt: START + 1000 });
    await advance(1);
    expect(await next({ expireAfter: '1s' }).cached('k')).toBe('new');
    expect(await start(data).cached('k')).toBe('new');
  });

  test('a record that is stale for the reader is served, and its refresh does not take it again', async () => {
    await start(data, () => 'old').cached('k');
    await advance(100);
    const { cached } = next({ staleAfter: 100 });
    expect(await cached.withStatus('k')).toMatchObject({ value: 'old', status: 'stale' });
    await cached.idle();
    expect(await cached('k')).toBe('new');
  });

  test('longer lifetimes do not extend a record', async () => {
    await start(data, () => 'old', { expireAfter: 100 }).cached('k');
    await advance(100);
    expect(await next({ expireAfter: '1h' }).cached('k')).toBe('new');
  });

  test('lifetimes that set was given hold for every reader', async () => {
    await start(data).cached.set(['k'], 'old', { expireAfter: '1h' });
    await advance(5000);
    expect(await next({ expireAfter: '1s' }).cached('k')).toBe('old');
  });

  test("a record that was marked stale still expires by the reader's options", async () => {
    const { cached } = start(data, () => 'old');
    await cached('k');
    await cached.markStale('k');
    await advance(1000);
    expect(await next({ expireAfter: '1s' }).cached('k')).toBe('new');
  });
});

describe('tags', () => {
  test.each([[undefined], [() => ['a']]])("a record that lacks one of the reader's tags is a miss", async (tags) => {
    await start(data, () => 'old', { tags }).cached('k');
    const both = { tags: () => ['a', 'b'] };
    await next(both).cached.invalidateTag('b');
    expect([await next(both).cached('k'), await start(data, undefined, both).cached('k')]).toEqual(['new', 'new']);
  });

  test("a record on which the reader's tags fail is a miss", async () => {
    await start(data, () => ({})).cached('k');
    const { cached, errors } = start(data, () => ({ org: { id: 'a' } }), { tags: ({ org }) => [org.id] });
    expect([await cached('k'), errors]).toEqual([{ org: { id: 'a' } }, []]);
  });

  test("a record with more tags than the reader's is a hit", async () => {
    await start(data, () => 'old', { tags: () => ['a', 'b'] }).cached('k');
    expect(await next({ tags: () => ['b'] }).cached('k')).toBe('old');
  });
});

describe('version', () => {
  const checked = (check) => ({ version: { check, every: '1h' } });
  const slowly = (version, takes) => checked(() => delay(takes).then(() => version));

  /** A script whose load takes 10 ms. */
  function runScript(version, checkTakes, action = (cached) => cached('k')) {
    const { cached, fn, errors } = start(data, () => delay(10).then(() => version), slowly(version, checkTakes));
    const script = action(cached).then(async (value) => {
      await cached.close();
      return { value, loads: fn.mock.calls.length, errors, left: new Map(data) };
    });
    // Nothing that happens after close() counts, since the script has exited by then.
    return during(10_000, script).then(({ left, ...result }) => {
      data = left;
      return result;
    });
  }

  test.each([1, 100, 3000])('a script whose check takes %i ms leaves a record for its version alone', async (takes) => {
    const runs = [];
    for (const version of ['v1', 'v1', 'v2', 'v2']) runs.push(await runScript(version, takes));
    expect(runs).toEqual([
      { value: 'v1', loads: 1, errors: [] },
      { value: 'v1', loads: 0, errors: [] },
      { value: 'v2', loads: 1, errors: [] },
      { value: 'v2', loads: 0, errors: [] },
    ]);
  });

  test.each([
    ['set', (cached) => cached.set(['k'], 'v1')],
    ['set that nobody awaits', async (cached) => void cached.set(['k'], 'v1')],
    ['update', (cached) => cached.update('k')],
  ])('%s before the first check is stored under its version', async (_, action) => {
    await runScript('v1', 100, action);
    expect(await runScript('v1', 100)).toMatchObject({ value: 'v1', loads: 0 });
  });

  test.each([
    ['set', [['k'], 'set']],
    ['update', ['k']],
  ])('%s outdates the stored record without waiting for the check', async (method, args) => {
    await runScript('v1', 1);
    await next(checked(() => new Promise(() => {}))).cached[method](...args);
    expect((await runScript('v1', 1)).loads).toBe(1);
  });

  test.each([
    ['invalidate', ['k']],
    ['invalidateTag', ['tag:k']],
    ['clear', []],
  ])('%s wins over a value that waits for its version', async (method, args) => {
    await runScript('v1', 100, (cached) => cached('k').then(() => start(data).cached[method](...args)));
    expect((await runScript('v1', 100)).loads).toBe(1);
  });

  test('a record of unknown version is a miss, at once', async () => {
    await start(data, () => 'old').cached('k');
    expect(await next(slowly('v1', 100)).cached('k')).toBe('new');
  });

  test('a wrapper without version takes a record of any version, at once', async () => {
    await runScript('v1', 1);
    expect(await next().cached('k')).toBe('v1');
  });

  test('a first check that fails holds up neither a call nor close()', async () => {
    await runScript('v1', 1);
    const stored = data.get(recordKey(data));
    const { cached } = next(checked(() => Promise.reject(new Error('down'))));
    expect(await cached('k')).toBe('new');
    await cached.close();
    expect(data.get(recordKey(data))).toBe(stored);
  });

  test.each([
    ['ends before the next check', 0, 10],
    ['begins after the failure', 500, 10],
    ['ends after the next check', 0, 2000],
  ])('a load that %s is not stored, if the first check has failed', async (_, begins, takes) => {
    let checks = 0;
    const check = () => delay(100).then(() => (checks++ ? 'v2' : Promise.reject(new Error('down'))));
    const load = (value = checks > 1 ? 'v2' : 'v1') => delay(takes).then(() => value);
    const { cached } = start(data, () => load(), { version: { check, every: 1000 } });
    cached.set(['other'], 'v1');
    await advance(begins);
    await during(3000, cached('k'));
    expect([...data.values()].filter((text) => text.includes('v1'))).toEqual([]);
  });

  test('a first check that hangs holds up the first call and close() for a bounded time', async () => {
    const check = () => new Promise(() => {});
    await runScript('v1', 1);
    const stored = data.get(recordKey(data));
    const { cached, errors } = next(checked(check));
    expect(await during(6000, cached('k'))).toBe('new');
    expect(errors.at(-1).error.message).toContain('the first version check did not answer within 6000 ms');
    await cached.update('other');
    const closing = watch(cached.close());
    await advance(6000);
    expect([closing.state, data.get(recordKey(data))]).toEqual(['resolved', stored]);
  });

  test('a reading that comes long after a load is not taken for its version', async () => {
    await next(slowly('v2', 20_000)).cached('k');
    await advance(20_000);
    expect(recordKey(data)).toBeUndefined();
  });
});
