import { setTimeout as sleep } from 'node:timers/promises';
import KeyvRedis from '@keyv/redis';
import { createCache } from 'cache-manager';
import { Redis } from 'ioredis';
import { Keyv } from 'keyv5';
import { createStorage } from 'unstorage';
import redisDriver from 'unstorage/drivers/redis';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startRedis } from '../redis/support/server.js';
import { loadsOf, range, start } from './support.js';

let server;
let admin;
beforeAll(async () => {
  server = await startRedis();
  admin = new Redis(server.port, '127.0.0.1');
});
afterAll(() => {
  admin?.disconnect();
  return server?.stop();
});
beforeEach(() => admin.flushall());

async function openKeyv() {
  const store = new KeyvRedis(`redis://127.0.0.1:${server.port}`);
  await store.getClient();
  onTestFinished(() => store.disconnect(true));
  return new Keyv({ store });
}

describe.each([
  ['Keyv 5', openKeyv],
  ['cache-manager', async () => createCache({ stores: [await openKeyv()] })],
])('%s on Redis', (_, open) => {
  test.each([
    ['invalidate', 1],
    ['invalidateTag', 'tag1'],
    ['clear', undefined],
  ])('rejects %s while Redis is full, which still holds, and is written later', async (method, argument) => {
    const kv = await open();
    const { cached } = start(kv);
    await cached(1);
    await admin.config('SET', 'maxmemory', 1);
    await expect(cached[method](argument)).rejects.toThrow('OOM');
    await cached(1);
    expect(cached.stats().loads).toBe(2);
    await admin.config('SET', 'maxmemory', 0);
    const hasMarker = async () => (await admin.mget(await admin.keys('*'))).join().includes('isWrite');
    await vi.waitFor(async () => expect(await hasMarker()).toBe(true), 10_000);
    expect(await loadsOf(kv, [1])).toBe(1);
    // A retry that is still to come would write into the next test.
    await sleep(1200);
  });

  test('loses nothing while reads fail', async () => {
    const kv = await open();
    await loadsOf(kv, range(5));
    await admin.acl('SETUSER', 'default', '-get');
    const { cached, errors } = start(kv);
    await cached(0);
    await admin.acl('SETUSER', 'default', '+get');
    expect([errors[0].message, await loadsOf(kv, range(5))]).toEqual([expect.stringContaining('NOPERM'), 0]);
  });

  test('prunes void records', async () => {
    const kv = await open();
    await admin.set('not ours', 'text');
    await loadsOf(kv, range(100));
    const { cached, store } = start(kv);
    await cached.invalidateTag('tag1');
    const before = await admin.dbsize();
    expect([await store.prune(), await admin.dbsize()]).toEqual([50, before - 50]);
  });
});

describe('cache-manager with memory in front of Redis', () => {
  const open = async () => createCache({ stores: [new Keyv(), await openKeyv()] });

  test.each([
    ['invalidate', 1],
    ['invalidateTag', 'tag1'],
    ['clear', undefined],
  ])("markStale does not bring back what another process's %s has removed", async (method, argument) => {
    const { cached } = start(await open());
    await cached(1);
    await start(await open()).cached[method](argument);
    await cached.markStale(1);
    expect(await start(await open()).cached.withStatus(1)).toMatchObject({ status: 'miss' });
  });

  test("a wrapper that has lost its entry sees another process's write", async () => {
    const { cached } = start(await open(), { maxEntries: 1 });
    for (const key of [1, 2]) await cached(key);
    await start(await open()).cached.set([1], 'new');
    expect(await cached(1)).toBe('new');
  });

  test('gives the last tier the time to live', async () => {
    await loadsOf(await open(), [1]);
    const [record] = await admin.keys('*record*');
    expect(await admin.ttl(record)).toBeCloseTo(3600, -2);
  });
});

test("the default TTL of unstorage's Redis driver shortens no item's life", async () => {
  const storage = createStorage({ driver: redisDriver({ host: '127.0.0.1', port: server.port, ttl: 5 }) });
  onTestFinished(() => storage.dispose());
  await loadsOf(storage, [1]);
  const ttls = await Promise.all((await admin.keys('*')).map((key) => admin.ttl(key)));
  expect(ttls.map((ttl) => ttl > 3500)).toEqual([true, true, true]);
});
