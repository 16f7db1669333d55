import { swr } from 'swr-memo';
import { redisStore } from 'swr-memo/redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasRedis, startCluster } from '../redis/support/server.js';

const keys = Array.from({ length: 300 }, (_, key) => key);

describe.skipIf(!hasRedis)('a cluster with enableAutoPipelining', () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startCluster();
  });
  afterAll(() => cluster.stop());

  async function open(version, partitions) {
    const { Cluster } = (await import(version)).default;
    const options = { enableAutoPipelining: true, keyPrefix: `${version}:${partitions}:`, lazyConnect: true };
    const client = new Cluster([{ host: '127.0.0.1', port: cluster.port }], options);
    await client.connect();
    const store = redisStore(client, { partitions, timeout: 5000 });
    onTestFinished(() => store.close().then(() => client.disconnect()));
    return store;
  }

  describe.each(['ioredis-5.0', 'ioredis-5.8', 'ioredis-5.10', 'ioredis5', 'ioredis'])('of %s', (version) => {
    test.each([
      ['one name in six partitions', 6, ['users']],
      ['six names', 1, [...'abcdef']],
    ])('shares %s, also after a slot has moved', async (_, partitions, names) => {
      const load = vi.fn(() => 'old');
      const onError = vi.fn();
      const stores = [await open(version, partitions), await open(version, partitions)];
      const [writers, readers] = stores.map((store) => names.map((name) => swr(load, { name, store, onError })));
      const callAll = async (wrappers) =>
        new Set(await Promise.all(wrappers.flatMap((cached) => keys.map((key) => cached(key)))));
      await callAll(writers);
      const [moved] = cluster.nodes.flatMap(
        (node) => node.cli('keys', `${version}:${partitions}:*record*`).match(/.+/g) ?? [],
      );
      cluster.migrate(moved).finish();
      await callAll(readers);
      expect(load).toHaveBeenCalledTimes(keys.length * names.length);

      load.mockReturnValue('new');
      await Promise.all(writers.map((cached) => cached.clear()));
      await vi.waitFor(async () => expect(await callAll(readers)).toEqual(new Set(['new'])), 10_000);
      expect(onError.mock.calls).toEqual([]);
    });
  });
});
