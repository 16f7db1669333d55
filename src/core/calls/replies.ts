import type { Served, Times } from '../../api/entry.js';
import type { Key } from '../../api/options.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import type { Outcome } from '../flights/outcome.js';
import type { Dependent, Seam } from '../flights/seam.js';
import { markHandled, rejection } from '../host/promises.js';
import type { Settings } from '../options/settings.js';
import type { Reporter } from '../reports/reporter.js';
import { outcomeOf } from './entry-view.js';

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
    private readonly reporter: Reporter,
    private readonly seam: Seam,
    private readonly table: Table,
  ) {}

  /** The load of a derived wrapper that is making the present call. */
  dependent(): Dependent | undefined {
    return this.seam.followers?.caller();
  }

  /** Like `fromEntry`, but a dependent hears what it has read. */
  now(slot: Slot, status: Served['status'], withStatus: boolean): Promise<unknown> {
    this.dependent()?.read(this.table.keyOf(slot), outcomeOf(this.table, slot, status));
    return this.fromEntry(slot, status, withStatus);
  }

  fromEntry(slot: Slot, status: Served['status'], withStatus: boolean): Promise<unknown> {
    const { table } = this;
    const result = table.resultOf(slot);
    if (table.isError(slot)) {
      if (!table.isResolvedError(slot)) return rejection(result);
      return Promise.resolve(withStatus ? asServed(result, status, table.timesOf(slot)) : result);
    }
    const needsTimes = withStatus || (status === 'stale' && this.reporter.observers.length > 0);
    try {
      return Promise.resolve(this.present(result, status, needsTimes ? table.timesOf(slot) : undefined, withStatus));
    } catch (error) {
      return rejection(error);
    }
  }

  later(key: Key, pending: Promise<Outcome>, withStatus: boolean): Promise<unknown> {
    this.dependent()?.read(key, pending);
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
    if (times && status === 'stale') for (const observer of this.reporter.observers) observer.stale(times.storedAt);
    return withStatus ? asServed(value, status, times) : value;
  }
}
