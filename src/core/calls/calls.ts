import type { Counts } from '../../api/stats.js';
import type { Removals } from '../../features/removals/removals.js';
import type { CallbackChecks } from '../../features/warnings/callback-checks.js';
import type { Warnings } from '../../features/warnings/warnings.js';
import type { LoadFunction } from '../attempts/signal.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import type { Outcome } from '../flights/flight.js';
import type { Loader } from '../flights/loader.js';
import type { Dependent, Seam } from '../flights/seam.js';
import { markHandled } from '../host/promises.js';
import type { Call, CallReader } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';
import type { Replies } from './replies.js';
import type { StalePolicy } from './stale-policy.js';
import type { Waits } from './waits.js';

/** Answers every call of a wrapper. A method throws if the arguments make no key. */
export class Calls {
  constructor(
    private readonly fn: LoadFunction,
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly reader: CallReader,
    private readonly seam: Seam,
    private readonly table: Table,
    private readonly loader: Loader,
    private readonly policy: StalePolicy,
    private readonly waits: Waits,
    private readonly replies: Replies,
    private readonly hooks: Hooks,
    private readonly warnings: Warnings,
    private readonly callbacks: CallbackChecks,
    private readonly removals: Removals | undefined,
  ) {}

  answer(args: unknown[], self: unknown, withStatus: boolean): Promise<unknown> {
    // A `Call` records what a load, `onCall` or a dependent needs. Most hits are much quicker without one.
    const slot = this.settings.onCall || this.dependent() ? 0 : (this.reader.slotOf?.(args, self) ?? 0);
    const status = this.table.statusOf(slot);
    if (status === 'expired' || (status === 'stale' && this.mayNeedLoad(slot))) {
      return this.table.isClosed
        ? this.bypass(args, self, withStatus)
        : this.answerCall(this.reader.callOf(args, self), withStatus);
    }
    this.countHit(slot, status);
    return this.replies.fromEntry(slot, status, withStatus);
  }

  /** `Updates` has the rule for what follows. */
  update(call: Call): Promise<unknown> {
    return this.replyLater(call, this.loader.start(call, 'update').outcome, false);
  }

  refresh(call: Call): Promise<unknown> {
    const { table, loader } = this;
    loader.retireOutdated(call.key);
    const slot = table.find(call.key);
    return this.policy.isCoolingDown(slot) && !loader.promising(call.key)
      ? this.replyNow(slot, 'fresh', false)
      : this.replyLater(call, this.forcedLoad(call), false);
  }

  /** Without a value, the first load is a miss. It may end with a stale record, which is no answer to `refresh`. */
  private async forcedLoad(call: Call, hasSeenStale = false): Promise<Outcome> {
    const outcome = await this.waits.forForcedLoad(call, hasSeenStale);
    return outcome.fromStore && outcome.status === 'stale' ? this.forcedLoad(call, true) : outcome;
  }

  private answerCall(call: Call, withStatus: boolean): Promise<unknown> {
    const { table } = this;
    this.loader.retireOutdated(call.key);
    const slot = table.find(call.key);
    const status = table.statusOf(slot);
    if (status === 'expired') return this.miss(call, slot, withStatus);
    this.countHit(slot, status);
    this.warnings.shared(call);

    const refreshed = status === 'stale' && this.waitForRefresh(call, slot);
    // The reply is made first, since the user code that runs below may change the table.
    const reply = refreshed ? this.replyLater(call, refreshed, withStatus) : this.replyNow(slot, status, withStatus);
    this.hooks.called(call, status);
    if (status === 'fresh' || refreshed) return reply;
    this.refreshLater(call);
    // The caller goes on one promise step later. If a slot is free, the refresh has begun by then.
    return markHandled(reply.then());
  }

  /** The load of a derived wrapper that is making the present call. */
  private dependent(): Dependent | undefined {
    return this.seam.followers?.caller();
  }

  private replyNow(slot: Slot, status: 'fresh' | 'stale', withStatus: boolean): Promise<unknown> {
    this.dependent()?.read(this.table.keyOf(slot), this.waits.outcomeOf(slot, status));
    return this.replies.fromEntry(slot, status, withStatus);
  }

  private replyLater({ key }: Pick<Call, 'key'>, outcome: Promise<Outcome>, withStatus: boolean): Promise<unknown> {
    this.dependent()?.read(key, outcome);
    return this.replies.fromOutcome(outcome, withStatus);
  }

  private countHit(slot: Slot, status: 'fresh' | 'stale'): void {
    if (status === 'fresh') this.counts.hits++;
    else this.counts.staleHits++;
    this.table.touch(slot);
    if (this.hooks.observers.length) this.tellObservers(this.table.keyOf(slot), status, slot);
  }

  private tellObservers(key: Call['key'], status: Outcome['status'], slot: Slot): void {
    for (const observer of this.hooks.observers) {
      observer.called?.(key, status, slot ? this.table.timesOf(slot).storedAt : undefined);
    }
  }

  /** `slot` is that of the key's expired entry, or 0. */
  private miss(call: Call, slot: Slot, withStatus: boolean): Promise<unknown> {
    this.counts.misses++;
    this.tellObservers(call.key, 'miss', slot);
    if (slot) this.table.expireForReload(slot);
    this.warnings.missed(call);
    this.callbacks.missed(call);
    this.hooks.called(call, 'miss');
    const loaded = this.waits.forLoad(call);
    // Only a store can end a load with a stale value. Without one, the further step would add a tenth to a miss.
    const outcome = this.settings.store ? loaded.then((found) => this.refreshIfStale(call, found)) : loaded;
    return this.replyLater(call, outcome, withStatus);
  }

  /** Treats a stale record from the store as a stale hit is treated. */
  private refreshIfStale(call: Call, outcome: Outcome): Outcome | Promise<Outcome> {
    if (outcome.status !== 'stale') return outcome;
    const refreshed = this.waitForRefresh(call, this.table.find(call.key));
    if (!refreshed) this.refreshLater(call);
    return refreshed ?? outcome;
  }

  /** Whether a call on this stale entry may have to start a refresh, or wait for one. */
  private mayNeedLoad(slot: Slot): boolean {
    return this.policy.patienceFor(slot) > 0 || !this.loader.hasRefresh(this.table.keyOf(slot));
  }

  /** Returns `undefined` if the caller is to take the stale entry at once. */
  private waitForRefresh(call: Call, slot: Slot): Promise<Outcome> | undefined {
    const timeout = this.policy.patienceFor(slot, this.dependent()?.needsFresh);
    return timeout ? this.waits.forRefresh(call, timeout) : undefined;
  }

  private refreshLater(call: Call): void {
    if (this.policy.refreshes(call.key)) this.loader.refreshLater(call);
  }

  /** If the option fails, the value counts as a failure. */
  private isFailure(value: unknown, args: unknown[]): boolean {
    try {
      return this.settings.isFailure?.(value, ...args) ?? false;
    } catch {
      return true;
    }
  }

  /** A closed wrapper calls its function directly. */
  bypass(args: unknown[], self: unknown, withStatus: boolean): Promise<unknown> {
    const { removals } = this;
    const call = removals && this.reader.callOf(args);
    const outcome = Promise.resolve(this.fn.apply(self, args)).then<Outcome, Outcome>(
      (result) => {
        if (this.isFailure(result, args)) return { ok: false, result, isResolved: true, status: 'miss' };
        if (call) removals.dropped(call.key, result);
        return { ok: true, result, status: 'miss' };
      },
      (result) => ({ ok: false, result, status: 'miss' }),
    );
    return this.replyLater(call ?? { key: '' }, outcome, withStatus);
  }
}
