import { describe, expect, onTestFinished, test } from 'vitest';
import { range } from '../support/origin.js';
import { eventually } from './support/fleet.js';
import { messagesOf, openStore } from './support/local.js';
import { startRelay } from './support/relay.js';
import { hasRedis, startRedis, until } from './support/server.js';

describe.skipIf(!hasRedis).each(['ioredis', 'redis'])('with %s', (kind) => {
  const keys = range(100);

  async function setup(options) {
    const server = await startRedis();
    const relay = await startRelay(server.port);
    onTestFinished(() => server.stop().then(relay.stop));
    const origin = { value: 'old' };
    const load = () => origin.value ?? Promise.reject(new Error('down'));
    const tags = (_value, key) => [`tag${key}`];
    const { cached, fn, errors } = (await openStore(kind, relay, { timeout: 200 })).wrap(load, { tags, ...options });
    const callAll = () => Promise.all(keys.map((key) => cached(key).catch(() => 'failed')));
    const connectWriter = async () => (await openStore('ioredis', server)).wrap(undefined, { tags }).cached;

    /** Runs `fault` while the process has no subscription, and waits until it has judged its entries. */
    async function inGap(fault) {
      relay.cutSubscriber();
      await fault();
      const witness = await connectWriter();
      const subscribers = () => Number(server.cli('pubsub', 'numsub', 'swr-memo:changes:0').split('\n')[1]);
      await witness('witness');
      const before = subscribers();
      relay.mend();
      await until(() => subscribers() > before);
      await eventually(() => cached.invalidate('a write is answered after all that went before it'));
      await cached.invalidate('and this one after the subscription');
    }
    const restart = () => server.kill().then(server.start);
    return { server, origin, cached, fn, errors, callAll, connectWriter, inGap, restart };
  }

  test.each([{}, { background: false, staleAfter: 0 }])(
    'after an empty restart, entries are served only while the origin fails: %j',
    async (options) => {
      const { origin, cached, callAll, inGap, restart } = await setup(options);
      await callAll();
      await inGap(restart);
      origin.value = 'new';
      expect(await cached(0)).toBe('new');
      origin.value = undefined;
      expect(await callAll()).toEqual(keys.map((key) => (key ? 'old' : 'new')));
      origin.value = 'new';
      await eventually(async () => expect(new Set(await callAll())).toEqual(new Set(['new'])));
    },
  );

  test('entries in doubt bring a failing origin no more loads than stale ones', async () => {
    const { origin, fn, callAll, inGap, restart } = await setup();
    await callAll();
    await inGap(restart);
    origin.value = undefined;
    fn.mockClear();
    for (const _ of range(10)) expect(new Set(await callAll())).toEqual(new Set(['old']));
    expect(fn.mock.calls.length).toBeLessThan(120);
  });

  test.each([
    ['first comes up', 'kill', 'start'],
    ['thaws', 'freeze', 'thaw'],
  ])('what was loaded alone is still a fallback when Redis %s', async (_, fail, recover) => {
    const { server, origin, cached, callAll, inGap } = await setup();
    if (fail === 'freeze') await cached('shared');
    await inGap(async () => {
      await server[fail]();
      await callAll();
      await server[recover]();
    });
    origin.value = undefined;
    expect(new Set(await callAll())).toEqual(new Set(['old']));
  });

  test.each([
    ['in a Redis that kept its data', false],
    ['after an empty restart', true],
  ])('what was invalidated in a gap, %s, is no fallback', async (_, restarts) => {
    const { origin, callAll, connectWriter, inGap, restart } = await setup();
    await callAll();
    await inGap(async () => {
      if (restarts) await restart();
      const writer = await connectWriter();
      await Promise.all([writer.invalidate(0), writer.invalidateTag('tag1')]);
    });
    origin.value = undefined;
    expect(await callAll()).toEqual(keys.map((key) => (key < 2 ? 'failed' : 'old')));
  });

  test('nothing is a fallback after a clear in a gap', async () => {
    const { origin, callAll, connectWriter, inGap, restart } = await setup();
    await callAll();
    await inGap(() =>
      restart()
        .then(connectWriter)
        .then((writer) => writer.clear()),
    );
    origin.value = undefined;
    expect(new Set(await callAll())).toEqual(new Set(['failed']));
  });

  test('a full Redis is still read, beside keys that it cannot take, and does not grow', async () => {
    const { server, cached, fn, errors, connectWriter } = await setup({ maxEntries: 1 });
    const writer = await connectWriter();
    await Promise.all(keys.map((key) => writer(key)));
    server.cli('config', 'set', 'maxmemory', 1);
    await Promise.all(
      range(20).map(async (caller) => {
        for (const key of keys)
          await (key % 10 ? cached(key) : Promise.all([cached.invalidate(-1), cached(`new ${caller} ${key}`)]));
      }),
    );
    expect(fn.mock.calls.filter(([key]) => typeof key === 'number')).toEqual([]);
    expect(new Set(messagesOf(errors))).toEqual(new Set([expect.stringContaining('Redis is full')]));
    expect(server.cli('dbsize')).toBe('101');
  });
});
