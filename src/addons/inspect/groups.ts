import { type Weak, weakly } from '../../core/host/weakly.js';
import { cacheList, cacheWatchers, type ListedCache } from '../../core/reports/cache-list.js';
import { Traffic } from './measure/traffic.js';
import { Watcher } from './watcher.js';

/** What a wrapper without a name is called, in every release. */
export const UNNAMED = 'an anonymous function';

/** What the wrappers of one row share. It lives as long as one of them does. */
interface Shared {
  /** Stays the same while the row exists. Links on the page use it. */
  readonly id: number;
  readonly traffic: Traffic;
  /** Only one wrapper of a row has a forecast, which bounds the row's memory. */
  forecaster?: Weak<ListedCache>;
}

/** The open wrappers of one row. A wrapper from an older copy of the package has no watcher. */
export interface Group extends Pick<Shared, 'id' | 'traffic'> {
  readonly name: string;
  readonly caches: ListedCache[];
  readonly watchers: Watcher[];
}

/** Watches every wrapper in the process, and sorts them into rows. It keeps none of them alive. */
export class Groups {
  private members = new WeakMap<ListedCache, { shared: Shared; watcher: Watcher | undefined }>();
  private readonly byName = new Map<string, Weak<Shared>>();
  private pruneAt = 64;
  private lastId = 0;

  constructor(private readonly showData: boolean) {
    for (const cache of cacheList().items()) if (!cache.isClosed) this.watch(cache);
    cacheWatchers().add(this.watch);
  }

  get isClosed(): boolean {
    return !cacheWatchers().has(this.watch);
  }

  /** Oldest first. */
  list(): Group[] {
    const groups = new Map<Shared, Group>();
    for (const cache of this.isClosed ? [] : cacheList().items()) {
      if (cache.isClosed) continue;
      // An older copy of the package does not announce its wrappers.
      const { shared, watcher } = this.members.get(cache) ?? this.watch(cache);
      const { id, traffic } = shared;
      const group = groups.get(shared) ?? { id, traffic, name: cache.name, caches: [], watchers: [] };
      groups.set(shared, group);
      group.caches.push(cache);
      if (watcher) group.watchers.push(watcher);
    }
    return [...groups.values()];
  }

  close(): void {
    cacheWatchers().delete(this.watch);
    for (const cache of cacheList().items()) {
      const watcher = this.members.get(cache)?.watcher;
      watcher?.view.observers.splice(watcher.view.observers.indexOf(watcher), 1);
    }
    this.members = new WeakMap();
    this.byName.clear();
  }

  private readonly watch = (cache: ListedCache): { shared: Shared; watcher: Watcher | undefined } => {
    const shared = this.sharedFor(cache.name);
    const view = cache.view?.();
    const watcher = view && new Watcher(view, shared.traffic, () => this.claimForecast(shared, cache));
    if (watcher) view.observers.push(watcher);
    const member = { shared, watcher };
    this.members.set(cache, member);
    return member;
  };

  private claimForecast(shared: Shared, cache: ListedCache): boolean {
    const former = shared.forecaster?.deref();
    if (former && !former.isClosed) return false;
    const formerWatcher = former && this.members.get(former)?.watcher;
    if (formerWatcher) formerWatcher.forecast = undefined;
    shared.forecaster = weakly(cache);
    return true;
  }

  private sharedFor(name: string): Shared {
    const known = this.byName.get(name)?.deref();
    if (known) return known;
    const shared = { id: ++this.lastId, traffic: new Traffic(this.showData) };
    if (name !== UNNAMED) this.byName.set(name, weakly(shared));
    if (this.byName.size >= this.pruneAt) this.forgetCollected();
    return shared;
  }

  private forgetCollected(): void {
    for (const [name, shared] of this.byName) if (!shared.deref()) this.byName.delete(name);
    this.pruneAt = this.byName.size * 2 + 64;
  }
}
