import type { Timeouts } from '../attempts/timeouts.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import type { Outcome } from '../flights/outcome.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Backoff } from '../recovery/backoff.js';
import type { Refresher } from '../scheduling/refresher.js';
import type { Waits } from './waits.js';

/** For this long after a failed refresh, `waitAfter` makes nobody wait. An outage would otherwise slow every call. */
const OUTAGE = 30_000;

/** Decides whether a call on a stale entry starts a refresh, and whether it waits for that. */
export class StaleCalls {
  constructor(
    private readonly settings: Settings,
    private readonly table: Table,
    private readonly timeouts: Timeouts,
    private readonly backoff: Backoff,
    private readonly refresher: Refresher,
    private readonly waits: Waits,
  ) {}

  /** Whether the call may have to start a refresh, or wait for one. */
  mayNeedLoad(slot: Slot): boolean {
    return this.patienceFor(slot, false) > 0 || !this.refresher.isUnderWay(this.table.keyOf(slot));
  }

  /** Returns `undefined` if the caller is to take the stale entry at once. */
  waitForRefresh(call: Call, slot: Slot, needsFresh = false): Promise<Outcome> | undefined {
    const patience = this.patienceFor(slot, needsFresh);
    const flight = patience ? this.refresher.now(call) : undefined;
    return flight && this.waits.forRefresh(call, flight, patience);
  }

  refreshLater(call: Call): void {
    if (this.refreshes(call.key)) this.refresher.later(call);
  }

  /** A miss that ends with a stale record from the store is treated as a stale hit is. */
  afterMiss(call: Call, loaded: Promise<Outcome>, needsFresh?: boolean): Promise<Outcome> {
    // Without a store, the further step would only add a tenth to a miss.
    if (!this.settings.store) return loaded;
    return loaded.then((outcome) => {
      if (outcome.status !== 'stale') return outcome;
      const refreshed = this.waitForRefresh(call, this.table.find(call.key), needsFresh);
      if (!refreshed) this.refreshLater(call);
      return refreshed ?? outcome;
    });
  }

  /** How long the call waits for the refresh. A value in doubt is served only if that fails. */
  private patienceFor(slot: Slot, needsFresh: boolean): number {
    const { table, settings } = this;
    if (table.isError(slot)) return 0;
    if (table.isDoubted(slot) || (needsFresh && this.refreshes(table.keyOf(slot)))) return Infinity;
    if (settings.waitAfter < Infinity && this.isTooOld(slot)) {
      // The running load may be an update, which has no limit of its own without `timeout`.
      return settings.timeout === undefined ? this.timeouts.of(true) * (settings.retry.count + 1) : Infinity;
    }
    return settings.background ? settings.softTimeout : 0;
  }

  /** A key whose load has failed is always tried again. */
  private refreshes(key: Call['key']): boolean {
    return this.settings.background || this.backoff.isFailing(key);
  }

  private isTooOld(slot: Slot): boolean {
    const { table } = this;
    const age = Date.now() - table.timesOf(slot).storedAt;
    return age >= this.settings.waitAfter && !this.backoff.hasFailedWithin(OUTAGE, table.keyOf(slot));
  }
}
