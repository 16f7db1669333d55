import type { Key } from '../../api/options.js';
import type { Core } from '../../core/core.js';
import type { NewEntry } from '../../core/entries/new-entry.js';
import { markHandled } from '../../core/host/promises.js';
import type { Call } from '../../core/keys/call.js';
import { identityOf } from '../../core/keys/identity.js';
import type { KeyMemo } from '../../core/keys/memo.js';
import { structuredCopy } from '../../core/options/cloning.js';
import type { Reporter, Subject } from '../../core/reports/reporter.js';
import { checkHelper, checkMap } from './callback-checks.js';
import { lostClass, oneShotName } from './value-checks.js';

// These warnings are for mistakes that defeat the cache in silence. A false warning costs trust, so each test says
// nothing when in doubt.

const MISSES_BEFORE_WARNING = 500;
const SLOW_QUEUE = 5000;
const COPIES_CHECKED = 10;

const KEY_CHANGES = {
  refused: 'a refresh was dropped: the arguments changed before it could start; pass a new object to each call',
  private: 'a result was not kept: the arguments changed during a load; change a copy of them instead',
  impure:
    'a result was not kept: key gave another result for the same arguments; make key pure, or use scope with batched',
};

/** Calls `key`, and warns if it returns a promise of its own making. */
export function watchKey(key: (...args: unknown[]) => unknown, reporter: Reporter): (...args: unknown[]) => unknown {
  return (...args) => {
    const result = key(...args);
    if (typeof (result as Promise<unknown> | undefined)?.then === 'function' && !args.includes(result)) {
      markHandled(result);
      reporter.warn('key', 'key returns a promise, so no call is ever a hit; make key synchronous');
    }
    return result;
  };
}

export class Warnings {
  private hasSeenMap = false;
  private newestInstance = 0;
  private missesWithNewInstance = 0;
  private hasReusedInstance = false;
  private copiesChecked = 0;

  constructor(
    private readonly core: Core,
    private readonly memo: KeyMemo,
  ) {}

  helped(helper: string, call: Call): void {
    this.hasSeenMap ||= checkMap(this.core, call, `wrapper.${helper}`);
    checkHelper(this.core, call, helper);
  }

  /** The call has found an entry, or a running load. If it has instances, comparing them by identity does work. */
  shared(call: Call): void {
    if (call.instances) this.hasReusedInstance = true;
  }

  missed(call: Call): void {
    this.hasSeenMap ||= checkMap(this.core, call, 'wrapper');
    if (!call.instances || this.hasReusedInstance || this.memo.hasInstances) return;
    // Identities are numbered in the order in which they are first seen.
    const unseen = call.instances.filter((instance) => identityOf(instance) > this.newestInstance);
    if (!unseen.length) return;
    for (const instance of unseen) this.newestInstance = Math.max(this.newestInstance, identityOf(instance));
    if (++this.missesWithNewInstance !== MISSES_BEFORE_WARNING) return;
    const type = unseen[0].constructor?.name || 'object';
    const orScope = call.scope === undefined ? '' : ', or have scope return an id';
    this.core.reporter.warn(
      'key',
      `${MISSES_BEFORE_WARNING} misses and no hit, each with a new ${type}, which is compared by identity; use the key option, such as key: byContent${orScope}`,
      call,
    );
  }

  hung(load: Subject & { startedAt: number }): void {
    const seconds = Math.round((Date.now() - load.startedAt) / 1000);
    const text = `a call joined a load that has run for ${seconds} s and may never end`;
    this.core.reporter.warn('hung', `${text}; set timeout, or timeout: Infinity if that is meant`, load);
  }

  keyChanged(call: Call, change: keyof typeof KEY_CHANGES): void {
    // A `key` that makes a new instance or a promise each time is one mistake, and gets one warning.
    this.core.reporter.warn(change === 'impure' && call.instances ? 'key' : change, KEY_CHANGES[change], call);
  }

  /** Looking at a value may run its getters, so this comes after the change to the table is complete. */
  checkValue(call: Call, { ok, result, given, tags }: NewEntry): void {
    const { reporter } = this.core;
    const text = 'a tag was made from an object, so no invalidateTag finds it; tags gets (value, ...args)';
    if (tags?.some((tag) => tag.includes('[object '))) reporter.warn('tags', text, call);
    if (!ok || typeof result !== 'object' || !result) return;
    try {
      // A `clone` function may well know how to read the value again.
      const name = result === given && oneShotName(result as Record<PropertyKey, unknown>);
      if (name) reporter.warn('once', `the value is ${name}, which can be read only once; cache its contents`, call);
      const isChecked = this.core.settings.clone === structuredCopy && this.copiesChecked++ < COPIES_CHECKED;
      const lost = isChecked && lostClass(given, result);
      if (lost)
        reporter.warn('clone', `clone: true loses the class of a ${lost} in the value; make clone a function`, call);
    } catch {
      // A value that refuses to be looked at gets no warning.
    }
  }

  /**
   * `waited` is the time that the key's refresh spent in the queue. `keys` is how many keys are being refreshed, and
   * `loadTime` is how long one refresh takes.
   */
  queued(key: Key, waited: number, keys: number, loadTime: number): void {
    if (waited <= SLOW_QUEUE) return;
    const { settings, reporter, table } = this.core;
    // A value that was stale from the start does not show how long the next will be fresh.
    const fresh = table.freshFor(table.find(key)) || (settings.staleAfter === 0 ? 0 : Infinity);
    if (waited <= fresh) return;
    const needed = Math.ceil(Math.min(keys, table.size) * Math.min(loadTime / fresh || 1, 1));
    reporter.warn(
      'queue',
      `a refresh queued for ${waited} ms, so values are older than staleAfter; raise concurrency to about ${needed} (keys x load time / staleAfter), or use batched`,
    );
  }
}
