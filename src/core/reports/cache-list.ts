import type { Entry } from '../../api/entry.js';
import type { Observer } from '../../api/observer.js';
import type { Key } from '../../api/options.js';
import type { Stats } from '../../api/stats.js';
import { processWide } from '../host/process-wide.js';
import { WeakList } from '../host/weak-list.js';
import type { Settings } from '../options/settings.js';

/** What `inspect` sees of a wrapper. */
export interface CacheView {
  readonly settings: Settings;
  /** The wrapper's own list, to add to and remove from. */
  readonly observers: Observer[];
  readonly isDerived?: boolean;
  keys(): Key[];
  /** The key's unexpired entry. Its value is the cache's own, and no copy. */
  entryOf(key: Key): Entry | undefined;
}

/** What `allCaches` and `inspect` need of a wrapper. Other copies of the package rely on it, so it may only grow. */
export interface ListedCache {
  readonly name: string;
  readonly isClosed: boolean;
  readonly isBusy: boolean;
  invalidateTag(tags: unknown[]): Promise<void>;
  clear(): Promise<void>;
  idle(): Promise<void>;
  close(): Promise<void>;
  stats(): Stats;
  /** An older copy of the package lacks this. The view keeps the wrapper alive. */
  view?(): CacheView;
}

export const cacheList = (): WeakList<ListedCache> => processWide('caches', () => new WeakList());

/** Each of these is told of every new wrapper. */
export const cacheWatchers = (): Set<(cache: ListedCache) => void> => processWide('watchers', () => new Set());
