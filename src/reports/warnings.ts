import type { Key } from '../api/options.js';
import type { Counts } from '../api/stats.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { Table, TableListener } from '../entries/table.js';
import { quiet } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import { identityOf } from '../keys/identity.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from './hooks.js';

// Mistakes that defeat the cache in silence. A false warning costs trust, so each test errs towards saying nothing.

const MISSES_BEFORE_WARNING = 500;
const SLOW_QUEUE = 5000;

type Probed = Record<PropertyKey, (() => unknown) | undefined>;

/** What the value is, if it can be read only once. */
function oneShotName(value: Probed): string | undefined {
  if (value.next && (value[Symbol.iterator] ?? value[Symbol.asyncIterator])?.call(value) === value)
    return 'an iterator';
  // A socket is a stream too, and is cached to be shared.
  if (typeof (value.getReader ?? (value.read && !value.connect && value.pipe)) === 'function') return 'a stream';
  return typeof value.bodyUsed === 'boolean' && value.body && value.clone ? 'a Response' : undefined;
}

/** Calls `key`, and warns if it returns a promise of its own making. */
export function watchKey(key: (...args: unknown[]) => unknown, hooks: Hooks): (...args: unknown[]) => unknown {
  return (...args) => {
    const result = key(...args);
    if (typeof (result as Probed | undefined)?.then === 'function' && !args.includes(result)) {
      quiet(result);
      hooks.warn('identity', 'key returns a promise, so no call is ever a hit; make key synchronous');
    }
    return result;
  };
}

export class Warnings implements TableListener {
  private newestIdentity = 0;
  private missesWithNewIdentity = 0;

  constructor(
    private readonly settings: Settings,
    private readonly hooks: Hooks,
    private readonly counts: Counts,
    private readonly table: Table,
  ) {}

  missed(call: Call): void {
    const identities = call.snapshot?.instances;
    const { hits, staleHits, joined } = this.counts;
    if (!identities || hits || staleHits || joined) return;
    // Identities are numbered in the order in which they are first seen.
    const unseen = identities.filter(
      (value) => Object(value) === value && identityOf(value as object) > this.newestIdentity,
    );
    if (!unseen.length) return;
    for (const value of unseen) this.newestIdentity = Math.max(this.newestIdentity, identityOf(value as object));
    if (++this.missesWithNewIdentity !== MISSES_BEFORE_WARNING) return;
    const type = (unseen[0] as object).constructor?.name || 'object';
    this.hooks.warn(
      'identity',
      `${MISSES_BEFORE_WARNING} misses and no hit, each with a new ${type}, which is compared by identity; use the key option, such as key: byContent`,
      call,
    );
  }

  stored(call: Call, { ok, result, given }: NewEntry): void {
    // A `clone` function may well know how to read it again.
    if (!ok || result !== given || typeof result !== 'object' || !result) return;
    try {
      const name = oneShotName(result as Probed);
      if (name) this.hooks.warn('once', `the value is ${name}, which can be read only once; cache its contents`, call);
    } catch {
      // A value that refuses to be looked at is none of these.
    }
  }

  /** The key's refresh `waited` for its turn, among so many `keys` that take `loadTime` each. */
  queued(key: Key, waited: number, keys: number, loadTime: number): void {
    if (waited <= SLOW_QUEUE) return;
    const { storedAt, staleAt } = this.table.timesOf(this.table.find(key));
    // An entry that was marked stale no longer shows how long it had been fresh.
    const fresh = staleAt - storedAt || (this.settings.staleAfter === 0 ? 0 : Infinity);
    if (waited <= fresh) return;
    const needed = Math.ceil(Math.min(keys, this.table.size) * Math.min(loadTime / fresh || 1, 1));
    this.hooks.warn(
      'queue',
      `a refresh queued for ${waited} ms, so values are older than staleAfter; raise concurrency to about ${needed} (keys x load time / staleAfter), or use batched`,
    );
  }
}
