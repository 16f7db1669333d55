/**
 * The peers, set to serve stale values after `stale` milliseconds, to keep them through failures for `kept`, and to refresh
 * in the background.
 */
export const staleServers = {
  async 'lru-cache'({ load, stale, max }) {
    const { LRUCache } = await import('lru-cache');
    const keeps = { allowStale: true, noDeleteOnFetchRejection: true, allowStaleOnFetchRejection: true };
    const cache = new LRUCache({ max, ttl: stale, fetchMethod: (id) => load(id), ...keeps });
    return (id) => cache.fetch(id);
  },
  async cachified({ load, stale, kept }) {
    const { cachified } = await import('@epic-web/cachified');
    const cache = new Map();
    return (id) => cachified({ key: `${id}`, cache, ttl: stale, swr: kept, getFreshValue: () => load(id) });
  },
  async bentocache({ load, stale, kept, max }) {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const memory = bentostore().useL1Layer(memoryDriver({ maxItems: max, serialize: false }));
    const bento = new BentoCache({ default: 'memory', stores: { memory }, ttl: stale, grace: kept });
    return (id) => bento.getOrSet({ key: `${id}`, factory: () => load(id) });
  },
};
