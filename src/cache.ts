import type { Key } from './api/options.js';
import type { Change, StoreListener } from './api/store.js';
import { createSweeper } from './entries/sweeper.js';
import { createTable } from './entries/table.js';
import { createTagIndex } from './entries/tags.js';
import { createKeyer } from './input/keyer.js';
import type { Settings } from './input/settings.js';
import { createBackoff } from './loading/backoff.js';
import type { Call } from './loading/call.js';
import type { State } from './loading/commit.js';
import { createFlights } from './loading/flights.js';
import { createHooks } from './loading/hooks.js';
import { createLoader, type Loader } from './loading/loader.js';
import type { LoadFunction } from './loading/signal.js';
import { createVersionWatch, type VersionWatch } from './loading/version.js';
import { type Deferred, defer, quiet } from './runtime/promises.js';

/** The parts of one wrapper, wired together. */
export interface Cache extends State, StoreListener {
  readonly loader: Loader;
  readonly watch: VersionWatch | undefined;
  closed: boolean;
  /** Sends a change that was made here to the store, if there is one. */
  share(change: Change, call?: Call): Promise<void>;
  /** Resolves when a load next ends or leaves the queue. */
  progress(): Promise<void>;
  close(): void;
}

export function createCache(fn: LoadFunction, settings: Settings): Cache {
  const counts = {
    hits: 0,
    staleHits: 0,
    misses: 0,
    joined: 0,
    loads: 0,
    refreshes: 0,
    errors: 0,
    evictions: 0,
    expirations: 0,
  };
  const hooks = createHooks(settings);
  const backoff = createBackoff(settings.backoff);
  const tags = settings.tags && createTagIndex();
  const flights = createFlights(onProgress);
  const table = createTable(settings, counts, {
    canExpire: createSweeper(settings, (start, length) => table.sweep(start, length)),
    // Promise 7: whatever is kept beside an entry goes with it.
    removed(key) {
      loader.dropRefresh(key);
      backoff.reset(key);
      tags?.set(key);
      watch?.forget(key);
    },
  });
  const state: State = {
    settings,
    keyFor: createKeyer(settings),
    counts,
    hooks,
    table,
    flights,
    backoff,
    keep(call, draft) {
      if (!table.put(call.key, draft)) return false;
      if (draft.ok) backoff.reset(call.key);
      tags?.set(call.key, draft.tags);
      watch?.stored(call);
      return true;
    },
  };
  const listener: StoreListener = { apply, report: (error) => hooks.failed('store', error) };
  const link = settings.store?.open(settings.name as string, listener);
  const loader = createLoader(fn, state, link, onProgress);
  const watch =
    settings.version &&
    createVersionWatch(settings.version, state, (change) => {
      // The store hears first, or the refreshes would find its records of the old version.
      hooks.waitUntil(quiet(share(change)));
      if (!change.first) apply(change);
    });
  let nextProgress: Deferred | undefined;

  function onProgress(): void {
    nextProgress?.resolve();
    nextProgress = undefined;
  }

  function applyToKey(type: 'invalidate' | 'markStale' | 'fence' | 'set', key: Key): void {
    flights.fence(flights.current(key));
    loader.dropRefresh(key);
    if (type === 'invalidate') table.remove(table.find(key));
    if (type === 'markStale') {
      table.markStale(table.find(key));
      backoff.reset(key);
    }
  }

  function apply(change: Change): void {
    if ('key' in change) applyToKey(change.type, change.key);
    else if (change.type === 'invalidateTag') {
      if (!tags || !change.tags.length) return;
      for (const tag of change.tags) for (const key of tags.keysWith(tag)) applyToKey('invalidate', key);
      flights.fenceTags(change.tags);
    } else {
      flights.fenceAll();
      if (change.type === 'clear') table.clear();
      else {
        for (const key of table.keys()) {
          const call = table.findValue(key) && watch?.recentCall(key);
          applyToKey(call ? 'markStale' : 'invalidate', key);
          if (call) loader.refresh(call);
        }
      }
    }
  }

  async function share(change: Change, call?: Call): Promise<void> {
    const report = (error: unknown): void => hooks.failed('store', error, call);
    try {
      if (link) await link.write(change, report);
    } catch (error) {
      report(error);
      throw error;
    }
  }

  const cache: Cache = {
    ...state,
    ...listener,
    loader,
    watch,
    closed: false,
    share,
    progress() {
      nextProgress ??= defer();
      return nextProgress.promise;
    },
    close() {
      cache.closed = true;
      watch?.stop();
      link?.close();
      apply({ type: 'clear' });
      for (const flight of flights.refreshes) {
        if (flight.waiters) continue;
        flights.end(flight, false, undefined);
        flight.abort?.(undefined);
      }
    },
  };
  return cache;
}
