import type { Key } from '../../api/options.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import { markHandled } from '../host/promises.js';
import type { Call, CallReader } from '../keys/call.js';
import type { Reporter } from '../reports/reporter.js';
import type { Replies } from './replies.js';
import type { StaleCalls } from './stale-calls.js';
import type { Waits } from './waits.js';

/** Answers every call of an open wrapper. */
export class Calls {
  constructor(
    private readonly reporter: Reporter,
    private readonly reader: CallReader,
    private readonly table: Table,
    private readonly stale: StaleCalls,
    private readonly waits: Waits,
    private readonly replies: Replies,
  ) {}

  /** Throws if the arguments make no key. */
  answer(args: unknown[], self: unknown, withStatus: boolean): Promise<unknown> {
    // A `Call` records what a load, `onCall` or a dependent needs. Most hits are much quicker without one.
    const slot = this.reporter.hasOnCall || this.replies.dependent() ? 0 : (this.reader.slotOf?.(args, self) ?? 0);
    const status = this.table.statusOf(slot);
    if (status === 'expired' || (status === 'stale' && this.stale.mayNeedLoad(slot))) {
      return this.answerCall(this.reader.callOf(args, self), withStatus);
    }
    this.countHit(slot, status);
    return this.replies.fromEntry(slot, status, withStatus);
  }

  private answerCall(call: Call, withStatus: boolean): Promise<unknown> {
    const { reporter, table, stale, replies } = this;
    this.waits.retireOutdated(call.key);
    const slot = table.find(call.key);
    const status = table.statusOf(slot);
    if (status === 'expired') return this.miss(call, slot, withStatus);
    this.countHit(slot, status);
    reporter.warnings.shared(call);

    const refreshed = status === 'stale' && stale.waitForRefresh(call, slot, replies.dependent()?.needsFresh);
    // The reply is made first, since the user code that runs below may change the table.
    const reply = refreshed ? replies.later(call.key, refreshed, withStatus) : replies.now(slot, status, withStatus);
    reporter.called(call, status);
    if (status === 'fresh' || refreshed) return reply;
    stale.refreshLater(call);
    // The caller goes on one promise step later. If a slot is free, the refresh has begun by then.
    return markHandled(reply.then());
  }

  /** `slot` is that of the key's expired entry, or 0. */
  private miss(call: Call, slot: Slot, withStatus: boolean): Promise<unknown> {
    const { reporter, replies } = this;
    reporter.counts.misses++;
    this.tellObservers(call.key, 'miss', slot);
    if (slot) this.table.expireForReload(slot);
    reporter.warnings.missed(call);
    reporter.called(call, 'miss');
    const outcome = this.stale.afterMiss(call, this.waits.forLoad(call), replies.dependent()?.needsFresh);
    return replies.later(call.key, outcome, withStatus);
  }

  private countHit(slot: Slot, status: 'fresh' | 'stale'): void {
    const { counts, observers } = this.reporter;
    if (status === 'fresh') counts.hits++;
    else counts.staleHits++;
    this.table.touch(slot);
    if (observers.length) this.tellObservers(this.table.keyOf(slot), status, slot);
  }

  private tellObservers(key: Key, status: 'fresh' | 'stale' | 'miss', slot: Slot): void {
    for (const observer of this.reporter.observers) {
      observer.called?.(key, status, slot ? this.table.timesOf(slot).storedAt : undefined);
    }
  }
}
