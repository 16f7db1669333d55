import type { Key } from '../../api/options.js';
import type { Core } from '../core.js';
import type { Slot } from '../entries/slot.js';
import { dependentOf } from '../flights/seam.js';
import { markHandled } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import { bypass } from './bypass.js';
import { replyFromEntry, replyLater, replyNow } from './replies.js';
import { mayNeedLoad, refreshIfStale, refreshInBackground, waitIfDue } from './stale-calls.js';
import { retireOutdated, waitForLoad } from './waits.js';

/** Answers every call of a wrapper. Throws if the arguments make no key. */
export function answer(core: Core, args: unknown[], self: unknown, withStatus: boolean): Promise<unknown> {
  const { settings, reader, table } = core;
  // A `Call` records what a load, `onCall` or a dependent needs. Most hits are much quicker without one.
  const slot = settings.onCall || dependentOf(core) ? 0 : (reader.slotOf?.(args, self) ?? 0);
  const status = table.statusOf(slot);
  if (status === 'expired' || (status === 'stale' && mayNeedLoad(core, slot))) {
    return table.isClosed
      ? bypass(core, args, self, withStatus)
      : answerCall(core, reader.callOf(args, self), withStatus);
  }
  countHit(core, slot, status);
  return replyFromEntry(core, slot, status, withStatus);
}

function answerCall(core: Core, call: Call, withStatus: boolean): Promise<unknown> {
  const { reporter, table } = core;
  retireOutdated(core, call.key);
  const slot = table.find(call.key);
  const status = table.statusOf(slot);
  if (status === 'expired') return miss(core, call, slot, withStatus);
  countHit(core, slot, status);
  reporter.warnings.shared(call);

  const refreshed = status === 'stale' && waitIfDue(core, call, slot);
  // The reply is made first, since the user code that runs below may change the table.
  const reply = refreshed
    ? replyLater(core, call.key, refreshed, withStatus)
    : replyNow(core, slot, status, withStatus);
  reporter.called(call, status);
  if (status === 'fresh' || refreshed) return reply;
  refreshInBackground(core, call);
  // The caller goes on one promise step later. If a slot is free, the refresh has begun by then.
  return markHandled(reply.then());
}

/** `slot` is that of the key's expired entry, or 0. */
function miss(core: Core, call: Call, slot: Slot, withStatus: boolean): Promise<unknown> {
  const { reporter, table } = core;
  reporter.counts.misses++;
  tellObservers(core, call.key, 'miss', slot);
  if (slot) table.expireForReload(slot);
  reporter.warnings.missed(call);
  reporter.called(call, 'miss');
  const loaded = waitForLoad(core, call);
  // Only a store can end a load with a stale value. Without one, the further step would add a tenth to a miss.
  const outcome = core.shared ? loaded.then((found) => refreshIfStale(core, call, found)) : loaded;
  return replyLater(core, call.key, outcome, withStatus);
}

function countHit(core: Core, slot: Slot, status: 'fresh' | 'stale'): void {
  const { reporter, table } = core;
  if (status === 'fresh') reporter.counts.hits++;
  else reporter.counts.staleHits++;
  table.touch(slot);
  if (reporter.observers.length) tellObservers(core, table.keyOf(slot), status, slot);
}

function tellObservers(core: Core, key: Key, status: 'fresh' | 'stale' | 'miss', slot: Slot): void {
  const storedAt = slot ? core.table.timesOf(slot).storedAt : undefined;
  for (const observer of core.reporter.observers) observer.called?.(key, status, storedAt, !!dependentOf(core));
}
