import type { Entry } from './api/entry.js';
import type { Stats } from './api/stats.js';
import type { Change } from './api/store.js';
import { bypass } from './core/calls/bypass.js';
import { answer } from './core/calls/calls.js';
import { entryOf } from './core/calls/entry-view.js';
import { replyLater, replyNow } from './core/calls/replies.js';
import { retireOutdated, waitForNewValue } from './core/calls/waits.js';
import type { Core } from './core/core.js';
import { type NewEntry, newEntryOf, timesOf } from './core/entries/new-entry.js';
import { promisingFlight, startFlight } from './core/flights/launch.js';
import { defer, ignore } from './core/host/promises.js';
import { MAX_DELAY, Timer } from './core/host/timer.js';
import type { Call, CallReader } from './core/keys/call.js';
import { refuse, strings } from './core/options/checks.js';
import { readSetOptions } from './core/options/settings.js';
import type { CacheView, ListedCache } from './core/reports/cache-list.js';
import { applyWrite } from './core/writes/writes.js';

/** What the helpers do. A method that returns a promise may also throw. */
export class Cache implements ListedCache {
  constructor(private readonly core: Core) {}

  get name(): string {
    return this.core.reporter.name;
  }

  get isClosed(): boolean {
    return this.core.table.isClosed;
  }

  get isBusy(): boolean {
    return this.core.flights.count + this.core.queue.size > 0;
  }

  invalidate(args: unknown[]): Promise<void> {
    return this.writeKey('invalidate', args);
  }

  markStale(args: unknown[]): Promise<void> {
    return this.writeKey('markStale', args);
  }

  invalidateTag(tags: unknown[]): Promise<void> {
    return this.write({ type: 'invalidateTag', tags: this.checked(() => strings(tags, 'tags')) });
  }

  clear(): Promise<void> {
    return this.write({ type: 'clear' });
  }

  update(args: unknown[], self: unknown): Promise<unknown> {
    const { core } = this;
    if (this.isClosed) {
      // A closed wrapper stores nothing, but other processes still hold the old value.
      const told = core.shared && this.invalidate(args).catch(ignore);
      return bypass(core, args, self, false).finally(() => told);
    }
    const call = this.callOf('update', args, core.reader, self);
    return replyLater(core, call.key, startFlight(core, call, 'update').outcome, false);
  }

  refresh(args: unknown[], self: unknown): Promise<unknown> {
    const { core } = this;
    const { reader, table, recovery } = core;
    if (table.isClosed) return bypass(core, args, self, false);
    const call = this.callOf('refresh', args, reader, self);
    retireOutdated(core, call.key);
    const slot = table.findValue(call.key);
    return slot && recovery.cooldown?.isActive(call.key) && !table.isDoubted(slot) && !promisingFlight(core, call.key)
      ? replyNow(core, slot, 'fresh', false)
      : replyLater(core, call.key, waitForNewValue(core, call), false);
  }

  withStatus(args: unknown[], self: unknown): Promise<unknown> {
    return answer(this.core, args, self, true);
  }

  set([args, value, options]: unknown[]): Promise<void> {
    const call = this.checked(() => {
      if (!Array.isArray(args)) refuse(args, 'the first argument of set', 'the array of arguments');
      return this.core.reader.callOf([...args]);
    });
    const record = this.entryToSet(call, value, options);
    const shared = this.write({ type: 'set', key: call.key, record }, call);
    const { table, reporter } = this.core;
    if (table.put(call, record)) reporter.warnings.checkValue(call, record);
    else reporter.removals?.dropped(call.key, value);
    return shared;
  }

  peek(args: unknown[]): Entry | undefined {
    return entryOf(this.core.table, this.core.keyer.callOf(args).key, this.core.settings.clone);
  }

  *entries(): IterableIterator<Entry> {
    const { table } = this.core;
    for (const key of table.keys()) {
      const entry = entryOf(table, key, this.core.settings.clone);
      if (entry) yield entry;
    }
  }

  gc(): number {
    const { table, reporter } = this.core;
    const before = table.size;
    table.sweep(0, Infinity);
    const count = before - table.size;
    reporter.removals?.flush();
    return count;
  }

  stats(): Stats {
    const { table, reporter, flights, queue, attempts, recovery } = this.core;
    const { waiting } = attempts;
    const loads = { active: flights.count - waiting, queued: queue.size + waiting };
    return { entries: table.size, ...reporter.counts, ...loads, failing: recovery.failing };
  }

  view(): CacheView {
    const { settings, reporter, table } = this.core;
    return {
      settings,
      observers: reporter.observers,
      isDerived: !!table.provenance,
      keys: () => table.keys(),
      entryOf: (key) => entryOf(table, key, (value) => value),
    };
  }

  /** What `console.log` shows. It holds no key and no value, since logs are often kept and shared. */
  describe(): object {
    const { staleAfter, expireAfter, errorStaleAfter, errorExpireAfter } = this.core.settings;
    const errorLifetimes = errorExpireAfter && { errorStaleAfter, errorExpireAfter };
    return { name: this.name, staleAfter, expireAfter, ...(errorLifetimes as object), ...this.stats() };
  }

  async idle(): Promise<void> {
    const { reporter, shared } = this.core;
    do {
      while (this.isBusy) {
        // The timers of background work do not hold the process open. A caller who waits for that work has to.
        const keepAlive = new Timer(ignore, MAX_DELAY, true);
        reporter.progress ??= defer();
        await reporter.progress.promise;
        keepAlive.cancel();
      }
      // A caller of a load that has just ended may start another. That takes up to two promise steps.
      await Promise.allSettled(shared?.writes ?? []).then(ignore);
    } while (this.isBusy);
  }

  async close(): Promise<void> {
    const { reporter, table, flights, shared, watch } = this.core;
    const { removals } = reporter;
    const closing = shared?.close();
    // A store may need the answer of the first version check for its last records.
    if (!closing) watch?.stop();
    table.close();
    applyWrite(this.core, { type: 'clear' });
    flights.abandonRefreshes();
    const disposals = removals?.finish();
    await closing?.catch(ignore);
    watch?.stop();
    await Promise.allSettled([...(shared?.writes ?? []), disposals]).then(ignore);
    // A value that was being written to the store has been let go only now.
    if (shared) await removals?.finish();
  }

  /** Reads a helper's input. `onError` hears of a refusal too. */
  private checked<Input>(read: () => Input): Input {
    try {
      return read();
    } catch (error) {
      this.core.reporter.refused(error);
      throw error;
    }
  }

  private callOf(helper: string, args: unknown[], reader: CallReader, self?: unknown): Call {
    const call = this.checked(() => reader.callOf(args, self));
    this.core.reporter.warnings.helped(helper, call);
    return call;
  }

  private writeKey(type: 'invalidate' | 'markStale', args: unknown[]): Promise<void> {
    const call = this.callOf(type, args, this.core.keyer);
    return this.write({ type, key: call.key }, call);
  }

  private write(change: Change, call?: Call): Promise<void> {
    applyWrite(this.core, change);
    return this.core.shared?.share(change, call) ?? Promise.resolve();
  }

  private entryToSet(call: Call, value: unknown, options: unknown): NewEntry {
    const given = this.checked(() => readSetOptions(options, ''));
    try {
      const times = timesOf(this.core.settings, true, value, call, given);
      const followsOptions = given.staleAfter === undefined && given.expireAfter === undefined;
      return { ...newEntryOf(this.core.settings, true, value, call, times), followsOptions };
    } catch (error) {
      this.core.reporter.unkept(error, call);
      throw error;
    }
  }
}
