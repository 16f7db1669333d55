import type { Counts } from '../../api/stats.js';

export const createCounts = (): Counts => ({
  hits: 0,
  staleHits: 0,
  misses: 0,
  joined: 0,
  loads: 0,
  refreshes: 0,
  errors: 0,
  evictions: 0,
  expirations: 0,
  unkept: 0,
  storeErrors: 0,
});
