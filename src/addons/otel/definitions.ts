import type { Stats } from '../../api/stats.js';

type Definition = [kind: 'total' | 'level', name: string, unit: string, description: string];

/** The instrument that publishes each stat. A total only grows, and a level is a present count. */
export const INSTRUMENTS: Record<keyof Stats, Definition> = {
  hits: ['total', 'swr.hits', '{call}', 'Calls that found a fresh entry'],
  staleHits: ['total', 'swr.stale_hits', '{call}', 'Calls that found a stale entry'],
  misses: ['total', 'swr.misses', '{call}', 'Calls that found no unexpired entry in the process'],
  joined: ['total', 'swr.joined', '{call}', 'Misses that shared a running load'],
  loads: ['total', 'swr.loads', '{load}', 'Loads that ran the function'],
  refreshes: ['total', 'swr.refreshes', '{load}', 'Loads that refreshed a stale entry'],
  errors: ['total', 'swr.errors', '{load}', 'Loads that failed'],
  evictions: ['total', 'swr.evictions', '{entry}', 'Live entries removed to make room'],
  expirations: ['total', 'swr.expirations', '{entry}', 'Entries removed because they had expired'],
  unkept: ['total', 'swr.unkept', '{result}', 'Results that a failing option, maxSize or changed arguments kept out'],
  storeErrors: ['total', 'swr.store_errors', '{error}', 'Failures of the store'],
  entries: ['level', 'swr.entries', '{entry}', 'Entries held'],
  active: ['level', 'swr.active', '{load}', 'Loads running'],
  queued: ['level', 'swr.queued', '{load}', 'Loads waiting for a slot or a batch'],
  failing: ['level', 'swr.failing', '{entry}', 'Keys whose latest load failed'],
};
