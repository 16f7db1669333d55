import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { Core } from '../core.js';

/**
 * Applies a write to this process, whichever process made it. It also fences or supersedes the running loads. For a
 * `set`, this only fences, and the helper stores the value.
 */
export function applyWrite(core: Core, change: Change): void {
  const { reporter, table, flights } = core;
  for (const observer of reporter.observers) observer.written?.(change);
  if ('key' in change) applyToKey(core, change.type, change.key);
  else if (change.type !== 'invalidateTag') {
    flights.fenceAll();
    table.clear();
    invalidateMissing(core);
  } else if (table.tags && change.tags.length) {
    for (const key of table.tags.keysMeantBy(change.tags)) applyWrite(core, { type: 'invalidate', key });
    invalidateMissing(core);
    flights.noteTags(change.tags);
  }
  core.followers?.changed(change);
}

/** The keys that stay warm without a value have no tags, so any write to many keys may mean them. */
function invalidateMissing(core: Core): void {
  for (const key of core.recovery.warmer?.missing.keys() ?? []) applyToKey(core, 'invalidate', key);
}

/** Unlike `applyWrite`, this tells nobody. */
export function applyToKey({ table, flights, queue, recovery }: Core, type: Change['type'], key: Key): void {
  if (type === 'invalidate' || type === 'set') {
    flights.fenceKey(key);
    queue.removed(key);
    recovery.forget(key);
  } else flights.supersede(key);

  if (type === 'invalidate') table.remove(table.find(key));
  else if (type === 'set') flights.overtakeUpdates(key);
  else if (type === 'markStale') {
    table.markStale(table.find(key));
    recovery.forgive(key);
  }
}
