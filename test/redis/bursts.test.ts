import { setTimeout as sleep } from 'node:timers/promises';
import { batched, swr } from 'swr-memo';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createOrigin, range } from '../support/origin.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { keysIn, openStore, scriptRuns, useEmptyRedis } from './support/local.js';
import { startRelay } from './support/relay.js';
import { hasRedis } from './support/server.js';

describe.skipIf(!hasRedis)('with default options', () => {
  const server = useEmptyRedis();
  const open = (kind, options) => openStore(kind, server, { timeout: undefined, ...options });

  describe.each(CLIENTS_UNDER_TEST)('and %s', (kind) => {
    test('50 reads of 1 MB at once all come from Redis', async () => {
      const { wrap } = await open(kind);
      const text = 'x'.repeat(2 ** 20);
      const [writer, reader] = [wrap(() => text), wrap()];
      for (const { cached } of [writer, reader]) {
        expect((await Promise.all(range(50).map((key) => cached(key)))).every((value) => value === text)).toBe(true);
      }
      expect([...writer.errors, ...reader.errors]).toEqual([]);
    });

    test('a stall of our own just after a call is no timeout', async () => {
      const relay = await startRelay(server.port, 2);
      onTestFinished(relay.stop);
      const clientOptions = kind.startsWith('ioredis') ? { enableAutoPipelining: true } : {};
      const { cached, errors } = (await openStore(kind, relay, { timeout: undefined, clientOptions })).wrap();
      await cached(0);
      for (const ticks of [0, 3]) {
        const call = cached(ticks + 1);
        for (const _ of range(ticks)) await new Promise(process.nextTick);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
        await call;
      }
      expect(errors).toEqual([]);
    });

    test('the claims, commits and writes of one turn each go together', async () => {
      const { cached } = (await open(kind)).wrap();
      await cached('first');
      const before = scriptRuns(server);
      await Promise.all(range(100).map((key) => cached(key)));
      await Promise.all(range(100).map((key) => cached.invalidate(key)));
      expect(scriptRuns(server) - before).toBe(3);
    });
  });

  test.each([1, 4])('the ids that Redis lacks leave as one batch, with %i partitions', async (partitions) => {
    const { store } = await open('ioredis', { partitions });
    const load = vi.fn((ids) => ids);
    const wrap = () => swr(batched(load, { size: 1000 }), { name: 'users', store });
    await Promise.all(
      range(300)
        .map((id) => id * 2)
        .map(wrap()),
    );
    expect(await Promise.all(range(600).map(wrap()))).toEqual(range(600));
    expect(load.mock.calls.map(([ids]) => ids.length)).toEqual([300, 300]);
  });

  test('unrelated tags keep one load for the fleet, and wake nobody', async () => {
    const { fn, loads } = createOrigin();
    const stores = await Promise.all(['ioredis', 'redis'].map((kind) => open(kind)));
    const [holder, waiter] = stores.map(({ wrap }) => wrap(fn, { tags: () => ['own'] }).cached);
    const calls = range(20).map((key) => holder(key));
    await eventually(() => expect(loads).toHaveLength(20));
    await holder.invalidateTag('other');
    calls.push(...range(20).map((key) => waiter(key)));
    await waiter.invalidateTag('other');
    const before = scriptRuns(server);
    for (const _ of range(40)) await holder.invalidateTag('other').then(() => sleep(5));
    expect(scriptRuns(server) - before).toBeLessThan(55);
    for (const load of loads) load.resolve('v');
    expect([new Set(await Promise.all(calls)), loads.length]).toEqual([new Set(['v']), 20]);
  });

  test('beside a load that hangs, a peer loads after 30 s, and shares its value', async () => {
    const { wrap } = await open('ioredis');
    const holder = wrap(() => new Promise(() => {}));
    holder.cached('k');
    await eventually(() => expect(holder.fn).toHaveBeenCalled());
    const call = wrap().cached('k');
    await sleep(50);
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 30_000);
    onTestFinished(() => clock.mockRestore());
    expect([await call, await wrap(() => 'not loaded').cached('k')]).toEqual(['loaded', 'loaded']);
    expect(keysIn(server, '*lease*')).toEqual([]);
  });
});
