import type { Change, StoreListener } from '../../api/store.js';
import type { Core } from '../../core/core.js';
import { applyWrite } from '../../core/writes/writes.js';

const CLEAR: Change = { type: 'clear' };

/** Applies what the store says of other processes' writes. Without the `version` option, a new version acts as `clear`. */
export function listenerOf(core: Core): StoreListener {
  const { reporter, table, flights, watch } = core;
  return {
    versionCheck: watch && (async () => watch.latestCheck),
    apply(change) {
      if (change.type !== 'version') applyWrite(core, change);
      else if (watch) watch.renewEntries();
      else applyWrite(core, CLEAR);
    },
    doubt() {
      flights.fenceAll();
      for (const key of table.keys()) table.doubt(table.find(key));
      core.followers?.changed(CLEAR);
    },
    dropDoubted(isSuspect) {
      for (const key of table.keys()) {
        const slot = table.find(key);
        const entry = { key, storedAt: table.timesOf(slot).storedAt, tags: table.tags?.tagsOf(key) ?? [] };
        if (table.isDoubted(slot) && isSuspect(entry)) table.remove(slot);
      }
      core.followers?.changed(CLEAR);
    },
    closing: () => core.shared?.giveUpUpdates(),
    report: (error) => reporter.storeFailed(error),
  };
}
