import { mkdtempSync, readdirSync, readFileSync, symlinkSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCache } from 'cache-manager';
import { Keyv as Keyv6 } from 'keyv';
import { KeyvFile } from 'keyv-file';
import { Keyv as Keyv5 } from 'keyv5';
import NodeCache from 'node-cache';
import { createStorage } from 'unstorage';
import fsDriver from 'unstorage/drivers/fs-lite';
import { afterEach, beforeEach, describe, expect, inject, test, vi } from 'vitest';
import { loadsOf, range, start } from './support.js';

const newFolder = () => mkdtempSync(join(inject('packed').scratch, 'kv-'));
const onDisk = (base = newFolder()) => createStorage({ driver: fsDriver({ base }) });
const keyvFile = (options) => new KeyvFile({ filename: join(newFolder(), 'cache.json'), ...options });

// Only the date is faked. It never goes back, because the store's stamps do not.
const HOUR = 3_600_000;
let now = Date.now();
function pass(milliseconds) {
  now += milliseconds;
  vi.setSystemTime(now);
}
beforeEach(() => {
  vi.useFakeTimers({ now, toFake: ['Date'] });
});
afterEach(() => {
  vi.useRealTimers();
});

/** Each has a default TTL of a second, if it can have one. */
const BACKENDS = {
  'Keyv 5': () => new Keyv5({ ttl: 1000 }),
  'Keyv 6': () => new Keyv6({ ttl: 1000 }),
  'Keyv 6 with a namespace': () => new Keyv6({ ttl: 1000, namespace: 'app' }),
  'Keyv 5 on keyv-file': () => new Keyv5({ ttl: 1000, store: keyvFile({ writeDelay: 1 }) }),
  'cache-manager': () => createCache({ ttl: 1000 }),
  'node-cache': () => new NodeCache({ stdTTL: 1, checkperiod: 0 }),
  'unstorage on disk': () => onDisk(),
};

describe.each(Object.entries(BACKENDS))('%s', (_, createBackend) => {
  test('keeps records for as long as they say, and each kind of write', async () => {
    const kv = createBackend();
    expect(await loadsOf(kv, range(20))).toBe(20);
    pass(HOUR - 1000);
    expect(await loadsOf(kv, range(20))).toBe(0);
    for (const [method, argument, outdated] of [
      ['invalidate', 3, 1],
      ['invalidateTag', 'tag1', 10],
      ['clear', undefined, 20],
    ]) {
      await start(kv).cached[method](argument);
      expect(await loadsOf(kv, range(20))).toBe(outdated);
    }
  });

  test.each(['swr-memo:', 'a/b.c-'])('prunes expired and void records under %s, and nothing else', async (prefix) => {
    const kv = createBackend();
    const options = { expireAfter: '1d', storeOptions: { prefix } };
    const others = { expireAfter: '1d', storeOptions: { prefix: 'other:' } };
    await loadsOf(kv, range(10), others);
    await loadsOf(kv, range(10), options);
    await loadsOf(kv, ['a', 'b', 'c'], { ...options, expireAfter: '1h' });
    const { cached, store } = start(kv, options);
    await cached.invalidateTag('tag1');
    expect(await store.prune()).toBe(5);
    pass(HOUR + 1000);
    // Three expired records, the marker of their tag, and the marker and receipt of the invalidated one.
    expect([await store.prune(), await store.prune()]).toEqual([6, 0]);
    expect(await loadsOf(kv, range(10), options)).toBe(5);
    expect(await loadsOf(kv, range(10), others)).toBe(0);
  });
});

test.each([
  ['Keyv 5', Keyv5],
  ['Keyv 6', Keyv6],
])('%s: prune rejects if the adapter cannot list', async (_, Keyv) => {
  const store = { get: async () => {}, set: async () => {}, delete: async () => {}, clear: async () => {} };
  await expect(start(new Keyv({ store })).store.prune()).rejects.toThrow('list its keys');
});

test.each([
  ['Keyv 5', (store) => new Keyv5({ store })],
  ['Keyv 6', (store) => new Keyv6({ store })],
  ['Keyv 6 with a listener', (store) => new Keyv6({ store }).on('error', () => {})],
])('%s loses nothing while its reads fail, and reports them', async (_, open) => {
  const data = new Map();
  const keyv = open(data);
  await loadsOf(keyv, range(5));
  data.get = () => {
    throw new Error('unreachable');
  };
  const { cached, errors } = start(keyv);
  await cached(0);
  expect(errors[0].message).toContain('unreachable');
  delete data.get;
  expect(await loadsOf(keyv, range(5))).toBe(0);
});

test('Keyv 5 is given the time to live, and a write that it swallows is a failure', async () => {
  const data = new Map();
  const keyv = new Keyv5({ store: data }).on('error', () => {});
  expect([await loadsOf(keyv, ['k']), await loadsOf(keyv, ['k'])]).toEqual([1, 0]);
  const { expires } = JSON.parse([...data].find(([key]) => key.includes('record'))[1]);
  expect(expires - Date.now()).toBe(HOUR);
  data.set = () => {
    throw new Error('full');
  };
  await expect(start(keyv).cached.invalidate('k')).rejects.toThrow('Keyv could not write');
  const { cached } = start(keyv);
  await cached('k');
  expect(cached.stats().loads).toBe(1);
});

test("unstorage's fs-lite returns an error for the epoch, and nothing is lost", async () => {
  const folder = newFolder();
  await loadsOf(onDisk(folder), range(5));
  const epoch = join(
    folder,
    readdirSync(folder, { recursive: true }).find((file) => file.endsWith('epoch')),
  );
  const text = readFileSync(epoch);
  // A link to itself fails with ELOOP, which the driver returns as it does EMFILE.
  unlinkSync(epoch);
  symlinkSync(epoch, epoch);
  const { cached, errors } = start(onDisk(folder));
  await cached(0);
  expect(errors).toMatchObject([{ code: 'ELOOP', syscall: 'open' }]);
  unlinkSync(epoch);
  writeFileSync(epoch, text);
  expect(await loadsOf(onDisk(folder), range(5))).toBe(0);
});

test('keyv-file saves 5,000 cold keys in a few merged writes, given the concurrency', async () => {
  const file = keyvFile();
  const saves = vi.spyOn(file, 'saveToDisk');
  const options = { tags: undefined, storeOptions: { concurrency: 5000, timeout: '30s' } };
  expect(await loadsOf(new Keyv5({ store: file }), range(5000), options)).toBe(5000);
  expect(saves.mock.calls.length).toBeLessThan(5);
  const reopened = new Keyv5({ store: new KeyvFile({ filename: file.opts.filename }) });
  expect(await loadsOf(reopened, range(5000), options)).toBe(0);
});

test.each([
  ['Keyv 5', Keyv5],
  ['Keyv 6', Keyv6],
])('a subclass of %s that encodes its values works', async (_, Keyv) => {
  class Encoding extends Keyv {
    set(key, text, ttl) {
      return super.set(key, btoa(text), ttl);
    }
    async get(key) {
      const text = await super.get(key);
      return text && atob(text);
    }
  }
  const keyv = new Encoding();
  await start(keyv).cached(1);
  const { cached } = start(keyv);
  await cached(1);
  await cached.invalidate(1);
  expect(cached.stats()).toMatchObject({ loads: 0, storeErrors: 0 });
});
