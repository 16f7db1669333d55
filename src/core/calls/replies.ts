// Makes the promise that a caller gets. It resolves with the value, or under `withStatus` with the value and its
// status. Promise 6: it is never an unhandled rejection.

import type { Served, Times } from '../../api/entry.js';
import type { Key } from '../../api/options.js';
import type { Core } from '../core.js';
import type { Slot } from '../entries/slot.js';
import type { Outcome } from '../flights/outcome.js';
import { dependentOf } from '../flights/seam.js';
import { markHandled, rejection } from '../host/promises.js';

type Status = Served['status'];

/** A value that was not kept has no times of its own, so all three are now. */
function asServed(value: unknown, status: Status, times: Times | undefined): Served {
  const now = Date.now();
  const { storedAt = now, staleAt = now, expiresAt = now } = times ?? {};
  return { value, status, storedAt, staleAt, expiresAt };
}

function present(core: Core, result: unknown, status: Status, times: Times | undefined, withStatus: boolean): unknown {
  const value = core.settings.clone(result);
  if (times && status === 'stale') for (const observer of core.reporter.observers) observer.stale(times.storedAt);
  return withStatus ? asServed(value, status, times) : value;
}

export function replyFromEntry(core: Core, slot: Slot, status: Status, withStatus: boolean): Promise<unknown> {
  const { table } = core;
  const result = table.resultOf(slot);
  if (table.isError(slot)) {
    if (!table.isResolvedError(slot)) return rejection(result);
    return Promise.resolve(withStatus ? asServed(result, status, table.timesOf(slot)) : result);
  }
  const needsTimes = withStatus || (status === 'stale' && core.reporter.observers.length > 0);
  try {
    return Promise.resolve(present(core, result, status, needsTimes ? table.timesOf(slot) : undefined, withStatus));
  } catch (error) {
    return rejection(error);
  }
}

/** Like `replyFromEntry`, but a dependent hears what it has read. */
export function replyNow(core: Core, slot: Slot, status: Status, withStatus: boolean): Promise<unknown> {
  dependentOf(core)?.readEntry(slot, status);
  return replyFromEntry(core, slot, status, withStatus);
}

export function replyLater(core: Core, key: Key, pending: Promise<Outcome>, withStatus: boolean): Promise<unknown> {
  const outcome = dependentOf(core)?.readLater(key, pending) ?? pending;
  const reply: Promise<unknown> = outcome.then(({ ok, result, isResolved, status, times }) => {
    try {
      if (isResolved) return withStatus ? asServed(result, status, times) : result;
      if (!ok) throw result;
      return present(core, result, status, times, withStatus);
    } catch (error) {
      markHandled(reply);
      throw error;
    }
  });
  return reply;
}
