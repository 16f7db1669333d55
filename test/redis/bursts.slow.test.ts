import { describe, expect, test } from 'vitest';
import { range } from '../support/origin.js';
import { join, openWrappers } from './support/fleet.js';
import { messagesOf, openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

describe.skipIf(!hasRedis)('with default options', () => {
  const server = useEmptyRedis();
  const open = (kind, options) => openStore(kind, server, { timeout: undefined, ...options });

  test('50,000 misses at once in two processes are one load a key, and none in a third', async () => {
    const members = await Promise.all(['ioredis', 'redis', 'redis5'].map((kind) => join({ kind, server })));
    const { wrappers } = await openWrappers(members, { echoAfter: 5 });
    expect(await Promise.all(wrappers.slice(0, 2).map((wrapper) => wrapper.burst(50_000)))).toEqual([true, true]);
    expect(await wrappers[2].burst(50_000)).toBe(true);
    const [first, second, third] = await Promise.all(wrappers.map((wrapper) => wrapper.stats()));
    expect([first.loads + second.loads, third.loads]).toEqual([50_000, 0]);
    expect(await Promise.all(wrappers.map((wrapper) => wrapper.errors()))).toEqual([[], [], []]);
  }, 90_000);

  test.each(['ioredis', 'redis'])('50,000 invalidations with %s resolve, and clear nothing else', async (kind) => {
    const { wrap } = await open(kind);
    const { cached, errors } = wrap();
    await cached.set(['other'], 'kept');
    const sentBefore = Number(/total_net_input_bytes:(\d+)/.exec(server.cli('info', 'stats'))[1]);
    await Promise.all(range(50_000).map((key) => cached.invalidate(key)));
    const sent = Number(/total_net_input_bytes:(\d+)/.exec(server.cli('info', 'stats'))[1]) - sentBefore;
    expect([await wrap().cached('other'), errors]).toEqual(['kept', []]);
    expect(sent / 50_000).toBeLessThan(500);
  });

  test('many names on one connection do not time each other out', async () => {
    const { wrap } = await open('redis');
    const wrappers = range(40).map((index) => wrap(undefined, { name: `name${index}` }));
    await Promise.all(wrappers.flatMap(({ cached }) => range(800).map((key) => cached(key))));
    expect(wrappers.flatMap(({ errors }) => messagesOf(errors))).toEqual([]);
  });
});
