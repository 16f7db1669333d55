import type { Change, StoreListener } from '../../api/store.js';
import type { Core } from '../../core/core.js';
import { applyWrite } from '../../core/writes/writes.js';

const CLEAR: Change = { type: 'clear' };

/** The wrapper's `version` option. Without it, another process's new version acts as `clear`. */
interface Versions {
  readonly latestCheck?: Promise<void>;
  renewEntries(): void;
}

/** Applies what the store says of other processes' writes. */
export function listenerOf(core: Core, versions: Versions | undefined): StoreListener {
  const { reporter, table, flights } = core;
  return {
    versionCheck: versions && (async () => versions.latestCheck),
    apply(change) {
      if (change.type !== 'version') applyWrite(core, change);
      else if (versions) versions.renewEntries();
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
