import cluster from 'node:cluster';
import { broadcastBus, busStore, clusterBus } from 'swr-memo/bus';
import { expect, onTestFinished, test } from 'vitest';
import { range } from '../support/origin.js';
import { runScript } from '../support/script.js';
import { counting, eventually } from './support/index.js';
import { startMember } from './support/members.js';

// This process is the primary. It relays from its first `clusterBus` on, so this test has to come first.
test('a worker whose primary does not relay says so, and recovers once it does', async () => {
  let price = 1;
  const [{ remote: writer }, { remote: reader }] = await Promise.all(
    range(2).map(() => startMember('cluster', () => price)),
  );
  await reader.get('tea');
  price = 2;
  await writer.invalidate('tea').catch(() => {});
  for (const worker of [writer, reader]) {
    await eventually(
      async () => expect(await worker.errors()).toContainEqual(expect.stringMatching(/not relay/)),
      10_000,
    );
  }
  await expect(writer.invalidate('coffee')).rejects.toThrow('call clusterBus(cluster) there');
  expect(await reader.get('tea')).toBe(1);
  clusterBus(cluster);
  await eventually(async () => expect(await reader.get('tea')).toBe(2));
  await eventually(() => writer.invalidate('tea'));
  await eventually(async () => expect(await reader.peek('tea')).toBeUndefined());
});

function openChannel() {
  const channel = new BroadcastChannel('test');
  onTestFinished(() => channel.close());
  return channel;
}

test.each([
  ['cluster', () => cluster, clusterBus],
  ['thread', openChannel, broadcastBus],
])('a write reaches each %s worker and their parent, and a worker can exit', async (kind, open, makeBus) => {
  const carrier = open();
  const stores = range(2).map(() => busStore(makeBus(carrier)));
  onTestFinished(() => Promise.all(stores.map((store) => store.close())));
  const [parent, second] = stores.map((store) => counting(store).cached);
  const members = await Promise.all(range(3).map(() => startMember(kind, () => 'loaded')));
  const workers = members.map(({ remote }) => remote);
  const held = async () => [
    ...(await Promise.all(workers.map((worker) => worker.peek(1)))),
    ...[parent, second].map((cached) => cached.peek(1)?.value),
  ];
  const fill = () => Promise.all([...workers.map((worker) => worker.get(1)), parent(1), second(1)]);

  await fill();
  await workers[0].set([1], 'set');
  await eventually(async () => expect(await held()).toEqual(['set', ...range(4).map(() => undefined)]));
  await fill();
  expect(await held()).toEqual(['set', 'loaded', 'loaded', 2, 2]);

  await workers.pop().leave();
  expect((await members[2].exited)[0]).toBe(0);
  await parent.invalidateTag('user:1');
  await eventually(async () => expect(await held()).toEqual(range(4).map(() => undefined)));
  expect(await Promise.all(workers.map((worker) => worker.errors()))).toEqual([[], []]);
});

test('a store keeps neither a wrapper nor the process alive, even with a write unsent', async () => {
  const output = await runScript(`
    import { broadcastBus, busStore } from 'swr-memo/bus';
    const channel = new BroadcastChannel('test');
    const store = busStore(broadcastBus(channel));
    channel.postMessage = () => { throw new Error('down'); };
    async function use() {
      const value = {};
      const cached = swr(async () => value, { name: 'n', store, onError() {} });
      await cached.update();
      return new WeakRef(value);
    }
    const value = await use();
    await collect();
    console.log(value.deref(), typeof store.close);
  `);
  expect(output).toBe('undefined function');
});
