import type { Key } from '../api/options.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { Table } from '../entries/table.js';
import { quiet } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import { identityOf } from '../keys/identity.js';
import { structuredCopy } from '../options/cloning.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from './hooks.js';
import { lostClass, oneShotName } from './value-checks.js';

// These warnings are for mistakes that defeat the cache in silence. A false warning costs trust, so each test says
// nothing when in doubt.

const MISSES_BEFORE_WARNING = 500;
const SLOW_QUEUE = 5000;
const COPIES_CHECKED = 10;

/** Calls `key`, and warns if it returns a promise of its own making. */
export function watchKey(key: (...args: unknown[]) => unknown, hooks: Hooks): (...args: unknown[]) => unknown {
  return (...args) => {
    const result = key(...args);
    if (typeof (result as Promise<unknown> | undefined)?.then === 'function' && !args.includes(result)) {
      quiet(result);
      hooks.warn('key', 'key returns a promise, so no call is ever a hit; make key synchronous');
    }
    return result;
  };
}

export class Warnings {
  private newestInstance = 0;
  private missesWithNewInstance = 0;
  private hasReusedInstance = false;
  private copiesChecked = 0;

  constructor(
    private readonly settings: Settings,
    private readonly hooks: Hooks,
    private readonly table: Table,
  ) {}

  /** The call has found an entry, or a running load. If it has instances, comparing them by identity does work. */
  shared(call: Call): void {
    if (call.instances) this.hasReusedInstance = true;
  }

  missed(call: Call): void {
    if (!call.instances || this.hasReusedInstance) return;
    // Identities are numbered in the order in which they are first seen.
    const unseen = call.instances.filter((instance) => identityOf(instance) > this.newestInstance);
    if (!unseen.length) return;
    for (const instance of unseen) this.newestInstance = Math.max(this.newestInstance, identityOf(instance));
    if (++this.missesWithNewInstance !== MISSES_BEFORE_WARNING) return;
    const type = unseen[0].constructor?.name || 'object';
    this.hooks.warn(
      'key',
      `${MISSES_BEFORE_WARNING} misses and no hit, each with a new ${type}, which is compared by identity; use the key option, such as key: byContent`,
      call,
    );
  }

  keyChanged(call: Call, change: 'private' | 'impure'): void {
    const [cause, cure] =
      change === 'private'
        ? ['arguments', 'the arguments changed during a load; change a copy of them instead']
        : ['key', 'key gave another result for the same arguments; make key pure'];
    this.hooks.warn(cause, `a result was not kept: ${cure}`, call);
  }

  /** Looking at a value may run its getters, so this comes after the change to the table is complete. */
  checkValue(call: Call, { ok, result, given }: NewEntry): void {
    if (!ok || typeof result !== 'object' || !result) return;
    const { hooks } = this;
    try {
      // A `clone` function may well know how to read the value again.
      const name = result === given && oneShotName(result as Record<PropertyKey, unknown>);
      if (name) hooks.warn('once', `the value is ${name}, which can be read only once; cache its contents`, call);
      const isChecked = this.settings.clone === structuredCopy && this.copiesChecked++ < COPIES_CHECKED;
      const lost = isChecked && lostClass(given, result);
      if (lost)
        hooks.warn('clone', `clone: true loses the class of a ${lost} in the value; make clone a function`, call);
    } catch {
      // A value that refuses to be looked at gets no warning.
    }
  }

  /** The key's refresh has `waited` for its slot. It was one of so many `keys`, which take `loadTime` each. */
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
