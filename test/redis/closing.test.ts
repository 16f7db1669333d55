import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { createOrigin, range } from '../support/origin.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { keysIn, openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

const hang = () => new Promise(() => {});

describe.skipIf(!hasRedis)('closing', () => {
  const server = useEmptyRedis();
  // A lease that is not given up outlasts the test.
  const open = (kind = 'ioredis', options = {}) => openStore(kind, server, { lease: '1h', ...options });
  const leases = () => keysIn(server, '*lease*');

  describe.each([
    ['the store', (store) => store.close()],
    ['the wrapper', (_store, cached) => cached.close()],
  ])('%s', (_, close) => {
    test.each(CLIENTS_UNDER_TEST)(
      'with %s, lets a waiting peer take over, and the late load stores nothing',
      async (kind) => {
        const { store, wrap } = await open(kind);
        const { fn, loads } = createOrigin();
        const { cached } = wrap(fn);
        const early = cached(1);
        await eventually(() => expect(loads).toHaveLength(1));
        const peer = await open();
        const waiting = peer.wrap(() => 'peer').cached(1);
        await eventually(() => expect(server.cli('hget', leases()[0], 'awaited')).toBe('1'));
        await close(store, cached);
        expect(await waiting).toBe('peer');
        await loads[0].resolve('late');
        expect([await early, await peer.wrap().cached(1)]).toEqual(['late', 'peer']);
      },
    );

    test('during an update leaves no old value to others', async () => {
      const { store, wrap } = await open();
      const { fn, loads } = createOrigin();
      const { cached } = wrap(fn);
      await cached.set([1], 'old');
      const updated = cached.update(1);
      await eventually(() => expect(loads).toHaveLength(1));
      await close(store, cached);
      await Promise.all([loads[0].resolve('new'), updated]);
      expect(await (await open()).wrap(() => 'reloaded').cached(1)).toBe('reloaded');
    });

    test.each([0, 1, 3, 20])('%i turns into a burst of loads and updates leaves no lease', async (turns) => {
      const { store, wrap } = await open('ioredis', { partitions: 2 });
      const { cached } = wrap((key) => (key % 3 ? hang() : key));
      await cached(0);
      for (const key of range(3000)) key % 10 ? cached(key) : cached.update(key);
      for (const _ of range(turns)) await new Promise(setImmediate);
      await close(store, cached);
      expect(leases()).toEqual([]);
    });

    test('ends a wait for a peer, whose lease stays', async () => {
      const holder = (await open()).wrap(hang);
      holder.cached(1);
      await eventually(() => expect(holder.fn).toHaveBeenCalled());
      const { store, wrap } = await open();
      const { cached } = wrap();
      const call = cached(1);
      await sleep(50);
      await close(store, cached);
      expect([await call, leases().length]).toEqual(['loaded', 1]);
    });

    test('ends while Redis is frozen', async () => {
      const { store, wrap } = await open('ioredis', { timeout: 300 });
      const { cached, fn } = wrap(hang);
      cached(1);
      await eventually(() => expect(fn).toHaveBeenCalled());
      server.freeze();
      await expect(close(store, cached).finally(server.thaw)).resolves.toBeUndefined();
    });
  });

  test("one wrapper leaves its sibling's leases alone, and its running update still reaches the fleet", async () => {
    const { wrap } = await open();
    const { fn, loads } = createOrigin();
    const [closed, sibling] = [wrap(fn).cached, wrap(fn).cached];
    await closed.set([1], 'old');
    const update = closed.update(1);
    await eventually(() => expect(loads).toHaveLength(1));
    sibling(2);
    await eventually(() => expect(loads).toHaveLength(2));
    await closed.close();
    expect(leases()).toHaveLength(1);
    await loads[0].resolve('new');
    expect([await update, await (await open()).wrap().cached(1)]).toEqual(['new', 'loaded']);
  });

  test('the store finishes a first write that nobody awaited, for each caller of close', async () => {
    const { store, wrap } = await open();
    wrap().cached.set([1], 'v');
    store.close();
    await store.close();
    expect(keysIn(server, '*record*')).toHaveLength(1);
  });
});
