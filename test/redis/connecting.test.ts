import { setTimeout as sleep } from 'node:timers/promises';
import { swr } from 'swr-memo';
import { redisStore } from 'swr-memo/redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../support/origin.js';
import { runScript } from '../support/script.js';
import { CLIENTS_UNDER_TEST, createClient } from './support/clients.js';
import { messagesOf, openStore, ownRedis, useEmptyRedis } from './support/local.js';
import { startRelay } from './support/relay.js';
import { hasRedis, startCluster, startSentinel } from './support/server.js';

/** A wrapper whose client has only begun to connect. */
async function startAtOnce(kind, server, options = {}) {
  const { client, end } = await createClient(kind, server);
  client.connect().catch(() => {});
  const store = redisStore(client, options);
  onTestFinished(() => store.close().then(end));
  const fn = vi.fn(() => 'first');
  const errors = [];
  return { cached: swr(fn, { name: 'users', store, onError: (event) => errors.push(event) }), fn, errors };
}

describe.skipIf(!hasRedis)('a client that is still connecting', () => {
  describe.each([
    ['a cluster', startCluster],
    ['Sentinel', startSentinel],
  ])('to %s', (_, start) => {
    let server;
    beforeAll(async () => {
      server = await start();
    });
    afterAll(() => server.stop());

    test.each(CLIENTS_UNDER_TEST)(
      'with %s, keeps and shares the value of a call at once, and reports nothing',
      async (kind) => {
        const { cached, fn, errors } = await startAtOnce(kind, server, { timeout: 2000 });
        expect(await cached(kind)).toBe('first');
        expect(await (await openStore(kind, server)).wrap().cached(kind)).toBe('first');
        expect(await cached.withStatus(kind)).toMatchObject({ status: 'fresh' });
        expect([fn.mock.calls.length, messagesOf(errors)]).toEqual([1, []]);
      },
    );
  });

  describe('to one server', () => {
    const server = useEmptyRedis();

    test.each(CLIENTS_UNDER_TEST)('with %s, 150 ms away, carries out an invalidation at once', async (kind) => {
      const earlier = await openStore(kind, server);
      await earlier.wrap().cached.set([1], 'old');
      await earlier.store.close();
      server.cli('script', 'flush');
      const relay = await startRelay(server.port, 150);
      onTestFinished(relay.stop);
      const { cached } = await startAtOnce(kind, relay);
      await cached.invalidate(1);
      expect(await (await openStore(kind, server)).wrap().cached(1)).toBe('loaded');
    });

    test.each(CLIENTS_UNDER_TEST)(
      'with %s, 100 ms away, waits for the subscription, and shares its first value',
      async (kind) => {
        const relay = await startRelay(server.port, 100);
        onTestFinished(relay.stop);
        const { client, end } = await createClient(kind, relay);
        await client.connect();
        const store = redisStore(client);
        onTestFinished(() => store.close().then(end));
        const errors = [];
        const cached = swr(() => sleep(500, 'first'), { name: 'users', store, onError: (event) => errors.push(event) });

        await cached(1);
        await cached.idle();
        expect([cached.peek(1)?.value, messagesOf(errors)]).toEqual(['first', []]);
        expect(await (await openStore(kind, server)).wrap().cached(1)).toBe('first');
      },
    );

    test.each(CLIENTS_UNDER_TEST)('with %s, rejects a write and serves a call if the server is down', async (kind) => {
      const stopped = await ownRedis();
      await stopped.kill();
      const { cached } = await startAtOnce(kind, stopped);
      await expect(cached.invalidate(1)).rejects.toThrow();
      expect(await cached(1)).toBe('first');
    });

    test('serves many stores without a warning about its listeners', async () => {
      const { client, end } = await createClient('ioredis', server);
      onTestFinished(end);
      const stores = range(20).map((index) => redisStore(client, { prefix: `${index}:` }));
      expect(client.listenerCount('ready')).toBeLessThan(client.getMaxListeners());
      await Promise.all(stores.map((store) => store.close()));
    });

    const nodeRedis = CLIENTS_UNDER_TEST.filter((kind) => kind.startsWith('redis'));
    test.each(nodeRedis)('with %s and pingInterval, lets the process exit after quit()', async (kind) => {
      const output = await runScript(`
        import { createClient } from '${kind}';
        import { redisStore } from 'swr-memo/redis';
        const client = createClient({ url: 'redis://127.0.0.1:${server.port}', pingInterval: 50 });
        const store = redisStore(client, { timeout: 2000 });
        await client.connect();
        console.log(await swr(() => 'loaded', { name: 'users', store })());
        await client.quit();
      `);
      expect(output).toBe('loaded');
    });
  });
});
