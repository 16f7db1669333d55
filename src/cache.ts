import type { Entry } from './api/entry.js';
import type { Stats } from './api/stats.js';
import type { Change } from './api/store.js';
import { entryOf } from './core/calls/entry-view.js';
import { type NewEntry, newEntryOf, timesOf } from './core/entries/new-entry.js';
import type { Outcome } from './core/flights/outcome.js';
import { ignore } from './core/host/promises.js';
import { MAX_DELAY, Timer } from './core/host/timer.js';
import type { Call, CallReader } from './core/keys/call.js';
import { refuse, strings } from './core/options/checks.js';
import { readSetOptions } from './core/options/settings.js';
import type { CacheView, ListedCache } from './core/reports/cache-list.js';
import type { Parts } from './wiring.js';

/** What the helpers do. A method that returns a promise may also throw. */
export class Cache implements ListedCache {
  constructor(private readonly parts: Parts) {}

  get name(): string {
    return this.parts.reporter.name;
  }

  get isClosed(): boolean {
    return this.parts.table.isClosed;
  }

  get isBusy(): boolean {
    return this.parts.flights.count + this.parts.queue.size > 0;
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
    const { settings, reader, loader, replies } = this.parts;
    if (this.isClosed) {
      // A closed wrapper stores nothing, but other processes still hold the old value.
      const told = settings.store && this.invalidate(args).catch(ignore);
      return this.bypass(args, self, false).finally(() => told);
    }
    const call = this.callOf('update', args, reader, self);
    return replies.later(call.key, loader.start(call, 'update').outcome, false);
  }

  refresh(args: unknown[], self: unknown): Promise<unknown> {
    if (this.isClosed) return this.bypass(args, self, false);
    const { reader, table, cooldown, loader, waits, replies } = this.parts;
    const call = this.callOf('refresh', args, reader, self);
    waits.retireOutdated(call.key);
    const slot = table.findValue(call.key);
    return slot && cooldown?.isActive(call.key) && !table.isDoubted(slot) && !loader.promising(call.key)
      ? replies.now(slot, 'fresh', false)
      : replies.later(call.key, waits.forNewValue(call), false);
  }

  withStatus(args: unknown[], self: unknown): Promise<unknown> {
    return this.isClosed ? this.bypass(args, self, true) : this.parts.calls.answer(args, self, true);
  }

  /** A closed wrapper calls its function directly. */
  bypass(args: unknown[], self: unknown, withStatus: boolean): Promise<unknown> {
    const { reporter, reader, attempts, replies } = this.parts;
    const key = reporter.removals ? reader.callOf(args).key : '';
    const outcome = attempts.runOnce({ key, args }, self).then((loaded): Outcome => {
      if (loaded.ok) reporter.removals?.dropped(key, loaded.result);
      return { ...loaded, kind: 'direct', status: 'miss' };
    });
    return replies.later(key, outcome, withStatus);
  }

  set([args, value, options]: unknown[]): Promise<void> {
    const list = this.checked(() =>
      Array.isArray(args) ? [...args] : refuse(args, 'the first argument of set', 'the array of arguments'),
    );
    const call = this.checked(() => this.parts.reader.callOf(list));
    const record = this.entryToSet(call, value, options);
    const shared = this.write({ type: 'set', key: call.key, record }, call);
    const { table, reporter } = this.parts;
    if (table.put(call, record)) reporter.warnings.checkValue(call, record);
    else reporter.removals?.dropped(call.key, value);
    return shared;
  }

  peek(args: unknown[]): Entry | undefined {
    return entryOf(this.parts.table, this.parts.keyer.callOf(args).key, this.parts.settings.clone);
  }

  *entries(): IterableIterator<Entry> {
    const { table } = this.parts;
    for (const key of table.keys()) {
      const entry = entryOf(table, key, this.parts.settings.clone);
      if (entry) yield entry;
    }
  }

  gc(): number {
    const { table, reporter } = this.parts;
    const before = table.size;
    table.sweep(0, Infinity);
    const count = before - table.size;
    reporter.removals?.flush();
    return count;
  }

  stats(): Stats {
    const { table, reporter, flights, queue, attempts, backoff } = this.parts;
    const { waiting } = attempts;
    const loads = { active: flights.count - waiting, queued: queue.size + waiting };
    return { entries: table.size, ...reporter.counts, ...loads, failing: backoff.failing };
  }

  view(): CacheView {
    const { table, reporter } = this.parts;
    return {
      settings: this.parts.settings,
      observers: reporter.observers,
      keys: () => table.keys(),
      entryOf: (key) => entryOf(table, key, (value) => value),
    };
  }

  /** What `console.log` shows. It holds no key and no value, since logs are often kept and shared. */
  describe(): object {
    const { staleAfter, expireAfter, errorStaleAfter, errorExpireAfter } = this.parts.settings;
    const errorLifetimes = errorExpireAfter && { errorStaleAfter, errorExpireAfter };
    return { name: this.name, staleAfter, expireAfter, ...(errorLifetimes as object), ...this.stats() };
  }

  async idle(): Promise<void> {
    const { progress, loader } = this.parts;
    do {
      while (this.isBusy) {
        // The timers of background work do not hold the process open. A caller who waits for that work has to.
        const keepAlive = new Timer(ignore, MAX_DELAY, true);
        await progress.next();
        keepAlive.cancel();
      }
      // A caller of a load that has just ended may start another. That takes up to two promise steps.
      await Promise.allSettled(loader.source.writes).then(ignore);
    } while (this.isBusy);
  }

  async close(): Promise<void> {
    const { watch, loader, table, flights, reporter, seam } = this.parts;
    const { source } = loader;
    const { removals } = reporter;
    const closing = source.close();
    // A store may need the answer of the first version check for its last records.
    if (!closing) watch?.stop();
    flights.fenceAll();
    table.close();
    seam.followers?.changed({ type: 'clear' });
    flights.abandonRefreshes();
    const disposals = removals?.finish();
    await closing?.catch(ignore);
    watch?.stop();
    await Promise.allSettled([...source.writes, disposals]).then(ignore);
    // A value that was being written to the store has been let go only now.
    if (this.parts.settings.store) await removals?.finish();
  }

  /** Reads a helper's input. `onError` hears of a refusal too. */
  private checked<Input>(read: () => Input): Input {
    try {
      return read();
    } catch (error) {
      this.parts.reporter.refused(error);
      throw error;
    }
  }

  private callOf(helper: string, args: unknown[], reader: CallReader, self?: unknown): Call {
    const call = this.checked(() => reader.callOf(args, self));
    this.parts.reporter.warnings.callbacks.helped(helper, call);
    return call;
  }

  private writeKey(type: 'invalidate' | 'markStale', args: unknown[]): Promise<void> {
    const call = this.callOf(type, args, this.parts.keyer);
    return this.write({ type, key: call.key }, call);
  }

  private write(change: Change, call?: Call): Promise<void> {
    this.parts.writes.apply(change);
    return this.parts.loader.source.share(change, call);
  }

  private entryToSet(call: Call, value: unknown, options: unknown): NewEntry {
    const { staleAfter, expireAfter } = this.checked(() => readSetOptions(options, ''));
    try {
      const times = timesOf(this.parts.settings, true, value, call, staleAfter, expireAfter);
      const followsOptions = staleAfter === undefined && expireAfter === undefined;
      return { ...newEntryOf(this.parts.settings, true, value, call, times), followsOptions };
    } catch (error) {
      this.parts.reporter.unkept(error, call);
      throw error;
    }
  }
}
