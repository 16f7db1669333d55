// Decides whether a call on a stale entry starts a refresh, and whether it waits for that.

import type { Key } from '../../api/options.js';
import { timeLimit } from '../attempts/timeouts.js';
import type { Core } from '../core.js';
import type { Slot } from '../entries/slot.js';
import type { Outcome } from '../flights/outcome.js';
import { dependentOf, type RefreshWait } from '../flights/seam.js';
import type { Call } from '../keys/call.js';
import { hasRefresh, refreshLater, refreshNow } from '../scheduling/refreshes.js';
import { waitForRefresh } from './waits.js';

/** A key whose load has failed is always tried again. */
export const isRefreshedByCalls = ({ settings, recovery }: Core, key: Key): boolean =>
  settings.background || !!recovery.streakOf(key);

/** How long the call waits for the refresh. A value in doubt is served only if that fails. */
function patienceFor(core: Core, slot: Slot): number {
  const { settings, table } = core;
  if (table.isError(slot)) return 0;
  if (table.isDoubted(slot)) return Infinity;
  const isTooOld = settings.waitAfter < Infinity && Date.now() - table.timesOf(slot).storedAt >= settings.waitAfter;
  if (isTooOld && core.recovery.shouldWaitFor(table.keyOf(slot))) {
    // The running load may be an update, which has no limit of its own without `timeout`.
    return settings.timeout === undefined ? timeLimit(core, true) * (settings.retry.count + 1) : Infinity;
  }
  return settings.background ? settings.softTimeout : 0;
}

/** Whether the call may have to start a refresh, or wait for one. */
export function mayNeedLoad(core: Core, slot: Slot): boolean {
  return patienceFor(core, slot) > 0 || !hasRefresh(core, core.table.keyOf(slot));
}

/** Returns `undefined` if the caller is to take the stale entry at once. */
export function waitIfDue(core: Core, call: Call, slot: Slot): Promise<Outcome> | undefined {
  const [dependent, usual] = [dependentOf(core), patienceFor(core, slot)];
  const wait: RefreshWait = (patience) => {
    const flight = patience ? refreshNow(core, call) : undefined;
    return flight && waitForRefresh(core, call, flight, patience);
  };
  return dependent ? dependent.waitIfDue(call, slot, usual, wait) : wait(usual);
}

export function refreshInBackground(core: Core, call: Call): void {
  if (isRefreshedByCalls(core, call.key)) refreshLater(core, call);
}

/** Treats a stale record from the store as a stale hit is treated. */
export function refreshIfStale(core: Core, call: Call, outcome: Outcome): Outcome | Promise<Outcome> {
  if (outcome.status !== 'stale') return outcome;
  const refreshed = waitIfDue(core, call, core.table.find(call.key));
  if (!refreshed) refreshInBackground(core, call);
  return refreshed ?? outcome;
}
