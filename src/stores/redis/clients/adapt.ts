import { refuse } from '../../../core/options/checks.js';
import type { Client } from './client.js';
import { fromIoredis, type Ioredis } from './ioredis.js';
import { fromNodeRedis, fromNodeRedisSentinel, type NodeRedis, type NodeRedisSentinel } from './node-redis.js';

export function adaptClient(given: unknown): Client {
  const client = (given ?? {}) as Partial<Ioredis & NodeRedis & NodeRedisSentinel & { totalClients: number }>;
  if (client.duplicate && client.evalsha && client.status) return fromIoredis(client as Ioredis);
  if (client.getMasterNode && client._execute) return fromNodeRedisSentinel(client as NodeRedisSentinel);
  if (client.duplicate && client.evalSha) return fromNodeRedis(client as NodeRedis);
  if (client.totalClients !== undefined) {
    throw new TypeError(
      'swr-memo: redisStore cannot use a pool from createClientPool(); give it a client from createClient(), which serves any number of wrappers',
    );
  }
  return refuse(given, 'the first argument of redisStore', 'an ioredis or node-redis client, Sentinel or cluster');
}
