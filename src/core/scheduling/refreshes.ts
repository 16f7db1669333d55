// Refreshes stale entries, one load at a time for each key, and no sooner than recovery allows.

import type { Key } from '../../api/options.js';
import type { Core } from '../core.js';
import type { Flight } from '../flights/flight.js';
import { addWaiter, promisingFlight, startFlight } from '../flights/launch.js';
import type { Call } from '../keys/call.js';

/** Whether the key has a refresh that is queued, or a load that is running and not past its deadline. */
export function hasRefresh(core: Core, key: Key): boolean {
  const flight = promisingFlight(core, key);
  return flight ? !flight.timer?.isDue() : core.queue.has(key);
}

/**
 * Queues a refresh, unless the key has one or is backing off. `onDropped` is called if changed arguments keep the
 * refresh from being stored.
 */
export function refreshLater(core: Core, call: Call, onDropped?: () => void): Promise<unknown> | undefined {
  const { settings, table, queue, recovery } = core;
  const { key } = call;
  // Promise 7: only a key that the wrapper holds has a queued refresh. Its entry may have gone since the caller saw it.
  if (promisingFlight(core, key) || queue.has(key) || !recovery.holds(key) || !recovery.takeTurn(key)) return undefined;
  function needsLoad(): boolean {
    const status = table.statusOf(table.find(key));
    return status === 'stale' || (status === 'expired' && settings.keepWarm > 0 && recovery.holds(key));
  }
  return queue.add(call, () => {
    if (!needsLoad()) return undefined;
    const { outcome } = startFlight(core, call, 'refresh', false);
    if (onDropped) outcome.then(({ kind }) => kind === 'private' && needsLoad() && onDropped());
    return outcome;
  });
}

/** Starts the key's refresh or joins it, for a caller who waits. Returns `undefined` while the key is backing off. */
export function refreshNow(core: Core, call: Call): Flight | undefined {
  const { queue, recovery } = core;
  const running = promisingFlight(core, call.key);
  // A refresh that is queued has been admitted already.
  if (running ? recovery.isPaused(call.key) : !queue.has(call.key) && !recovery.takeTurn(call.key)) return undefined;
  const flight = running ?? startFlight(core, call, 'refresh');
  if (running) addWaiter(core, call, flight);
  else core.reporter.waitUntil(flight.outcome, flight);
  return flight;
}
