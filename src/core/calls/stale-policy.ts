import type { Key } from '../../api/options.js';
import type { Cooldown } from '../../features/refresh/cooldown.js';
import type { Timeouts } from '../attempts/timeouts.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import type { Settings } from '../options/settings.js';
import type { Backoff } from '../recovery/backoff.js';

/** For this long after a failed refresh, `waitAfter` makes nobody wait. An outage would otherwise slow every call. */
const OUTAGE = 30_000;

/** Decides when the cached value will do, and when a caller waits for a newer one. */
export class StalePolicy {
  constructor(
    private readonly settings: Settings,
    private readonly timeouts: Timeouts,
    private readonly table: Table,
    private readonly backoff: Backoff,
    private readonly cooldown: Cooldown | undefined,
  ) {}

  /** How long a call on this stale entry waits for its refresh. A value in doubt is served only if that fails. */
  patienceFor(slot: Slot, needsFresh = false): number {
    const { table, settings } = this;
    if (table.isError(slot)) return 0;
    if (table.isDoubted(slot) || (needsFresh && this.refreshes(table.keyOf(slot)))) return Infinity;
    if (settings.waitAfter < Infinity && this.isTooOld(slot)) {
      // The running load may be an update, which has no limit of its own without `timeout`.
      return settings.timeout === undefined ? this.timeouts.of(true) * (settings.retry.count + 1) : Infinity;
    }
    return settings.background ? settings.softTimeout : 0;
  }

  /** Whether a call on this stale entry starts a refresh. One that has failed is always tried again. */
  refreshes(key: Key): boolean {
    return this.settings.background || this.backoff.isFailing(key);
  }

  /** Whether the helper `refresh` is to answer with this entry. */
  isCoolingDown(slot: Slot): boolean {
    const { table } = this;
    return !table.isExpired(slot) && !table.isDoubted(slot) && !!this.cooldown?.isActive(table.keyOf(slot));
  }

  private isTooOld(slot: Slot): boolean {
    const { table } = this;
    const age = Date.now() - table.timesOf(slot).storedAt;
    return age >= this.settings.waitAfter && !this.backoff.hasFailedWithin(OUTAGE, table.keyOf(slot));
  }
}
