const STALE = 3_600_000;
const EXPIRE = 2 * STALE;

async function lruCache(fn, { max, objectKeys }, options) {
  const { LRUCache } = await import('lru-cache');
  const fetchMethod = objectKeys ? (key) => fn(JSON.parse(key)) : (key) => fn(key);
  const cache = new LRUCache({ max, ttl: STALE, allowStale: true, fetchMethod, ...options });
  return objectKeys ? (query) => cache.fetch(JSON.stringify(query)) : (key) => cache.fetch(key);
}

const keyFunction = (objectKeys) => (objectKeys ? JSON.stringify : (key) => key);

/** Each makes a cached function of `fn` that holds `max` entries, as its own documentation sets it up. */
export const subjects = {
  /** The least that a cache which checks the clock can do. It has no bound. */
  async floor(fn, { objectKeys }) {
    const values = new Map();
    const deadline = Date.now() + EXPIRE;
    async function load(key) {
      const value = await fn(key);
      values.set(key, value);
      return value;
    }
    function get(key) {
      const value = values.get(key);
      return value !== undefined && Date.now() < deadline ? Promise.resolve(value) : load(key);
    }
    return objectKeys ? (query) => get(JSON.stringify(query)) : get;
  },

  async 'swr-memo'(fn, { max }) {
    const { swr } = await import('../../dist/index.js');
    return swr(fn, { staleAfter: STALE, expireAfter: EXPIRE, maxEntries: max });
  },

  'lru-cache': (fn, shape) => lruCache(fn, shape),

  'lru-cache, ttlResolution 0': (fn, shape) => lruCache(fn, shape, { ttlResolution: 0 }),

  async 'async-cache-dedupe'(fn, { max }) {
    const { createCache } = await import('async-cache-dedupe');
    const storage = { type: 'memory', options: { size: max } };
    const cache = createCache({ ttl: STALE / 1000, stale: STALE / 1000, storage }).define('load', fn);
    return (key) => cache.load(key);
  },

  async cachified(fn, { max, objectKeys }) {
    const [{ cachified }, { LRUCache }] = await Promise.all([import('@epic-web/cachified'), import('lru-cache')]);
    const cache = new LRUCache({ max });
    const keyOf = keyFunction(objectKeys);
    return (key) => cachified({ key: keyOf(key), cache, ttl: STALE, swr: STALE, getFreshValue: () => fn(key) });
  },

  async ocache(fn, { max, objectKeys }) {
    const { createMemoryStorage, defineCachedFunction } = await import('ocache');
    const storage = createMemoryStorage({ maxSize: max, maxBytes: Infinity });
    const lifetimes = { maxAge: STALE / 1000, swr: true, staleMaxAge: STALE / 1000 };
    return defineCachedFunction(fn, { name: 'load', getKey: keyFunction(objectKeys), storage, ...lifetimes });
  },

  async bentocache(fn, { max, objectKeys }) {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const memory = bentostore().useL1Layer(memoryDriver({ maxItems: max, serialize: false }));
    const bento = new BentoCache({ default: 'memory', stores: { memory }, ttl: STALE, grace: EXPIRE });
    const keyOf = keyFunction(objectKeys);
    return (key) => bento.getOrSet({ key: keyOf(key), factory: () => fn(key) });
  },

  async memoizee(fn, { max, objectKeys }) {
    const { default: memoize } = await import('memoizee');
    const keys = objectKeys ? { normalizer: (args) => JSON.stringify(args[0]) } : { primitive: true };
    return memoize(fn, { promise: true, length: 1, maxAge: EXPIRE, max, ...keys });
  },

  /** It has an expiry through expiry-map, and no bound. */
  async 'p-memoize'(fn, { objectKeys }) {
    const [{ default: pMemoize }, { default: ExpiryMap }] = await Promise.all([
      import('p-memoize'),
      import('expiry-map'),
    ]);
    return pMemoize(fn, { cache: new ExpiryMap(EXPIRE), ...(objectKeys && { cacheKey: JSON.stringify }) });
  },
};
