import { beforeEach, describe, expect, test, vi } from 'vitest';
import { advance, createOrigin, flush, range, useFakeTime, watch } from '../support/origin.js';
import { runScript } from '../support/script.js';
import { backend, delay, during, lose, start } from './support.js';

useFakeTime();

let data;
beforeEach(() => {
  data = new Map();
});

const shared = { tags: () => ['shared'] };
const over = (methods) => ({ ...backend(data, () => {}), ...methods });
const WRITES = [
  ['invalidate', 'k'],
  ['invalidateTag', 'shared'],
  ['clear', undefined],
];
const MARKERS = [
  ['clear', ':epoch', ':cleared'],
  ['invalidateTag', ':tag-', ':invalidated-'],
];

/** How many of the keys a later process has to load. */
async function reloads(keys, kv = data) {
  const { cached, fn } = start(kv, undefined, shared);
  await Promise.all(keys.map((key) => cached(key)));
  return fn.mock.calls.length;
}

/** Starts a process that has found the marker missing, and whose creation of it is held up until `finish` is called. */
async function startSlowCreator(marker) {
  const gate = createOrigin();
  const kv = backend(data, (method, key) => method === 'set' && key.includes(marker) && gate.fn());
  const call = start(kv, undefined, shared).cached('slow');
  await flush();
  return () => gate.loads[0].resolve().then(() => call);
}

describe('processes that start together', () => {
  test.each([
    ['an empty backend', async () => {}],
    ['a new tag', () => start(data, undefined, { tags: undefined }).cached('earlier')],
  ])('keep all their records on %s', async (_, prepare) => {
    await prepare();
    const keysOf = (worker) => range(1000).map((key) => `${worker}-${key}`);
    const workers = [2, 3, 7].map((latency) => {
      const kv = backend(data, () => delay(latency));
      return reloads(keysOf(latency), kv);
    });
    await during(5000, Promise.all(workers));
    expect(await reloads([2, 3, 7].flatMap(keysOf))).toBe(0);
  });

  describe.each(MARKERS)('and race to create the marker of %s', (method, marker, receipt) => {
    const write = () => start(data, undefined, shared).cached[method]('shared');

    test('both keep their records, until it is invalidated', async () => {
      const finish = await startSlowCreator(marker);
      await reloads(['k']);
      await finish();
      expect(await reloads(['k', 'slow'])).toBe(0);
      await write();
      expect(await reloads(['k', 'slow'])).toBe(2);
    });

    test('do not undo an invalidation that the slower one overwrites', async () => {
      const finish = await startSlowCreator(marker);
      await reloads(['k']);
      await write();
      await finish();
      expect(await reloads(['k'])).toBe(1);
    });

    test('bring nothing back when the marker and its receipt are both lost', async () => {
      await reloads(['k']);
      await write();
      lose(data, marker, receipt);
      await reloads(['creates the marker']);
      expect(await reloads(['k'])).toBe(1);
    });
  });
});

describe('a slow read', () => {
  test.each([
    ['a record, with all calls at once', 'record-', 1, true],
    ['the epoch, with all calls at once', ':epoch', 0, true],
    ['a tag, with all calls at once', ':tag-', 0, true],
    ['a record, with one call at a time', 'record-', 1, false],
    ['the epoch, with one call at a time', ':epoch', 0, false],
    ['a tag, with one call at a time', ':tag-', 0, false],
  ])('of %s costs no other key', async (_, part, expected, isBurst) => {
    const keys = range(isBurst ? 5000 : 100);
    await reloads(keys);
    let reads = 0;
    const kv = backend(data, (method, key) => method === 'get' && key.includes(part) && !reads++ && delay(1300));
    const { cached, fn } = start(kv, undefined, shared);
    async function callAll() {
      if (isBurst) await Promise.all(keys.map((key) => cached(key)));
      else for (const key of keys) await cached(key);
    }
    await during(1500, callAll());
    expect(fn).toHaveBeenCalledTimes(expected);
  });
});

describe.each([
  ['returns an Error', () => new Error('EMFILE')],
  ['returns undefined', () => undefined],
  ['throws', () => Promise.reject(new Error('EIO'))],
])('a read that fails, and %s,', (_, failure) => {
  function failingOnce(part, skipped = 0) {
    let reads = 0;
    return over({ get: (key) => (key.includes(part) && reads++ === skipped ? failure() : data.get(key)) });
  }

  test.each([
    [':epoch', 'k'],
    [':tag-', 'k'],
    [':tag-', 'a new key'],
  ])('loses nothing when it is of %s, for %s', async (marker, key) => {
    await reloads(['k', 'other']);
    expect(await reloads([key], failingOnce(marker))).toBe(key === 'k' ? 0 : 1);
    expect(await reloads(['k', 'other', key])).toBe(0);
  });

  test('does not hide a tombstone from an older load', async () => {
    const { fn, loads } = createOrigin();
    start(failingOnce('record-', 1), fn, shared).cached('k');
    await flush();
    await start(data).cached.invalidate('k');
    await loads[0].resolve('outdated');
    expect(await reloads(['k'])).toBe(1);
  });
});

describe.each(WRITES)('%s', (method, argument) => {
  test.each([
    ['drops in silence', () => {}, 'does not return it'],
    ['answers with an Error', () => new Error('full'), 'full'],
  ])('that the backend %s rejects, holds in its process, and is written later', async (_, failure, message) => {
    let isFull = false;
    const kv = over({ set: (key, text) => (isFull ? failure() : data.set(key, text)), delete() {} });
    const { cached, fn } = start(kv, () => 'old', shared);
    await cached('k');
    isFull = true;
    const writing = watch(cached[method](argument));
    await advance(1500);
    expect(writing.error.message).toContain(message);
    fn.mockReturnValue('new');
    expect(await cached('k')).toBe('new');
    isFull = false;
    await advance(1100);
    expect(await reloads(['k'])).toBe(1);
  });

  test('succeeds on a backend whose reads lag behind its writes', async () => {
    await reloads(['k']);
    const lagging = over({ set: (key, text) => void delay(200).then(() => data.set(key, text)) });
    await during(500, start(lagging, undefined, shared).cached[method](argument));
    expect(await reloads(['k'])).toBe(1);
  });
});

describe.each(MARKERS)('%s', (method, marker) => {
  const write = (kv) => start(kv, undefined, shared).cached[method]('shared');

  test("fences another process's running load though its marker is lost", async () => {
    const { fn, loads } = createOrigin();
    start(data, fn, shared).cached('k');
    await flush();
    await write(data);
    lose(data, marker);
    await loads[0].resolve('outdated');
    expect(await reloads(['k'])).toBe(1);
  });

  test('that took effect, but failed, undoes no later one when it is tried again', async () => {
    const set = vi.fn((key, text) => data.set(key, text));
    set.mockImplementationOnce((key, text) => data.set(key, text) && Promise.reject(new Error('reset')));
    await expect(write(over({ set, delete() {} }))).rejects.toThrow('reset');
    await reloads(['k']);
    await write(data);
    await advance(1100);
    expect(await reloads(['k'])).toBe(1);
  });
});

test('a clear that arrives late undoes no later one', async () => {
  let truth = 'old';
  const slow = backend(data, (method, key) => method === 'set' && key.includes(':epoch') && delay(500));
  const { cached } = start(slow, () => truth);
  cached.clear();
  cached('k');
  await advance(100);
  truth = 'new';
  await start(data).cached.clear();
  await advance(1000);
  expect(await start(data, () => truth).cached('k')).toBe('new');
});

test.each([1, 5, 1000])('concurrency %i caps the operations of all names together', async (concurrency) => {
  let [running, peak] = [0, 0];
  const kv = backend(data, async () => {
    peak = Math.max(peak, ++running);
    await delay(1);
    running--;
  });
  const { cached, store, errors } = start(kv, undefined, { storeOptions: { concurrency } });
  const other = start(kv, undefined, { store, name: 'other' }).cached;
  await during(2000, Promise.all(range(50).flatMap((key) => [cached(key), other(key)])));
  expect([errors, Math.min(peak, 100)]).toEqual([[], Math.min(concurrency, 100)]);
});

test('an invalidation does not wait behind the reads of other keys', async () => {
  const { cached } = start(backend(data, () => delay(10)));
  for (const key of range(2000)) cached(key);
  await flush();
  const writing = watch(cached.invalidate('k'));
  await advance(50);
  expect(writing.state).toBe('resolved');
});

test('a backend may have del in place of delete', async () => {
  const { get, set, delete: del } = backend(data, () => {});
  const { cached, store } = start({ get, set, del, keys: () => data.keys() }, undefined, { expireAfter: 10 });
  await cached('k');
  expect(await start({ get, set, del }, () => 'not loaded').cached('k')).toBe('loaded');
  await advance(10);
  expect(await store.prune()).toBe(1);
});

test('a process can exit while many failed writes wait for a retry', async () => {
  const output = await runScript(`
    import { kvStore } from 'swr-memo/kv';
    const refuse = () => sleep(100).then(() => Promise.reject(new Error('unavailable')));
    const store = kvStore({ get() {}, set: refuse, delete: refuse });
    const cached = swr(never, { name: 'users', store, onError() {} });
    const results = await Promise.allSettled(Array.from({ length: 400 }, (_, key) => cached.invalidate(key)));
    console.log(results.at(-1).status);
  `);
  expect(output).toBe('rejected');
});

test('set survives a backend whose reads lag by a whole timeout', async () => {
  const late = (method) => (key, text) => void setTimeout(() => data[method](key, text), 1000);
  await start(data).cached('k');
  const { cached } = start({ get: (key) => data.get(key), set: late('set'), delete: late('delete') });
  await during(3000, cached.set(['k'], 'set'));
  expect(await start(data).cached('k')).toBe('set');
});
