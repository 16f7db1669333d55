import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { range } from '../support/origin.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { keysIn, messagesOf, openStore, useEmptyRedis } from './support/local.js';
import { hasRedis, startCluster } from './support/server.js';

const keys = range(300);
const callAll = async (cached) => [...new Set(await Promise.all(keys.map((key) => cached(key))))];

describe.skipIf(!hasRedis)('partitions on a cluster', () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startCluster();
  });
  afterAll(() => cluster.stop());
  const recordsOf = (name) => cluster.nodes.map((node) => keysIn(node, `*{${name}[:}]*record*`).length);

  test.each(CLIENTS_UNDER_TEST)(
    'with %s, spread a name over all shards, and every write reaches them all',
    async (name) => {
      let truth = 'first';
      let version = 1;
      const load = vi.fn(() => truth);
      const options = { name, tags: () => ['t'], version: { check: () => version, every: 20 } };
      const stores = await Promise.all(range(2).map(() => openStore(name, cluster, { partitions: 3 })));
      const [writer, reader] = stores.map(({ wrap }) => wrap(load, options));
      await Promise.all([callAll(writer.cached), callAll(reader.cached)]);
      expect(load).toHaveBeenCalledTimes(keys.length);
      expect(Math.min(...recordsOf(name))).toBeGreaterThan(70);

      for (const write of [() => writer.cached.invalidateTag('t'), writer.cached.clear, () => version++]) {
        truth += '+';
        await write();
        await eventually(async () => expect(await callAll(reader.cached)).toEqual([truth]));
      }
      await Promise.all([writer.cached.idle(), reader.cached.close()]);
      await writer.cached.clear();
      await eventually(() => expect(recordsOf(name)).toEqual([0, 0, 0]));
      expect([...writer.errors, ...reader.errors]).toEqual([]);
    },
  );

  test('a frozen shard leaves the others in use', async () => {
    const { wrap } = await openStore('ioredis', cluster, { partitions: 3, timeout: 200 });
    await callAll(wrap().cached);
    const [lost] = recordsOf('users');
    const { cached, fn } = wrap();
    cluster.nodes[0].freeze();
    await callAll(cached).finally(cluster.nodes[0].thaw);
    expect(fn).toHaveBeenCalledTimes(lost);
  });
});

describe.skipIf(!hasRedis)('processes that disagree on partitions', () => {
  const server = useEmptyRedis();
  const PAIRS = [
    [1, 4],
    [4, 1],
    [2, 4],
  ];

  test.each(PAIRS)('%i and %i: both are told, and follow the writes that they hear', async (...counts) => {
    let truth = 'old';
    const stores = await Promise.all(counts.map((partitions) => openStore('ioredis', server, { partitions })));
    const wrappers = stores.map(({ wrap }) => wrap(() => truth));
    for (const { cached } of wrappers) await cached('k');
    for (const [index, { cached }] of wrappers.entries()) {
      truth += '+';
      await cached.invalidate('k');
      await eventually(async () => expect(await wrappers[1 - index].cached('k')).toBe(truth));
    }
    for (const { errors } of wrappers)
      expect(messagesOf(errors)).toEqual([expect.stringMatching(/partitions is \d here, but \d/)]);
  });

  test.each(PAIRS)('%i, %i and back: no record returns that was invalidated in between', async (first, second) => {
    async function deploy(partitions, truth, use) {
      const { store, wrap } = await openStore('redis', server, { partitions });
      return use(wrap(() => truth).cached).finally(store.close);
    }
    await deploy(first, 'old', callAll);
    expect(await deploy(first, 'not loaded', callAll)).toEqual(['old']);
    await deploy(second, 'new', (cached) => cached.clear());
    expect(await deploy(first, 'new', callAll)).toEqual(['new']);
  });
});
