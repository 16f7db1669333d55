import type { Entry, Served } from './api/entry.js';
import type { Stats } from './api/stats.js';
import type { Change } from './api/store.js';
import type { LoadFunction } from './attempts/signal.js';
import { asServed, deliver, outcomeOf } from './calls/answers.js';
import { entryOf } from './calls/entry-view.js';
import { type NewEntry, newEntryOf, timesOf } from './entries/new-entry.js';
import type { Outcome } from './flights/flight.js';
import { ignore, rejection } from './host/promises.js';
import { MAX_DELAY, Timer } from './host/timer.js';
import type { Call, CallReader } from './keys/call.js';
import { isOrdinary } from './keys/encode.js';
import { refuse, strings } from './options/checks.js';
import { readSetOptions, type Settings } from './options/settings.js';
import { type Parts, wire } from './wiring.js';

/** What a wrapper and its helpers do. A method that returns a promise may also throw. */
export class Cache {
  private readonly parts: Parts;
  /** Reads the calls that count as a use of their key. */
  private readonly uses: CallReader;
  private closed = false;

  constructor(
    private readonly fn: LoadFunction,
    private readonly settings: Settings,
  ) {
    this.parts = wire(fn, settings);
    this.uses = this.parts.watch ?? this.parts.keyer;
  }

  /** The short cut for a fresh hit on one ordinary argument. Allocating nothing takes a third off its time. */
  hit(argument: unknown): Promise<unknown> | undefined {
    const { isPlain, table } = this.parts;
    return isPlain && isOrdinary(argument) ? this.freshValue(table.find(argument)) : undefined;
  }

  call(args: unknown[], self: unknown): Promise<unknown> {
    const { isPlain, table, memo } = this.parts;
    const { clone } = this.settings;
    const hit = isPlain && this.freshValue(memo.slotOf(args));
    if (hit) return hit;
    const answer = this.answer(args, self);
    if (typeof answer !== 'number') return deliver(answer, clone);
    return table.isError(answer) ? rejection(table.resultOf(answer)) : Promise.resolve(clone(table.resultOf(answer)));
  }

  withStatus(args: unknown[], self: unknown): Promise<Served> {
    const answer = this.answer(args, self);
    const outcome = typeof answer === 'number' ? outcomeOf(this.parts.table, answer, 'fresh') : answer;
    return deliver(Promise.resolve(outcome), (value, rest) => asServed(this.settings.clone(value), rest));
  }

  update(args: unknown[], self: unknown): Promise<unknown> {
    if (this.closed) return this.call(args, self);
    const call = this.uses.callOf(args, self);
    this.parts.writes.apply({ type: 'fence', key: call.key });
    return deliver(this.parts.loader.start(call, 'update').outcome, this.settings.clone);
  }

  invalidate(args: unknown[]): Promise<void> {
    return this.writeKey('invalidate', args);
  }

  markStale(args: unknown[]): Promise<void> {
    return this.writeKey('markStale', args);
  }

  invalidateTag(tags: unknown[]): Promise<void> {
    return this.write({ type: 'invalidateTag', tags: strings(tags, 'tags') });
  }

  clear(): Promise<void> {
    return this.write({ type: 'clear' });
  }

  set([args, value, options]: unknown[]): Promise<void> {
    if (!Array.isArray(args)) refuse(args, 'the first argument of set', 'the array of arguments');
    const call = this.uses.callOf([...args]);
    const record = this.entryToSet(call, value, options);
    const shared = this.write({ type: 'set', key: call.key, record }, call);
    if (this.closed || !this.parts.table.put(call, record)) this.parts.removals?.dropped(call.key, value);
    return shared;
  }

  peek(args: unknown[]): Entry | undefined {
    return entryOf(this.parts.table, this.parts.keyer.callOf(args).key, this.settings.clone);
  }

  *entries(): IterableIterator<Entry> {
    const { table } = this.parts;
    for (const key of table.keys()) {
      const entry = entryOf(table, key, this.settings.clone);
      if (entry) yield entry;
    }
  }

  gc(): number {
    const { table, removals } = this.parts;
    const before = table.size;
    table.sweep(0, Infinity);
    const count = before - table.size;
    removals?.flush();
    return count;
  }

  stats(): Stats {
    const { table, counts, flights, queue, attempts } = this.parts;
    const { waiting } = attempts;
    return { entries: table.size, ...counts, active: flights.count - waiting, queued: queue.size + waiting };
  }

  async idle(): Promise<void> {
    const { flights, queue, progress, source } = this.parts;
    const isBusy = (): boolean => flights.count + queue.size > 0;
    do {
      while (isBusy()) {
        // The timers of background work do not hold the process open, but someone who waits for it does.
        const keepAlive = new Timer(ignore, MAX_DELAY, true);
        await progress.next();
        keepAlive.cancel();
      }
      // The callers of a load that has ended take up to two steps to start another, if they are going to.
      await Promise.allSettled(source.writes).then(ignore);
    } while (isBusy());
  }

  async close(): Promise<void> {
    const { watch, source, table, flights } = this.parts;
    this.closed = true;
    const closing = source.close();
    // A store may need the answer of the first version check for its last records.
    if (!closing) watch?.stop();
    flights.fenceAll();
    table.clear('closed');
    flights.abandonRefreshes();
    await closing?.catch(ignore);
    watch?.stop();
    await Promise.allSettled(source.writes);
  }

  private freshValue(slot: number): Promise<unknown> | undefined {
    const { table, counts } = this.parts;
    if (table.statusOf(slot) !== 'fresh' || table.isError(slot)) return undefined;
    counts.hits++;
    table.touch(slot);
    return Promise.resolve(table.resultOf(slot));
  }

  private answer(args: unknown[], self: unknown): number | Promise<Outcome> {
    const { calls, removals, keyer } = this.parts;
    if (!this.closed) return calls.answer(this.uses.callOf(args, self));
    const call = removals && keyer.callOf(args);
    return Promise.resolve(this.fn.apply(self, args)).then(
      (result) => {
        if (call) removals.dropped(call.key, result);
        return { ok: true, result, status: 'miss' };
      },
      (result) => ({ ok: false, result, status: 'miss' }),
    );
  }

  private writeKey(type: 'invalidate' | 'markStale', args: unknown[]): Promise<void> {
    const call = this.parts.keyer.callOf(args);
    return this.write({ type, key: call.key }, call);
  }

  private write(change: Change, call?: Call): Promise<void> {
    this.parts.writes.apply(change);
    return this.parts.source.share(change, call);
  }

  private entryToSet(call: Call, value: unknown, options: unknown): NewEntry {
    const { staleAfter, expireAfter } = readSetOptions(options, '');
    try {
      const times = timesOf(this.settings, true, value, call, staleAfter, expireAfter);
      const followsOptions = staleAfter === undefined && expireAfter === undefined;
      return { ...newEntryOf(this.settings, true, value, call, times), followsOptions };
    } catch (error) {
      this.parts.hooks.unkept(error, call);
      throw error;
    }
  }
}
