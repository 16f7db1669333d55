import type { Served, Times } from '../../api/entry.js';
import type { Observer } from '../../api/observer.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import type { Outcome } from '../flights/flight.js';
import { markHandled, rejection } from '../host/promises.js';
import type { Settings } from '../options/settings.js';

/** A value that was not kept has no times of its own, so all three are now. */
function asServed(value: unknown, status: Served['status'], times: Times | undefined): Served {
  const now = Date.now();
  const { storedAt = now, staleAt = now, expiresAt = now } = times ?? {};
  return { value, status, storedAt, staleAt, expiresAt };
}

/**
 * Makes the promise that a caller gets. It resolves with the value, or under `withStatus` with the value and its
 * status. Promise 6: it is never an unhandled rejection.
 */
export class Replies {
  constructor(
    private readonly settings: Settings,
    private readonly table: Table,
    private readonly observers: Observer[],
  ) {}

  fromEntry(slot: Slot, status: Served['status'], withStatus: boolean): Promise<unknown> {
    const { table } = this;
    const result = table.resultOf(slot);
    if (table.isError(slot)) {
      if (!table.isResolvedError(slot)) return rejection(result);
      return Promise.resolve(withStatus ? asServed(result, status, table.timesOf(slot)) : result);
    }
    const needsTimes = withStatus || (status === 'stale' && this.observers.length > 0);
    try {
      return Promise.resolve(this.present(result, status, needsTimes ? table.timesOf(slot) : undefined, withStatus));
    } catch (error) {
      return rejection(error);
    }
  }

  fromOutcome(pending: Promise<Outcome>, withStatus: boolean): Promise<unknown> {
    const reply: Promise<unknown> = pending.then(({ ok, result, isResolved, status, times }) => {
      try {
        if (isResolved) return withStatus ? asServed(result, status, times) : result;
        if (!ok) throw result;
        return this.present(result, status, times, withStatus);
      } catch (error) {
        markHandled(reply);
        throw error;
      }
    });
    return reply;
  }

  private present(result: unknown, status: Served['status'], times: Times | undefined, withStatus: boolean): unknown {
    const value = this.settings.clone(result);
    if (times && status === 'stale') for (const observer of this.observers) observer.stale(times.storedAt);
    return withStatus ? asServed(value, status, times) : value;
  }
}
