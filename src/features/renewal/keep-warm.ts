import type { Key } from '../../api/options.js';
import type { Core } from '../../core/core.js';
import type { TableListener } from '../../core/entries/table.js';
import { HousekeepingTimer } from '../../core/host/housekeeping-timer.js';
import type { Call } from '../../core/keys/call.js';
import { refreshLater } from '../../core/scheduling/refreshes.js';
import { DueQueue } from './due-queue.js';
import type { LatestCalls } from './latest-calls.js';

const LEAST_INTERVAL = 1000;
/** After this many keys, the timer yields to the event loop. */
const KEYS_A_TICK = 1000;

/**
 * Refreshes each entry when it goes stale, for as long as its key is in use. One timer serves all keys.
 *
 * A key leaves the plan when its time comes. It returns when its refresh has ended, however that went. A key that is no
 * longer in use returns only with its next call.
 */
export class KeepWarm implements TableListener {
  /** The latest calls of the keys that stay warm without a value. `Recovery` says which those are. */
  readonly missing = new Map<Key, Call>();
  private readonly due = new DueQueue<Key>();
  /** When each key was last refreshed from here. */
  private readonly warmedAt = new Map<Key, number>();
  /** The keys that wait for the retry budget. */
  private readonly heldBack = new Set<Key>();
  private readonly housekeeping = new HousekeepingTimer(this);
  private tickAt = Infinity;

  constructor(
    private readonly core: Core,
    private readonly latest: LatestCalls,
  ) {}

  called(call: Call): void {
    if (this.missing.has(call.key)) this.missing.set(call.key, call);
    if (call.scope !== undefined) this.warn('an entry that has a scope', 'remove keepWarm', call);
    else if (!this.due.has(call.key)) this.plan(call.key);
  }

  stored({ key, scope }: Call): void {
    if (scope === undefined) this.plan(key);
  }

  markedStale(key: Key): void {
    this.plan(key);
  }

  /** The key's latest call, if the key is in use and its refresh is queued or has failed. */
  waitingCall(key: Key): Call | undefined {
    const { queue, recovery } = this.core;
    return recovery.streakOf(key) || queue.has(key) ? this.callInUse(key) : undefined;
  }

  /** A load has succeeded, so the retry budget holds nobody back. */
  wake(): void {
    for (const key of this.heldBack) this.plan(key);
  }

  /** A load of the key has been tried, and the next waits for the least interval. */
  tried(key: Key): void {
    this.warmedAt.set(key, Date.now());
    this.plan(key);
  }

  /** Promise 7: this also drops whatever is kept for a key that the wrapper no longer holds. */
  plan(key: Key, notBefore = (this.warmedAt.get(key) ?? -Infinity) + LEAST_INTERVAL): void {
    const { table, recovery } = this.core;
    const slot = table.find(key);
    const { staleAt, expiresAt } = slot ? table.timesOf(slot) : { staleAt: Infinity, expiresAt: 0 };
    // A key without a value needs a load as soon as its cached error, if it has one, is no longer fresh.
    const dueAt = Math.max(this.missing.has(key) ? Math.min(staleAt, expiresAt) : staleAt, notBefore);
    if (dueAt < Infinity) this.due.set(key, dueAt);
    else this.due.delete(key);
    this.heldBack.delete(key);
    if (!recovery.holds(key)) this.warmedAt.delete(key);
    // A timer that is long overdue has been lost, as it is when workerd ends a request.
    const isLost = this.tickAt < Date.now() - LEAST_INTERVAL;
    if (isLost || !table.size || Math.max(dueAt, Date.now()) < this.tickAt) this.housekeeping.set(this.nextDelay());
  }

  tick(): number {
    const { due } = this;
    for (let count = 0; count < KEYS_A_TICK && due.nextAt <= Date.now(); count++) this.warm(due.shift());
    return this.nextDelay();
  }

  private warm(key: Key): void {
    const { table, recovery } = this.core;
    const call = this.callInUse(key);
    const isMissing = this.missing.has(key);
    if (!call || !this.latest.prepareRepeat(call)) {
      if (call)
        this.warn('an entry whose key needs its caller', 'make key depend only on arguments that do not change', call);
      if (isMissing) recovery.forget(key);
      return;
    }
    const slot = table.find(key);
    // A cached error that is not missing has been given up. An expired value is loaded only if its key is failing.
    if (!isMissing && (table.isError(slot) || (table.isExpired(slot) && !recovery.streakOf(key)))) return;

    const refreshed = refreshLater(this.core, call);
    if (refreshed) {
      this.warmedAt.set(key, Date.now());
      refreshed.then(() => (this.warmedAt.has(key) ? this.tried(key) : this.plan(key)));
    } else {
      // The key has a refresh already, or is backing off.
      this.plan(key, Math.max(Date.now() + LEAST_INTERVAL, recovery.retryAt(key)));
      if (recovery.streakOf(key) && !recovery.isPaused(key)) this.heldBack.add(key);
    }
  }

  private callInUse(key: Key): Call | undefined {
    return this.latest.within(this.core.settings.keepWarm, key, this.missing.get(key));
  }

  private nextDelay(): number {
    this.tickAt = Math.max(this.due.nextAt, Date.now());
    return this.tickAt - Date.now();
  }

  private warn(what: string, cure: string, call: Call): void {
    this.core.reporter.warn(
      'keepWarm',
      `keepWarm cannot refresh ${what}, since it has no caller's context; ${cure}`,
      call,
    );
  }
}
