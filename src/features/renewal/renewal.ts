import type { Core } from '../../core/core.js';
import { host } from '../../core/host/host.js';
import { defer } from '../../core/host/promises.js';
import type { Call } from '../../core/keys/call.js';
import { refreshLater } from '../../core/scheduling/refreshes.js';
import { applyToKey } from '../../core/writes/writes.js';
import type { LatestCalls } from './latest-calls.js';

/** Refreshes or drops each entry, because the data set's version has changed. */
export function renewEntries(core: Core, latest: LatestCalls, keepUsedWithin: number): void {
  const { reporter, table, flights } = core;
  function refresh(call: Call): Promise<unknown> | undefined {
    const drop = (): void => applyToKey(core, 'invalidate', call.key);
    return latest.prepareRepeat(call) ? refreshLater(core, call, drop) : void drop();
  }

  // An update stores its value even if the key has no entry yet. That value may be of the old version.
  const updates = flights.updates.keys().flatMap((key) => (table.find(key) ? [] : [...flights.updates.get(key)]));
  const kept: Call[] = [];
  flights.supersedeAll();
  core.followers?.changed({ type: 'version', version: '', first: false });
  for (const key of table.keys()) {
    const call = table.findValue(key) && latest.within(keepUsedWithin, key);
    applyToKey(core, call ? 'markStale' : 'invalidate', key);
    if (call) kept.push(call);
  }
  // The change may have been noticed during some call, and the refreshes must not inherit that call's context.
  // Only the host's `waitUntil` may need that context, so it is given their work from here.
  const refreshed = defer<unknown>();
  host.detach(() => {
    for (const { call, outcome } of updates) outcome.then(({ ok }) => ok && refresh(call));
    refreshed.resolve(Promise.all(kept.map(refresh)));
  });
  if (kept.length) reporter.waitUntil(refreshed.promise);
}
