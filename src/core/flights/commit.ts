import type { Times } from '../../api/entry.js';
import type { Counts } from '../../api/stats.js';
import type { Removals } from '../../features/removals/removals.js';
import type { Warnings } from '../../features/warnings/warnings.js';
import type { LoadResult } from '../attempts/retry.js';
import { asStale, type NewEntry, newEntryOf, timesOf } from '../entries/new-entry.js';
import type { Table } from '../entries/table.js';
import type { Settings } from '../options/settings.js';
import { failureIn, type Health } from '../recovery/health.js';
import type { Hooks } from '../reports/hooks.js';
import type { Evaluation } from './evaluation.js';
import type { Flight } from './flight.js';
import type { Flights } from './flights.js';
import type { Seam } from './seam.js';
import type { Updates } from './updates.js';

/** Whether the load shows that the key's earlier values are wrong, and not only old. Derived values then go too. */
function outdatesDependents({ reason, isForced, mayStore }: Flight, { ok, gone }: Evaluation): boolean {
  return reason === 'update' || isForced ? ok || gone : mayStore && gone;
}

/** A result with no lifetime is still shared by all who wait for it. */
function expiryOf(entry: NewEntry | undefined): number {
  return entry && entry.expiresAt > entry.storedAt ? entry.expiresAt : Infinity;
}

/** The last stage of a load. It decides whether the result is stored, and answers the callers. */
export class Committer {
  constructor(
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly hooks: Hooks,
    private readonly seam: Seam,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly updates: Updates,
    private readonly health: Health,
    private readonly warnings: Warnings,
    private readonly removals: Removals | undefined,
  ) {}

  /**
   * Runs every user function that affects how the result is stored. Those functions may call the helpers, so this has
   * to come before `commit` checks whether the flight is fenced. Each evaluation must then be committed.
   *
   * `times` is given only for a record from the store.
   */
  evaluate(flight: Flight, { ok, result, isResolved, change }: LoadResult, times?: Times): Evaluation {
    const settings = this.settings;
    const { staleIfError } = settings;
    const evaluation: Evaluation = {
      ok,
      result,
      isResolved,
      change,
      fromStore: !!times,
      entry: undefined,
      gone: false,
      isRefused: false,
    };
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
      const entry = newEntryOf(settings, ok, result, call, times ?? timesOf(settings, ok, result, call));
      evaluation.entry = isResolved ? { ...entry, isResolved } : entry;
    } catch (error) {
      this.hooks.unkept(error, flight);
    }
    return evaluation;
  }

  /** The one place where a load's result is stored. */
  commit(flight: Flight, evaluation: Evaluation): void {
    const { ok, result, change, fromStore } = evaluation;
    const { key } = flight;
    const isLoaded = !flight.ended && change !== 'refused';
    const ownExpiry = expiryOf(evaluation.entry);
    const outdatedAt = this.checkTags(flight, evaluation);
    const { entry, inheritance } = evaluation;
    const kept = isLoaded && flight.mayStore ? this.store(flight, evaluation, outdatedAt < Infinity) : undefined;
    if (flight.reason === 'update') this.updates.ended(flight, ok || evaluation.gone);
    if (outdatesDependents(flight, evaluation)) this.seam.followers?.changed({ type: 'invalidate', key });
    const failingFor = isLoaded ? this.health.note(flight, evaluation, !!kept) : 0;
    if (ok) this.removals?.committed(key, result);
    const isStale =
      kept && fromStore && flight.reason === 'miss' && this.table.statusOf(this.table.find(key)) === 'stale';
    this.flights.end(flight, {
      ok,
      result,
      isResolved: evaluation.isResolved,
      status: isStale || inheritance?.isDegraded ? 'stale' : 'miss',
      times: kept,
      tags: inheritance?.tags ?? entry?.tags,
      usableUntil: Math.min(ownExpiry, inheritance?.expiresAt ?? Infinity),
      isForStarterOnly: !!change,
      outdatedAt,
      fromStore,
    });
    // User code hears of it only now, when the table and the flights are consistent again.
    if (isLoaded) this.report(flight, evaluation, !!kept);
    else if (change === 'refused' && flight.background) this.warnings.keyChanged(flight.call, change);
    if (failingFor) this.hooks.keepsFailing('refreshes', failingFor, failureIn(evaluation)?.error);
  }

  /**
   * Gives a derived result its dependencies. Returns the number of the first invalidation that applies to the result.
   * An error has no tags of its own, so every invalidation may apply to it.
   */
  private checkTags(flight: Flight, evaluation: Evaluation): number {
    const { entry } = evaluation;
    const { derivation } = this.seam;
    if (!derivation) return this.flights.tagLog.firstAfter(flight.since, entry?.tags);
    const inheritance = derivation.inherit(flight, entry);
    evaluation.inheritance = inheritance;
    evaluation.entry = inheritance.entry;
    return inheritance.outdatedAt;
  }

  /** Returns the key's new entry, if the result is kept. Promise 2: the flight must not be fenced. */
  private store(flight: Flight, evaluation: Evaluation, hasOutdatedTag: boolean): NewEntry | undefined {
    const { table } = this;
    const { key } = flight;
    const { ok, fromStore, entry, gone } = evaluation;
    const isVoid = evaluation.isRefused || hasOutdatedTag;
    // A tag that voids the new value voids the older one too. That would otherwise be served for as long as such
    // invalidations keep coming. A value that `refresh` has called bad goes even if the new one cannot be kept.
    const outdatesEntry = gone || (ok && ((entry && hasOutdatedTag) || (flight.isForced && (!entry || isVoid))));
    if (outdatesEntry) {
      this.flights.fenceOlder(flight);
      table.remove(table.find(key));
    }
    // Promise 4: a failure never replaces a good, unexpired value.
    if (!entry || isVoid || (!ok && table.findValue(key))) return undefined;

    const isSuperseded = flight.standing === 'superseded';
    if (isSuperseded && !(ok && (flight.reason === 'update' || table.find(key)))) return undefined;
    const stored = isSuperseded ? asStale(entry) : entry;
    const isKept = table.put(flight.call, stored);
    // An error that is not cached says nothing against the older loads.
    if (ok || isKept) {
      this.flights.fenceOlder(flight);
      if (!fromStore) this.updates.overtake(key, flight.number);
    }
    return isKept ? stored : undefined;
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
