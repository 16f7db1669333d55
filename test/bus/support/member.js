// One process, cluster worker or thread. It calls the methods that the test names, and the test is its origin.
import cluster from 'node:cluster';
import { parentPort } from 'node:worker_threads';
import { broadcastBus, busStore, clusterBus, postgresBus } from '../../../dist/bus.js';
import { swr } from '../../../dist/index.js';
import { connectPeer } from './peer.js';

const { kind, port } = JSON.parse(process.env.MEMBER);

async function busOf() {
  if (kind === 'cluster') return clusterBus(cluster);
  if (kind === 'thread') return broadcastBus(new BroadcastChannel('test'));
  const { CLIENTS } = await import('./clients.js');
  return postgresBus(CLIENTS[kind](port).client);
}

const errors = [];
const cached = swr((key) => test.load(key), {
  name: 'users',
  store: busStore(await busOf()),
  tags: (_value, key) => [`user:${key}`],
  onError: ({ error }) => errors.push(error.message),
});

const test = connectPeer(parentPort ?? process, {
  ...cached,
  get: (key) => cached(key),
  peek: (key) => cached.peek(key)?.value,
  errors: () => errors,
  leave: () => void setTimeout(() => (parentPort ? parentPort.unref() : cluster.worker.disconnect())),
});
test.ready();
