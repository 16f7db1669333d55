import type { Key } from '../../api/options.js';
import type { Table, TableListener } from '../../core/entries/table.js';
import { HousekeepingTimer } from '../../core/host/housekeeping-timer.js';
import type { Call } from '../../core/keys/call.js';
import type { Backoff } from '../../core/recovery/backoff.js';
import type { Reporter } from '../../core/reports/reporter.js';
import type { Refresher } from '../../core/scheduling/refresher.js';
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
  private readonly due = new DueQueue<Key>();
  /** When each key was last refreshed from here. */
  private readonly warmedAt = new Map<Key, number>();
  private readonly housekeeping = new HousekeepingTimer(this);
  private tickAt = Infinity;

  constructor(
    private readonly span: number,
    private readonly latest: LatestCalls,
    private readonly reporter: Reporter,
    private readonly table: Table,
    private readonly backoff: Backoff,
    private readonly refresher: Refresher,
  ) {}

  called(call: Call): void {
    if (call.scope !== undefined) this.warn('an entry that has a scope', 'remove keepWarm', call);
    else if (!this.due.has(call.key)) this.plan(call.key);
  }

  stored({ key, scope }: Call): void {
    if (scope === undefined) this.plan(key);
  }

  markedStale(key: Key): void {
    this.plan(key);
  }

  removed(key: Key): void {
    this.due.delete(key);
    this.warmedAt.delete(key);
    if (!this.table.size) this.setTimer();
  }

  tick(): number {
    const { due } = this;
    for (let count = 0; count < KEYS_A_TICK && due.nextAt <= Date.now(); count++) this.warm(due.shift());
    this.tickAt = Math.max(due.nextAt, Date.now());
    return this.tickAt - Date.now();
  }

  private warm(key: Key): void {
    const call = this.latest.within(this.span, key);
    if (!call || this.table.isExpired(this.table.find(key))) return;
    if (!this.latest.prepareRepeat(call)) {
      this.warn('an entry whose key needs its caller', 'make key depend only on arguments that do not change', call);
      return;
    }
    const refreshed = this.refresher.later(call);
    if (refreshed) {
      this.warmedAt.set(key, Date.now());
      refreshed.then(() => this.refreshEnded(key));
    } else {
      // The key has a refresh already, or is backing off. All failing keys together ask at most once a millisecond.
      this.plan(key, Date.now() + Math.max(LEAST_INTERVAL, this.backoff.failing));
    }
  }

  private refreshEnded(key: Key): void {
    if (this.warmedAt.has(key)) this.warmedAt.set(key, Date.now());
    this.plan(key);
  }

  private plan(key: Key, notBefore = (this.warmedAt.get(key) ?? -Infinity) + LEAST_INTERVAL): void {
    const slot = this.table.find(key);
    const dueAt = slot ? Math.max(this.table.timesOf(slot).staleAt, notBefore) : Infinity;
    if (dueAt < Infinity) this.due.set(key, dueAt);
    else this.due.delete(key);
    // A timer that is long overdue has been lost, as it is when workerd ends a request.
    if (Math.max(dueAt, Date.now()) < this.tickAt || this.tickAt < Date.now() - LEAST_INTERVAL) this.setTimer();
  }

  private setTimer(): void {
    this.tickAt = Math.max(this.due.nextAt, Date.now());
    this.housekeeping.set(this.tickAt - Date.now());
  }

  private warn(what: string, cure: string, call: Call): void {
    this.reporter.warn('keepWarm', `keepWarm cannot refresh ${what}, since it has no caller's context; ${cure}`, call);
  }
}
