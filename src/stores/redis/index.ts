import type { Duration } from '../../api/options.js';
import type { Store } from '../../api/store.js';
import { checkArgument, fields, numberThat, optional, refuse } from '../../core/options/checks.js';
import { serializer, wholeDuration } from '../options.js';
import type { Serializer } from '../serializer.js';
import { adaptClient } from './clients/adapt.js';
import { Namespaces } from './namespaces/namespaces.js';

export interface RedisStoreOptions {
  /**
   * The start of every key and of the channel's name. It follows the client's own key prefix.
   * @default 'swr-memo:'
   */
  prefix?: string | undefined;
  /**
   * How long Redis may stay silent before wrappers stop waiting and load without it.
   * @default 250
   */
  timeout?: Duration | undefined;
  /**
   * How long other processes wait for one that has died during a load. A running load renews its lease.
   * @default '5s'
   */
  lease?: Duration | undefined;
  /**
   * Turns values into text and back.
   * @default devalue, with `Buffer` added
   */
  serializer?: Serializer | undefined;
  /**
   * How many hash slots of a cluster each name is spread over, up to 256. All processes must use the same number.
   * @default 1
   */
  partitions?: number | undefined;
}

export interface RedisStore extends Store {
  /**
   * Finishes pending writes, gives up this process's leases, and closes the subscriber connection. It leaves the client
   * open, and wrappers carry on without Redis. It is safe to call twice.
   */
  close(): Promise<void>;
}

const readOptions = fields({
  // An empty pair of braces would make Redis Cluster ignore the pair around the name, and spread its keys over slots.
  prefix: optional(
    (given, name) =>
      typeof given === 'string' && !given.includes('{}') ? given : refuse(given, name, 'text without {}'),
    'swr-memo:',
  ),
  timeout: optional(wholeDuration, 250),
  lease: optional(wholeDuration, 5000),
  serializer,
  partitions: optional(
    numberThat((given) => Number.isInteger(given) && given >= 1 && given <= 256, 'a whole number from 1 to 256'),
    1,
  ),
});

/**
 * A store that shares loads, values and invalidations between processes. It opens one more connection, to subscribe,
 * and serves any number of wrappers.
 *
 * @param client An ioredis or node-redis client, Sentinel client or cluster. It may still be connecting.
 * @example
 * const store = redisStore(client);
 * const getUser = swr(fetchUser, { name: 'users', store, staleAfter: '1m', expireAfter: '24h' });
 */
export function redisStore(client: { duplicate(...args: never[]): unknown }, options?: RedisStoreOptions): RedisStore {
  const adapted = checkArgument(redisStore, adaptClient, client);
  const settings = checkArgument(redisStore, readOptions, options);
  const prefix = adapted.keyPrefix + settings.prefix;
  if (settings.partitions > 1 && prefix.includes('{')) {
    refuse(prefix, 'with partitions, the prefix', 'free of braces, which would put them all in one slot');
  }
  const namespaces = new Namespaces({ ...settings, client: adapted, channel: `${prefix}changes:`, closed: false });
  return { open: (name, listener) => namespaces.open(name, listener), close: () => namespaces.close() };
}
