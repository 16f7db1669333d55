import type { Stats } from '../../api/stats.js';
import { processWide } from '../host/process-wide.js';
import { WeakList } from '../host/weak-list.js';

/** What `allCaches` needs of a wrapper. Other copies of the package rely on it, so it may only grow. */
export interface ListedCache {
  readonly name: string;
  readonly isClosed: boolean;
  readonly isBusy: boolean;
  invalidateTag(tags: unknown[]): Promise<void>;
  clear(): Promise<void>;
  idle(): Promise<void>;
  close(): Promise<void>;
  stats(): Stats;
}

export const cacheList = (): WeakList<ListedCache> => processWide('caches', () => new WeakList());
