import type { Stats } from '../../api/stats.js';
import { markHandled } from '../../core/host/promises.js';
import { cacheList, type ListedCache } from '../../core/reports/cache-list.js';

const openCaches = (): ListedCache[] =>
  cacheList()
    .items()
    .filter(({ isClosed }) => !isClosed);

/** Reaches every cache before it returns. If some fail, it rejects with the first error when all have ended. */
function forEach(caches: ListedCache[], action: (cache: ListedCache) => Promise<void>): Promise<void> {
  const actions = caches.map(async (cache) => action(cache));
  return markHandled(Promise.allSettled(actions).then(async () => void (await Promise.all(actions))));
}

/**
 * Helpers that apply to every wrapper in the process: decorated methods, and those of other copies of this package too.
 *
 * @example
 * await allCaches.invalidateTag(`user:${id}`);
 */
export const allCaches = {
  /** Removes every entry with one of the tags. */
  invalidateTag: (...tags: string[]): Promise<void> => forEach(openCaches(), (cache) => cache.invalidateTag(tags)),

  /** Removes every entry. */
  clear: (): Promise<void> => forEach(openCaches(), (cache) => cache.clear()),

  /** Resolves when no wrapper has a load that is running or queued, and the stores have answered the writes. */
  async idle(): Promise<void> {
    // One wrapper's load can start a refresh in another, which was idle before.
    do await forEach(cacheList().items(), (cache) => cache.idle());
    while (openCaches().some(({ isBusy }) => isBusy));
  },

  /** Closes every wrapper. */
  close: (): Promise<void> => forEach(cacheList().items(), (cache) => cache.close()),

  /** The counters of each wrapper that is not closed, oldest first. The list is fit for `console.table`. */
  stats: (): ({ name: string } & Stats)[] => openCaches().map((cache) => ({ name: cache.name, ...cache.stats() })),
};
