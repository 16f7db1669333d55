import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { createOrigin } from '../support/origin.js';
import { eventually } from './support/fleet.js';
import { keysIn, openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

function sendNextRunTwice(client) {
  const { evalsha } = client;
  client.evalsha = (...args) => {
    client.evalsha = evalsha;
    return client.evalsha(...args).then(() => client.evalsha(...args));
  };
}

describe.skipIf(!hasRedis)('an update that is not kept', () => {
  const server = useEmptyRedis();
  const remove = (pattern) => server.cli('del', ...keysIn(server, pattern));
  const tags = () => ['t'];

  /** Two stores hold 'old' for the key 1, and one of them is running an update. Any other load gives 'reloaded'. */
  async function startUpdate(kind = 'ioredis', prepareClient = () => {}) {
    const [own, other] = await Promise.all([openStore(kind, server), openStore('ioredis', server)]);
    const { fn, loads } = createOrigin();
    const { cached } = own.wrap((key) => (loads.length ? 'reloaded' : fn(key)), { tags });
    const open = () => other.wrap(() => 'reloaded', { tags }).cached;
    const peer = open();
    await cached.set([1], 'old');
    await eventually(async () => expect([await peer(1), peer.peek(1)?.value]).toEqual(['old', 'old']));
    prepareClient(own.client);
    const updated = cached.update(1);
    await eventually(() => expect(loads).toHaveLength(1));
    async function finish() {
      await loads[0].resolve('new');
      expect(await updated).toBe('new');
    }
    return { client: own.client, store: own.store, cached, other, peer, open, finish };
  }

  describe.each(['ioredis', 'redis'])('with %s, leaves the old value nowhere', (kind) => {
    test.each([
      ['Redis loses all data', () => server.cli('flushall')],
      ['its lease runs out', () => remove('*lease*')],
      ["the name's state is evicted", () => remove('*meta')],
      [
        'the history of tags is evicted',
        async (peer) => {
          await peer.invalidateTag('another');
          remove('*tags');
        },
      ],
    ])('when %s', async (_, fault) => {
      const { cached, peer, open, finish } = await startUpdate(kind);
      await fault(peer);
      await finish();
      expect([await cached(1), await open()(1)]).toEqual(['reloaded', 'reloaded']);
      await eventually(async () => expect(await peer(1)).toBe('reloaded'));
    });
  });

  test('is read back by its own process when the client sends its commit twice', async () => {
    const { client, cached, finish } = await startUpdate();
    sendNextRunTwice(client);
    await finish();
    expect(await cached(1)).toBe('new');
  });

  test.each(['fence', 'markStale', 'invalidate'])(
    'is read back by its own process when the message of an earlier %s arrives late',
    async (kind) => {
      const { cached, finish } = await startUpdate();
      server.cli('publish', 'swr-memo:changes:0', `${kind} ${JSON.stringify({ name: 'users', key: 'n1' })}`);
      await sleep(100);
      expect(await cached(1)).toBe('old');
      await finish();
      expect(await cached(1)).toBe('new');
    },
  );

  test('leaves the old value stale everywhere when it fails, until a call replaces it', async () => {
    const [own, other] = await Promise.all([openStore('ioredis', server), openStore('redis', server)]);
    const { cached } = own.wrap(vi.fn(() => 'new').mockRejectedValueOnce('down'));
    const peer = other.wrap(() => 'new').cached;
    await cached.set([1], 'old');
    await eventually(async () => expect([await peer(1), peer.peek(1)?.status]).toEqual(['old', 'fresh']));
    await expect(cached.update(1)).rejects.toBe('down');
    expect([cached.peek(1).status, cached.stats().failing]).toEqual(['stale', 1]);
    await eventually(async () => expect(await peer(1)).toBe('new'));
    await eventually(async () => expect(await cached(1)).toBe('new'));
  });

  test('is shared after all when a later update takes its lease, and then fails', async () => {
    const { cached, other, open, finish } = await startUpdate();
    await expect(other.wrap(() => Promise.reject('down')).cached.update(1)).rejects.toBe('down');
    await finish();
    expect([await cached(1), await open()(1)]).toEqual(['new', 'new']);
  });

  test('keeps no caller waiting while a later update runs, and lets that one share its value', async () => {
    const { cached, other, peer, finish } = await startUpdate();
    const { fn, loads } = createOrigin();
    const later = other.wrap(fn, { tags }).cached;
    const updated = later.update(1);
    await eventually(() => expect(loads).toHaveLength(1));
    await finish();
    expect(await cached(1)).toBe('new');
    await eventually(async () => expect(await peer(1)).toBe('new'));
    await loads[0].resolve('newer');
    expect([await updated, await later(1)]).toEqual(['newer', 'newer']);
    await eventually(async () => expect(await cached(1)).toBe('newer'));
  });

  test("leaves alone the record of another process's later set", async () => {
    const { cached, peer, open, finish } = await startUpdate();
    await peer.set([1], 'later');
    await finish();
    expect([await cached(1), await peer(1), await open()(1)]).toEqual(['later', 'later', 'later']);
  });

  test.each([
    ['has failed', () => Promise.reject('down'), (updated) => expect(updated).rejects.toBe('down')],
    [
      'is running',
      () => new Promise(() => {}),
      () => eventually(() => expect(keysIn(server, '*lease*')).toHaveLength(1)),
    ],
  ])('leaves alone the record of a later set, while a still later update %s', async (state, load, reached) => {
    const { cached, other, peer, open, finish } = await startUpdate();
    await peer.set([1], 'later');
    await reached(other.wrap(load).cached.update(1));
    await finish();
    expect(await open()(1)).toBe('later');
    // A failed update leaves the record stale, so that call may have refreshed it.
    const current = expect.toBeOneOf(state === 'has failed' ? ['later', 'reloaded'] : ['later']);
    expect([await cached(1), await peer(1)]).toEqual([current, current]);
  });

  test('leaves the old value nowhere when the client has sent its claim twice, and its lease runs out', async () => {
    const { cached, open, finish } = await startUpdate('ioredis', sendNextRunTwice);
    remove('*lease*');
    await finish();
    expect([await cached(1), await open()(1)]).toEqual(['reloaded', 'reloaded']);
  });

  test.each([
    ['its wrapper and then its store', (cached, store) => cached.close().then(store.close)],
    ['its store', (_, store) => store.close()],
  ])('leaves the old value nowhere when %s are closed', async (_, close) => {
    const { cached, store, peer, finish } = await startUpdate();
    await close(cached, store);
    await finish();
    await eventually(async () => expect(await peer(1)).toBe('reloaded'));
  });

  test.each(['frozen', 'closed'])('tells onError when the store is %s', async (state) => {
    const { store, wrap } = await openStore('ioredis', server);
    const errors = [];
    const { cached } = wrap(() => 'new', { onError: (event) => errors.push(event) });
    await cached.set([1], 'old');
    await (state === 'closed' ? store.close() : server.freeze());
    await cached.update(1);
    errors.length = 0;
    expect(await cached.update(1).finally(server.thaw)).toBe('new');
    expect([errors[0]?.source, cached.peek(1).value]).toEqual(['store', 'new']);
  });

  test("is shared as stale after another process's markStale", async () => {
    const { peer, finish } = await startUpdate();
    await peer.markStale(1);
    await finish();
    // The commit's message could overtake a read by the peer's store, which would then not keep the record.
    const { cached } = (await openStore('ioredis', server)).wrap(() => 'reloaded', { tags });
    expect(await cached.withStatus(1)).toMatchObject({ value: 'new', status: 'stale' });
  });

  test('leaves alone the entry of its own later set, even while Redis is frozen', async () => {
    const { cached, finish } = await startUpdate();
    await cached.set([1], 'later');
    server.freeze();
    await finish().finally(server.thaw);
    expect(cached.peek(1).value).toBe('later');
  });
});
