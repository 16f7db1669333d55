const STALE = 3_600_000;
const EXPIRE = 2 * STALE;

/** Makes the string that a peer needs, for calls with a `shape`: one object, or a list of arguments. */
const keyFunction = (shape) =>
  ({ object: (query) => JSON.stringify(query), list: (...args) => JSON.stringify(args) })[shape] ?? ((key) => key);

function keyed(shape, get) {
  const keyOf = keyFunction(shape);
  return shape ? (...args) => get(keyOf(...args)) : get;
}

async function lruCache(fn, { max, shape }, options) {
  const { LRUCache } = await import('lru-cache');
  const fetchMethod = shape ? (key) => fn(JSON.parse(key)) : (key) => fn(key);
  const cache = new LRUCache({ max, ttl: STALE, allowStale: true, fetchMethod, ...options });
  return keyed(shape, (key) => cache.fetch(key));
}

/** Each makes a cached function of `fn` that holds `max` entries, as its own documentation sets it up. */
export const subjects = {
  /** The least that a cache which checks the clock can do. It has no bound. */
  async floor(fn, { shape }) {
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
    return keyed(shape, get);
  },

  /** `SWR_BUILD` names the module of another build, to compare with. `options` are for cases that no peer runs. */
  async 'swr-memo'(fn, { max, options }) {
    const { swr } = await import(process.env.SWR_BUILD ?? '../../dist/index.js');
    return swr(fn, { staleAfter: STALE, expireAfter: EXPIRE, maxEntries: max, ...options });
  },

  'lru-cache': (fn, setup) => lruCache(fn, setup),

  'lru-cache, ttlResolution 0': (fn, setup) => lruCache(fn, setup, { ttlResolution: 0 }),

  async 'async-cache-dedupe'(fn, { max, shape }) {
    const { createCache } = await import('async-cache-dedupe');
    const storage = { type: 'memory', options: { size: max } };
    const cache = createCache({ ttl: STALE / 1000, stale: STALE / 1000, storage }).define('load', fn);
    return shape === 'list' ? (...args) => cache.load(args) : (key) => cache.load(key);
  },

  async cachified(fn, { max, shape }) {
    const [{ cachified }, { LRUCache }] = await Promise.all([import('@epic-web/cachified'), import('lru-cache')]);
    const cache = new LRUCache({ max });
    const keyOf = keyFunction(shape);
    return (...args) =>
      cachified({ key: keyOf(...args), cache, ttl: STALE, swr: STALE, getFreshValue: () => fn(...args) });
  },

  async ocache(fn, { max, shape }) {
    const { createMemoryStorage, defineCachedFunction } = await import('ocache');
    const storage = createMemoryStorage({ maxSize: max, maxBytes: Infinity });
    const lifetimes = { maxAge: STALE / 1000, swr: true, staleMaxAge: STALE / 1000 };
    return defineCachedFunction(fn, { name: 'load', getKey: keyFunction(shape), storage, ...lifetimes });
  },

  async bentocache(fn, { max, shape }) {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const memory = bentostore().useL1Layer(memoryDriver({ maxItems: max, serialize: false }));
    const bento = new BentoCache({ default: 'memory', stores: { memory }, ttl: STALE, grace: EXPIRE });
    const keyOf = keyFunction(shape);
    return (...args) => bento.getOrSet({ key: keyOf(...args), factory: () => fn(...args) });
  },

  async memoizee(fn, { max, shape }) {
    const { default: memoize } = await import('memoizee');
    const keys = shape === 'object' ? { normalizer: (args) => JSON.stringify(args[0]) } : { primitive: true };
    return memoize(fn, { promise: true, length: shape === 'list' ? 3 : 1, maxAge: EXPIRE, max, ...keys });
  },

  /** It has an expiry through expiry-map, and no bound. */
  async 'p-memoize'(fn, { shape }) {
    const [{ default: pMemoize }, { default: ExpiryMap }] = await Promise.all([
      import('p-memoize'),
      import('expiry-map'),
    ]);
    return pMemoize(fn, { cache: new ExpiryMap(EXPIRE), ...(shape && { cacheKey: JSON.stringify }) });
  },
};
