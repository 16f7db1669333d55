// Starts this script twice more, as a writer and a reader: two processes, cluster workers or threads.
import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parentPort, Worker } from 'node:worker_threads';
import { Redis } from 'ioredis';
import { broadcastBus, busStore, clusterBus, postgresBus } from '../../dist/bus.js';
import { swr } from '../../dist/index.js';
import { redisStore } from '../../dist/redis.js';
import { CLIENTS } from '../../test/bus/support/clients.js';
import { connectPeer } from '../../test/bus/support/peer.js';
import { finish, makeKeys, median, range, readInput, timeCalls } from '../support/harness.js';

const BURST = 5000;
const { subject, workload, ports } = readInput();
const script = fileURLToPath(import.meta.url);
const overPostgres = (client) => () =>
  busStore(postgresBus(CLIENTS[client](ports.postgres).client, { channel: client }));
const stores = {
  'no store': () => undefined,
  redisStore: () => redisStore(new Redis(ports.redis, '127.0.0.1'), { timeout: '5s' }),
  'postgresBus, pg': overPostgres('pg'),
  'postgresBus, postgres.js': overPostgres('postgres.js'),
  clusterBus: () => busStore(clusterBus(cluster)),
  broadcastBus: () => busStore(broadcastBus(new BroadcastChannel('bench'))),
};

/** Microseconds on a clock that all processes share. */
const now = () => Number(process.hrtime.bigint() / 1000n);

let removed = () => {};
const isMember = !!process.env.BUS_MEMBER;
const cached = swr(async (key) => key, {
  name: subject,
  // A cluster's primary needs the bus to relay. Any other parent of the writer and the reader stays off the bus.
  store: isMember || workload === 'hit' ? stores[subject]() : void clusterBus(cluster),
  onRemove: isMember ? () => removed() : undefined,
});
const keys = makeKeys(BURST);

function serve() {
  let heardAt;
  const parent = connectPeer(parentPort ?? process, {
    async hold(key) {
      await cached(key);
      heardAt = new Promise((resolve) => {
        removed = () => resolve(now());
      });
    },
    heardAt: () => heardAt,
    async invalidate(chosen) {
      const start = now();
      await Promise.all(chosen.map((key) => cached.invalidate(key)));
      return start;
    },
    async invalidateInTurn(chosen) {
      const start = now();
      for (const key of chosen) await cached.invalidate(key);
      return start;
    },
  });
  process.on('disconnect', () => process.exit());
  parent.ready();
}

function startMember() {
  const env = { ...process.env, BUS_MEMBER: '1' };
  const argv = process.argv.slice(2);
  const spawn = {
    clusterBus: () => cluster.fork(env),
    broadcastBus: () => new Worker(script, { env, argv, execArgv: [] }),
  };
  const child = spawn[subject]?.() ?? fork(script, argv, { env });
  return new Promise((resolve) => {
    const member = connectPeer(child, { ready: () => resolve(member) });
  });
}

async function measureWrites() {
  const [writer, reader] = await Promise.all([startMember(), startMember()]);
  await sleep(1000);
  /** From the first write until the reader has lost the last key. */
  async function timeOf(method, count) {
    await reader.hold(keys[count - 1]);
    const start = await writer[method](keys.slice(0, count));
    return (await reader.heardAt()) - start;
  }
  async function sample(times, method, count) {
    const samples = [];
    for (const _ of range(times)) samples.push(await timeOf(method, count));
    return samples;
  }
  await sample(2000, 'invalidate', 1);
  const delays = [];
  for (process.send('ready'); (await once(process, 'message'))[0] !== 'finish'; process.send('ready')) {
    delays.push(...(await sample(40, 'invalidate', 1)));
  }
  const inTurn = median(await sample(5, 'invalidateInTurn', 500)) / 500;
  const atOnce = median(await sample(5, 'invalidate', BURST)) / BURST;
  const result = { time: median(delays), inTurn: 1e6 / inTurn, atOnce: 1e6 / atOnce };
  if (!subject.startsWith('postgres')) return result;
  // Each transaction that notifies takes an id, as does each of these readings.
  const { query } = CLIENTS.pg(ports.postgres);
  const nextId = async () => Number((await query('SELECT txid_current() AS id'))[0].id);
  const before = await nextId();
  await timeOf('invalidate', BURST);
  return { ...result, transactions: (await nextId()) - before - 1 };
}

async function measureHits() {
  await sleep(500);
  for (const key of keys.slice(0, 1024)) await cached(key);
  return timeCalls((index) => cached(keys[index & 1023]), { batch: 10_000 });
}

if (isMember) serve();
else finish(await (workload === 'hit' ? measureHits() : measureWrites()));
