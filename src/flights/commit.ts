import type { Times } from '../api/entry.js';
import type { Counts } from '../api/stats.js';
import { type NewEntry, newEntryOf, timesOf } from '../entries/new-entry.js';
import type { Table } from '../entries/table.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';
import type { Removals } from '../reports/removals.js';
import type { Backoff } from '../scheduling/backoff.js';
import type { Flight } from './flight.js';
import type { Flights } from './flights.js';

/** How a flight's work ended, and what the user's options make of it. */
export interface Evaluation {
  readonly ok: boolean;
  readonly result: unknown;
  /** The value came from the store, not from the function. */
  readonly fromStore: boolean;
  /** Missing if a lifetime, `tags` or `sizeOf` function failed. */
  entry: NewEntry | undefined;
  /** `staleIfError` says that the error ends the old value. */
  gone: boolean;
}

/** The last stage of a load. */
export class Committer {
  constructor(
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly hooks: Hooks,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly backoff: Backoff,
    private readonly removals: Removals | undefined,
  ) {}

  /**
   * Runs every user function that has a say in the outcome. They may call the helpers, so this comes before
   * `commit` looks at the fence. `times` are those of a record from the store.
   */
  evaluate(flight: Flight, ok: boolean, result: unknown, times?: Times): Evaluation {
    const settings = this.settings;
    const { staleIfError } = settings;
    const evaluation: Evaluation = { ok, result, fromStore: !!times, entry: undefined, gone: false };
    if (flight.ended || flight.isPrivate) return evaluation;
    const { call } = flight;
    try {
      evaluation.gone =
        !ok && !(typeof staleIfError === 'function' ? staleIfError(result, ...call.args) : staleIfError);
    } catch (error) {
      this.hooks.failed('hook', error, flight);
      return evaluation;
    }
    try {
      evaluation.entry = newEntryOf(settings, ok, result, call, times ?? timesOf(settings, ok, result, call));
    } catch (error) {
      this.hooks.unkept(error, flight);
    }
    return evaluation;
  }

  /** The one place where a load's outcome is stored. */
  commit(flight: Flight, { ok, result, fromStore, entry, gone }: Evaluation): void {
    const { table } = this;
    const { key } = flight;
    if (flight.ended) {
      if (ok) this.removals?.dropped(key, result);
      return;
    }
    let kept = false;
    // An error has no tags to show that it is not the one that was meant.
    flight.outdatedAt = this.flights.tagLog.firstAfter(flight.since, entry?.tags);
    if (ok && (flight.background || !fromStore)) this.backoff.succeeded();

    // Promise 2: a write wins over every older load.
    if (!flight.fenced) {
      if (gone) table.remove(table.find(key));
      // Promise 4: a failure never replaces a good, unexpired value.
      if (entry && flight.outdatedAt === Infinity && (ok || !table.findValue(key)))
        kept = table.put(flight.call, entry);
      if (flight.background && !(ok && entry) && table.find(key)) this.backoff.failed(key);
    }
    if (ok && !kept) this.removals?.dropped(key, result);
    const stale = fromStore && kept && flight.reason === 'miss' && table.statusOf(table.find(key)) === 'stale';
    this.flights.end(flight, { ok, result, status: stale ? 'stale' : 'miss', times: kept ? entry : undefined });

    if (!ok) {
      this.counts.errors++;
      this.hooks.failed('load', result, flight);
    } else if (kept && !fromStore) this.hooks.stored(flight, result);
  }
}
