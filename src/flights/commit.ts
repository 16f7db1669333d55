import type { Times } from '../api/entry.js';
import type { Counts } from '../api/stats.js';
import type { LoadResult } from '../attempts/retry.js';
import { type NewEntry, newEntryOf, timesOf } from '../entries/new-entry.js';
import type { Table } from '../entries/table.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';
import type { Removals } from '../reports/removals.js';
import type { Warnings } from '../reports/warnings.js';
import type { Backoff } from '../scheduling/backoff.js';
import type { Flight } from './flight.js';
import type { Flights } from './flights.js';

/** A load's result, with what the user's options make of it. */
export interface Evaluation extends LoadResult {
  /** The value came from the store, not from the function. */
  readonly fromStore: boolean;
  /** Missing if the arguments changed, or if a lifetime, `tags`, `sizeOf` or `clone` function failed. */
  entry: NewEntry | undefined;
  /** `staleIfError` says that the error removes the old value. */
  gone: boolean;
}

/** The last stage of a load. It decides whether the result is stored, and answers the callers. */
export class Committer {
  constructor(
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly hooks: Hooks,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly backoff: Backoff,
    private readonly warnings: Warnings,
    private readonly removals: Removals | undefined,
  ) {}

  /**
   * Runs every user function that affects how the result is stored. Those functions may call the helpers, so this has
   * to come before `commit` checks whether the flight is fenced. Each evaluation must then be committed.
   *
   * `times` is given only for a record from the store.
   */
  evaluate(flight: Flight, { ok, result, change }: LoadResult, times?: Times): Evaluation {
    const settings = this.settings;
    const { staleIfError } = settings;
    const evaluation: Evaluation = { ok, result, change, fromStore: !!times, entry: undefined, gone: false };
    if (ok) this.removals?.loaded(flight.key, result);
    if (flight.ended || change) return evaluation;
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

  /** The one place where a load's result is stored. */
  commit(flight: Flight, evaluation: Evaluation): void {
    const { ok, result, change, fromStore, entry } = evaluation;
    const { key } = flight;
    const isLoaded = !flight.ended && change !== 'refused';
    const outdatedAt = this.flights.tagLog.firstAfter(flight.since, entry?.tags);
    const isKept = isLoaded && this.store(flight, evaluation, outdatedAt);
    if (ok) this.removals?.committed(key, result);
    const isStale =
      isKept && fromStore && flight.reason === 'miss' && this.table.statusOf(this.table.find(key)) === 'stale';
    const times = isKept ? entry : undefined;
    this.flights.end(flight, {
      ok,
      result,
      status: isStale ? 'stale' : 'miss',
      times,
      isForStarterOnly: !!change,
      outdatedAt,
      fromStore,
    });
    // User code hears of it only now, when the table and the flights are consistent again.
    if (isLoaded) this.report(flight, evaluation, isKept);
    else if (change === 'refused' && flight.background) this.warnings.keyChanged(flight.call, change);
  }

  /** Returns whether the result is now the key's entry. */
  private store(flight: Flight, { ok, fromStore, entry, gone }: Evaluation, outdatedAt: number): boolean {
    const { table, backoff } = this;
    const { key } = flight;
    if (ok && (flight.background || !fromStore)) backoff.succeeded();
    // Promise 2: a write wins over every older load.
    if (flight.fenced) return false;
    if (gone) table.remove(table.find(key));
    // Promise 4: a failure never replaces a good, unexpired value.
    const mayStore = entry && outdatedAt === Infinity && (ok || !table.findValue(key));
    const isKept = !!mayStore && table.put(flight.call, entry);
    if (flight.background && !(ok && entry) && table.find(key)) backoff.failed(key);
    return isKept;
  }

  private report(flight: Flight, { ok, result, change, fromStore, entry }: Evaluation, isKept: boolean): void {
    const { counts, hooks } = this;
    if (!ok) {
      counts.errors++;
      hooks.failed('load', result, flight);
    } else if (change === 'private' || change === 'impure') {
      counts.unkept++;
      this.warnings.keyChanged(flight.call, change);
    } else if (isKept && entry) {
      this.warnings.checkValue(flight.call, entry);
      if (!fromStore) hooks.stored(flight, result);
    }
  }
}
