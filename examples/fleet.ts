// Four processes ask for the same user, and one of them loads it. It needs a Redis: set REDIS_URL for yours.
import cluster from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { swr } from 'swr-memo';
import { redisStore } from 'swr-memo/redis';

const url = process.env.REDIS_URL ?? 'redis://127.0.0.1:6379';
const client = new Redis(url, { lazyConnect: true, retryStrategy: null });
client.on('error', (error: Error) => {
  console.error(`${error.message}\nStart redis-server, or set REDIS_URL.`);
  process.exit(1);
});
await client.connect();

async function fetchUser(id: number): Promise<{ id: number; loadedBy: number; at: Date }> {
  console.log(`process ${process.pid} loads user ${id}`);
  await sleep(500);
  return { id, loadedBy: process.pid, at: new Date() };
}

const store = redisStore(client, { prefix: 'swr-memo-example:', timeout: '2s' });
const getUser = swr(fetchUser, { name: 'users', store, staleAfter: '1m', expireAfter: '5m' });

if (cluster.isPrimary) {
  await getUser.invalidate(42);
  for (let count = 0; count < 4; count++) cluster.fork();
} else {
  const user = await getUser(42);
  console.log(`process ${process.pid} got what ${user.loadedBy} loaded at ${user.at.toISOString()}`);
}

await store.close();
await client.quit();
cluster.worker?.disconnect();
