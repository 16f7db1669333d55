import { readFileSync } from 'node:fs';
import { batched, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { calls } from '../redis/records/calls.js';
import { advance, createOrigin, flush, range, START, useFakeTime } from '../support/origin.js';
import { backend, recordKey, start } from './support.js';

useFakeTime();

let data;
beforeEach(() => {
  data = new Map();
});
const later = (key = 'k', options = {}) => start(data, () => 'new', options).cached(key);

test.each([
  [[undefined], /first argument of kvStore must be a Keyv or unstorage instance/],
  [[{ get() {}, set() {} }], /an object with get, set and delete/],
  [[Promise.resolve(new Map())], /got \[object Promise]/],
  [[new Map(), { ttl: 1 }], /unknown option ttl; use prefix, timeout, serializer/],
  [[new Map(), { prefix: '../' }], /prefix must be/],
  [[new Map(), { prefix: 'a?' }], /prefix must be/],
  [[new Map(), { timeout: 0 }], /timeout must be a duration above 0/],
  [[new Map(), { serializer: {} }], /serializer must be an object with stringify and parse/],
  [[new Map(), { concurrency: 0 }], /concurrency must be a whole number from 1/],
])('kvStore refuses %j', (args, message) => {
  expect(() => kvStore(...args)).toThrow(message);
});

test('a later process gets each value with its types, and its deadlines', async () => {
  const options = { staleAfter: 100, expireAfter: 1000, tags: undefined };
  for (const { args, value } of calls) await start(data, () => value, options).cached(...args);
  await advance(50);
  const { cached, fn } = start(data, undefined, { tags: undefined });
  for (const { args, value } of calls) expect(await cached(...args)).toStrictEqual(value);
  expect(cached.peek(42)).toMatchObject({ storedAt: START, staleAt: START + 100, expiresAt: START + 1000 });
  expect(fn).not.toHaveBeenCalled();
});

test('records of format 1 open whole', async () => {
  const stored = JSON.parse(readFileSync(new URL('format-1.json', import.meta.url), 'utf8'));
  const { cached, fn } = start(new Map(Object.entries(stored)), undefined, { tags: undefined });
  for (const { args, value } of calls) expect(await cached(...args)).toStrictEqual(value);
  expect(new Date((await cached.withStatus('dated')).expiresAt).getUTCFullYear()).toBe(2201);
  expect(fn).not.toHaveBeenCalled();
  expect([await cached('invalidated'), await cached('invalidated by tag')]).toEqual(['loaded', 'loaded']);
});

test('a stale record is served and refreshed, and an expired one is not served', async () => {
  const options = { staleAfter: 100, expireAfter: 1000 };
  for (const key of 'ab') await start(data, () => 'old', options).cached(key);
  await advance(100);
  const { cached } = start(data, () => 'refreshed');
  expect(await cached.withStatus('a')).toMatchObject({ value: 'old', status: 'stale' });
  await cached.idle();
  await advance(900);
  expect([await later('a'), await later('b')]).toEqual(['refreshed', 'new']);
});

test("a process looks again when its entry goes stale, and takes another's fresh value", async () => {
  const { cached, fn } = start(data, () => 'old', { staleAfter: 100 });
  await cached('k');
  await advance(50);
  await start(data).cached.set(['k'], 'from another');
  await advance(50);
  expect(await cached('k')).toBe('old');
  await cached.idle();
  expect([await cached('k'), fn.mock.calls.length]).toEqual(['from another', 1]);
});

test('a clock that was ahead does not lengthen a deadline', async () => {
  await start(data, () => 'old', { expireAfter: 1000 }).cached('k');
  vi.setSystemTime(START - 60_000);
  expect((await start(data).cached.withStatus('k')).expiresAt).toBe(Date.now() + 1000);
});

const writes = Object.entries({
  invalidate: ['k'],
  invalidateTag: ['tag:k'],
  clear: [],
  set: [['k'], 'new'],
  update: ['k'],
});

describe.each(writes)('%s', (method, args) => {
  test('holds for a later process, and for other wrappers on the store', async () => {
    const { cached, store } = start(data, () => 'new');
    const sibling = swr(() => 'new', { name: 'users', store, tags: (_value, key) => [`tag:${key}`] });
    await sibling.set(['k'], 'old');
    await sibling.set(['other'], 'kept');
    await cached[method](...args);
    expect([await later(), await sibling('k')]).toEqual(['new', 'new']);
    expect(await later('other')).toBe(method === 'clear' ? 'new' : 'kept');
  });

  test.each(['its own', "another process's"])('fences %s running load', async (whose) => {
    const { fn, loads } = createOrigin();
    const loader = start(data, (key) => (loads.length ? 'new' : fn(key))).cached;
    const early = loader('k');
    await flush();
    await (whose === 'its own' ? loader : start(data, () => 'new').cached)[method](...args);
    await loads[0].resolve('outdated');
    expect([await early, await later()]).toEqual(['outdated', 'new']);
  });
});

test.each([
  ['set', [['k'], 'later'], 'later'],
  ['invalidate', ['k'], 'reloaded'],
])("an update that loses to another process's %s leaves no old value in memory", async (method, args, expected) => {
  const { fn, loads } = createOrigin();
  const { cached, store } = start(data, (key) => (loads.length ? 'reloaded' : fn(key)));
  const sibling = swr(() => 'reloaded', { name: 'users', store });
  await cached.set(['k'], 'old');
  await sibling('k');
  const updated = cached.update('k');
  await advance(10);
  await start(data).cached[method](...args);
  await loads[0].resolve('new');
  expect([await updated, await cached('k'), await sibling('k')]).toEqual(['new', expected, expected]);
});

test('an update that the backend cannot store leaves no old value to other wrappers on the store', async () => {
  let isDown = false;
  const kv = backend(data, (method) => isDown && method === 'set' && Promise.reject(new Error('down')));
  const { cached, store } = start(kv, () => 'new');
  const sibling = swr(() => 'reloaded', { name: 'users', store, onError() {} });
  await cached.set(['k'], 'old');
  await sibling('k');
  isDown = true;
  expect(await cached.update('k')).toBe('new');
  expect(await sibling('k')).not.toBe('old');
});

describe('while the backend is down', () => {
  /** Two wrappers on one store hold 'old' for the key 'k'. The test settles the loads of both. */
  async function startSiblings(options) {
    const state = { isDown: false };
    const kv = backend(data, () => state.isDown && Promise.reject(new Error('down')));
    const { fn, loads } = createOrigin();
    const { cached, store } = start(kv, fn, options);
    const sibling = swr(fn, { name: 'users', store, onError() {} });
    await cached.set(['k'], 'old');
    await sibling('k');
    return { state, loads, cached, sibling };
  }

  test("an update leaves alone another wrapper's later set", async () => {
    const { state, loads, cached, sibling } = await startSiblings();
    const updated = cached.update('k');
    await advance(10);
    state.isDown = true;
    await expect(sibling.set(['k'], 'later')).rejects.toThrow('down');
    await loads[0].resolve('new');
    expect([await updated, sibling.peek('k')?.value]).toEqual(['new', 'later']);
  });

  test('an update outdates the value of another wrapper, whose own later update has failed', async () => {
    const { state, loads, cached, sibling } = await startSiblings();
    state.isDown = true;
    const updates = Promise.allSettled([cached.update('k'), sibling.update('k')]);
    await advance(10);
    await loads[1].reject(new Error('failed'));
    await loads[0].resolve('new');
    await updates;
    expect([cached.peek('k').value, sibling.peek('k')]).toEqual(['new', undefined]);
  });

  test('a value that is gone is gone for other wrappers too', async () => {
    const { state, loads, cached, sibling } = await startSiblings({ staleIfError: false, staleAfter: 1000 });
    state.isDown = true;
    await advance(1000);
    await cached('k');
    await advance(10);
    await loads[0].reject(new Error('gone'));
    await advance(10);
    expect(sibling.peek('k')).toBeUndefined();
  });
});

test('markStale keeps the value for a later process, which refreshes it', async () => {
  await start(data, () => 'old').cached('k');
  await start(data).cached.markStale('k');
  const { cached } = start(data);
  expect(await cached.withStatus('k')).toMatchObject({ value: 'old', status: 'stale' });
  await cached.idle();
  expect(await later()).toBe('loaded');
});

test('an error that means "gone" removes the record', async () => {
  await start(data, () => 'old').cached('k');
  await expect(start(data, () => Promise.reject('gone'), { staleIfError: false }).cached.update('k')).rejects.toBe(
    'gone',
  );
  expect(await later()).toBe('new');
});

test('a value that cannot be stored stays local, is reported, and outdates the stored one', async () => {
  const { cached, errors } = start(data);
  await cached('k');
  const value = new (class User {})();
  await cached.set(['k'], value);
  expect([await cached('k'), await later()]).toEqual([value, 'new']);
  expect(errors).toMatchObject([{ source: 'store', error: expect.any(TypeError) }]);
});

test('a later process takes records of its own version alone', async () => {
  const at = (version) => ({ version: { check: () => flush().then(() => version), every: '1h' } });
  const { cached } = start(
    data,
    () =>
      flush()
        .then(flush)
        .then(() => 'old'),
    at(1),
  );
  await cached('k');
  expect([await later('k', at(1)), await later('k', at(2))]).toEqual(['old', 'new']);
});

test('names and arguments never shape a key', async () => {
  const odd = ['../../etc/passwd', 'a?b', 'a/b', 'a:b', 'A:B', '\ud800', '\ud801', '1', 1, 'x'.repeat(100_000)];
  for (const [index, key] of odd.entries())
    await start(data, () => index, { name: `../${'é'.repeat(600)}` }).cached(key);
  expect([...data.keys()].filter((key) => !/^swr-memo:[\da-f]{32}:[\w-]{5,71}$/.test(key))).toEqual([]);
  const { cached } = start(data, undefined, { name: `../${'é'.repeat(600)}` });
  expect(await Promise.all(odd.map((key) => cached(key)))).toEqual(range(odd.length));
});

test.each([
  ['cut short', (text) => text.slice(0, -20)],
  ['empty', () => ''],
  ['changed', (text) => text.replace('old', 'odd')],
  ['of another format', (text) => text.replace('/1', '/2')],
  ['no text', () => ({ value: 1 })],
])('a record that is %s is a miss, and is replaced', async (_, damage) => {
  await start(data, () => 'old').cached('k');
  data.set(recordKey(data), damage(data.get(recordKey(data))));
  expect([await later(), await start(data).cached('k')]).toEqual(['new', 'new']);
});

test.each([
  ['clear', 'epoch'],
  ['invalidateTag', 'tag-'],
])('%s holds when its marker is lost', async (method, marker) => {
  const { cached } = start(data, () => 'old');
  await cached('k');
  await cached[method]('tag:k');
  data.delete([...data.keys()].find((key) => key.includes(marker)));
  expect(await later()).toBe('new');
});

test('the ids that the backend lacks leave as one batch', async () => {
  const load = vi.fn((ids) => ids);
  for (const count of [30, 90])
    await Promise.all(range(count).map(swr(batched(load), { name: 'n', store: kvStore(data) })));
  expect(load.mock.calls.map(([ids]) => ids.length)).toEqual([30, 60]);
});
