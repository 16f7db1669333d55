import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../support/origin.js';
import { eventually } from './support/fleet.js';
import { keysIn, openStore, ownRedis, scriptRuns } from './support/local.js';
import { hasRedis, startCluster, until } from './support/server.js';

const wrapMany = (wrap, count) => range(count).map((index) => wrap(undefined, { name: `name${index}` }).cached);

/** How many scripts each node runs in a second, over some seconds. */
async function scriptRates(nodes) {
  const startedAt = performance.now();
  const before = nodes.map(scriptRuns);
  await sleep(3000);
  return nodes.map((node, index) => ((scriptRuns(node) - before[index]) * 1000) / (performance.now() - startedAt));
}

describe.skipIf(!hasRedis)('the watch for lost writes', () => {
  test('costs one script a second for 100 names, and none after a minute', async () => {
    const server = await ownRedis();
    const { wrap } = await openStore('ioredis', server);
    await Promise.all(wrapMany(wrap, 100).map((cached) => cached.invalidate(1)));
    const [rate] = await scriptRates([server]);
    expect(rate).toBeGreaterThan(0);
    expect(rate).toBeLessThan(1.5);

    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 60_000);
    onTestFinished(() => clock.mockRestore());
    await sleep(3000);
    expect(await scriptRates([server])).toEqual([0]);
  });

  test.each(['ioredis', 'redis'])('costs one script a second for each shard of a cluster, with %s', async (kind) => {
    const cluster = await startCluster();
    onTestFinished(cluster.stop);
    const { wrap } = await openStore(kind, cluster, { partitions: 3, timeout: 10_000 });
    await Promise.all(wrapMany(wrap, 100).map((cached) => cached.clear()));
    // Each write is followed by a registration of the partitions.
    await sleep(1500);
    const rates = await scriptRates(cluster.nodes);
    expect(Math.min(...rates)).toBeGreaterThan(0);
    expect(Math.max(...rates)).toBeLessThan(1.5);
  });

  describe('replays the writes to names that are never used again', () => {
    /** Gives each of `count` names a record, takes a snapshot, and then invalidates the first `written`. */
    async function setup(kind, count, written) {
      const server = await ownRedis('--enable-debug-command', 'yes');
      const { wrap } = await openStore(kind, server);
      const wrappers = wrapMany(wrap, count);
      await Promise.all(wrappers.map((cached) => cached(1)));
      server.cli('save');
      await Promise.all(wrappers.slice(0, written).map((cached) => cached.invalidate(1)));
      // No connection drops, as behind a proxy.
      const rollBack = () => expect(server.cli('debug', 'reload', 'nosave')).toBe('OK');
      const allReplayed = () => eventually(() => expect(keysIn(server, '*record*')).toEqual([]));
      return { server, wrappers, rollBack, allReplayed };
    }

    test.each(['ioredis', 'redis'])('with %s, when nothing else shows the failover', async (kind) => {
      const { rollBack, allReplayed } = await setup(kind, 100, 100);
      rollBack();
      await allReplayed();
    });

    test('when a write to another name follows a failover that nothing else shows', async () => {
      const { wrappers, rollBack, allReplayed } = await setup('ioredis', 100, 99);
      rollBack();
      await wrappers[99].invalidate(1);
      await allReplayed();
    });

    test('when a cluster fails over, and newer writes hide the one that was lost', async () => {
      const cluster = await startCluster({ replicas: true });
      onTestFinished(cluster.stop);
      const { wrap } = await openStore('ioredis', cluster, { prefix: '{app}:' });
      const wrappers = wrapMany(wrap, 100);
      await Promise.all(wrappers.map((cached) => cached(1)));
      await Promise.all(wrappers.slice(0, 98).map((cached) => cached.invalidate(1)));
      const old = cluster.ownerOf('{app}');
      const replica = cluster.nodes.find((node) => node.cli('role').split('\n')[2] === `${old.port}`);
      await until(() => keysIn(replica, '*record*').length === 2);
      replica.cli('config', 'set', 'masterauth', 'wrong');
      replica.cli('client', 'kill', 'type', 'master');
      await wrappers[98].invalidate(1);
      replica.cli('cluster', 'failover', 'takeover');
      await until(() => old.cli('role').startsWith('slave'));
      await eventually(() => wrappers[99].invalidate(1));
      await eventually(() => expect(keysIn(replica, '*record*')).toEqual([]));
    }, 60_000);
  });
});
