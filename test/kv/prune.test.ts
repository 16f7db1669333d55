import { kvStore } from 'swr-memo/kv';
import { beforeEach, expect, test } from 'vitest';
import { advance, createOrigin, flush, jump, range, useFakeTime, watch } from '../support/origin.js';
import { backend, recordKey, start } from './support.js';

useFakeTime();

const HOUR = 3_600_000;
let data;
let days = 0;
beforeEach(() => {
  data = new Map();
  // The store's stamps never go back, so each test begins later than the one before it.
  jump(++days * 24 * HOUR);
});
const prune = (options) => kvStore(data, options).prune();
const kinds = () => [...data.keys()].map((key) => /:([a-z]+)(-\w+)?$/.exec(key)[1]).sort();
const listing = (before) => ({ ...backend(data, before), keys: async () => [...data.keys()] });

test('prune removes expired records and their tags, of names that are not open too', async () => {
  for (const name of ['a', 'b']) await Promise.all(range(500).map(callerOf({ name, expireAfter: '1m' })));
  await start(data, () => 'kept', { name: 'a' }).cached('k');
  expect(await prune()).toBe(0);
  await advance(60_000);
  expect([await prune(), await prune(), kinds()]).toEqual([2000, 0, ['epoch', 'epoch', 'record', 'tag']]);
  expect(await start(data, undefined, { name: 'a' }).cached('k')).toBe('kept');
});

function callerOf(options) {
  const { cached } = start(data, undefined, options);
  return (key) => cached(key);
}

test.each([
  ['invalidate', 'k', ['epoch']],
  ['invalidateTag', 'tag:k', ['epoch']],
  ['clear', undefined, ['cleared', 'epoch']],
])('what %s leaves is removed once it can fence no load, and stays outdated', async (method, argument, left) => {
  const { fn, loads } = createOrigin();
  await start(data, () => 'old').cached('k');
  start(data, fn).cached.update('k');
  await flush();
  await start(data).cached[method](argument);
  await advance(HOUR - 1000);
  await prune();
  await loads[0].resolve('outdated');
  await advance(20_000);
  await prune();
  expect([kinds(), await start(data, () => 'new').cached('k')]).toEqual([left, 'new']);
});

test('a stale record stays', async () => {
  await start(data, () => 'old', { staleAfter: 1 }).cached('k');
  await advance(2 * HOUR);
  expect([await prune(), await start(data).cached('k')]).toEqual([0, 'old']);
});

test.each([
  ['cut short', (text) => text.slice(0, -20), 1],
  ['empty', () => '', 1],
  ['of a later format', (text) => text.replace('/1', '/2'), 0],
  ["someone else's", () => 'theirs', 0],
])('an item that is %s is removed only if it is ours', async (_, damage, count) => {
  await start(data, undefined, { tags: undefined }).cached('k');
  data.set(recordKey(data), damage(data.get(recordKey(data))));
  expect([await prune(), data.size]).toEqual([count, 2 - count]);
});

test('prune touches no key of another prefix', async () => {
  for (const prefix of ['', 'app', 'app:v2:', 'my-app:'])
    await callerOf({ expireAfter: 1, storeOptions: { prefix } })(1);
  data.set('app:theme', 'dark').set(7, 'seven');
  const before = new Map(data);
  await advance(2 * HOUR);
  expect([await prune({ prefix: 'app:' }), data]).toEqual([0, before]);
  expect([await prune({ prefix: 'app' }), await prune({ prefix: '' }), data.size]).toEqual([2, 2, before.size - 4]);
});

test('a record that is rewritten while prune judges it stays', async () => {
  const { cached } = start(data, () => 'old');
  await cached('k');
  await cached.clear();
  const kv = listing((_method, key) => key.includes('epoch') && start(data, () => 'new').cached('k'));
  expect([await kvStore(kv).prune(), await start(data).cached('k')]).toEqual([0, 'new']);
});

test('a read of a marker that fails in silence costs no record', async () => {
  await start(data, () => 'old').cached('k');
  const read = new Set();
  const get = (key) => (key.includes('record') || read.has(key) ? data.get(key) : void read.add(key));
  expect([await kvStore({ ...listing(() => {}), get }).prune(), data.size]).toEqual([0, 3]);
});

test('prune removes what it can, and then rejects with the failure', async () => {
  await Promise.all(range(50).map(callerOf({ expireAfter: 1, tags: undefined })));
  await advance(1);
  const broken = recordKey(data);
  const kv = listing((_method, key) => key === broken && Promise.reject(new Error('EIO')));
  await expect(kvStore(kv).prune()).rejects.toThrow('EIO');
  expect(kinds()).toEqual(['epoch', 'record']);
});

test('prune rejects if the backend cannot list its keys, or hangs in doing so', async () => {
  const kv = backend(data, () => {});
  await expect(kvStore(kv).prune()).rejects.toThrow('prune() needs a backend that can list its keys');
  const pruning = watch(kvStore({ ...kv, keys: () => new Promise(() => {}) }).prune());
  await advance(60_000);
  expect(pruning.error.message).toContain('listing did not answer');
});

test('an item that the backend fails to delete in silence is not counted', async () => {
  await callerOf({ expireAfter: 1 })('k');
  await advance(1);
  expect(await kvStore({ ...listing(() => {}), delete() {} }).prune()).toBe(0);
});

test('an object that only resembles localStorage is listed through keys(), or not at all', async () => {
  const { get: getItem, set: setItem, delete: removeItem, keys } = listing(() => {});
  const kv = { getItem, setItem, removeItem, key: async () => {}, length: async () => data.size };
  await start(kv, undefined, { expireAfter: 1 }).cached('k');
  await advance(1);
  await expect(kvStore(kv).prune()).rejects.toThrow('list its keys');
  expect(await kvStore({ ...kv, keys }).prune()).toBe(1);
});

test("a record that is written during a prune keeps its tag, though all the tag's other records have expired", async () => {
  const tags = () => ['shared'];
  await start(data, undefined, { tags, expireAfter: '1m' }).cached('old');
  await advance(2 * HOUR);
  const writing = (method) => method === 'delete' && start(data, () => 'kept', { tags }).cached('new');
  expect(await kvStore(listing(writing)).prune()).toBe(1);
  expect(await start(data, undefined, { tags }).cached('new')).toBe('kept');
});
