import type { Times } from '../../api/entry.js';
import type { LoadResult } from '../attempts/retry.js';
import { asStale, type NewEntry } from '../entries/new-entry.js';
import type { Table } from '../entries/table.js';
import type { Settings } from '../options/settings.js';
import { failureIn, type Health } from '../recovery/health.js';
import type { Reporter } from '../reports/reporter.js';
import { type Evaluation, evaluate } from './evaluation.js';
import type { Flight } from './flight.js';
import type { Flights } from './flights.js';
import type { Seam } from './seam.js';
import { refutesOlder, type Verdict, verdictOn } from './verdict.js';

/** A result with no lifetime is still shared by all who wait for it. */
function expiryOf(entry: NewEntry | undefined): number {
  return entry && entry.expiresAt > entry.storedAt ? entry.expiresAt : Infinity;
}

/** The last stage of a load. It carries out the verdict of `verdict.ts`, and answers the callers. */
export class Committer {
  constructor(
    private readonly settings: Settings,
    private readonly reporter: Reporter,
    private readonly seam: Seam,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly health: Health,
  ) {}

  /** Each evaluation must then be committed. */
  evaluate(flight: Flight, result: LoadResult, times?: Times): Evaluation {
    return evaluate(this.settings, this.reporter, flight, result, times);
  }

  /** The one place where a load's result is stored. */
  commit(flight: Flight, own: Evaluation): void {
    const { table, flights, reporter } = this;
    const { key } = flight;
    const inherited = this.seam.derivation?.inherit(flight, own.entry);
    const evaluation = inherited ? { ...own, entry: inherited.entry } : own;
    const { ok, result, isResolved, change, fromStore, entry } = evaluation;
    // An error has no tags of its own, so every invalidation may apply to it.
    const outdatedAt = inherited?.outdatedAt ?? flights.tagLog.firstAfter(flight.since, entry?.tags);
    const isLoaded = !flight.ended && change !== 'refused';

    const slot = table.find(key);
    const verdict = verdictOn(flight, evaluation, {
      hasEntry: !!slot,
      hasValue: !!slot && !!table.findValue(key),
      isOutdated: outdatedAt < Infinity,
      isPendingUpdate: flights.isPendingUpdate(flight),
    });
    const kept = this.carryOut(verdict, flight, evaluation);
    if (refutesOlder(flight, evaluation) && (flight.mayStore || flight.distrustsValue)) {
      this.seam.followers?.changed({ type: 'invalidate', key });
    }
    const failingFor = isLoaded ? this.health.note(flight, evaluation, !!inherited?.isDegraded, !!kept) : 0;
    if (ok) reporter.removals?.committed(key, result);

    const isStaleRecord = kept && fromStore && flight.purpose === 'miss' && table.statusOf(table.find(key)) === 'stale';
    flights.end(flight, {
      kind: change ? 'private' : 'shared',
      ok,
      result,
      isResolved,
      status: isStaleRecord || inherited?.isDegraded ? 'stale' : 'miss',
      times: kept,
      tags: inherited?.tags ?? entry?.tags,
      fromStore,
      usableUntil: Math.min(expiryOf(own.entry), inherited?.expiresAt ?? Infinity),
      outdatedAt,
    });
    // User code hears of it only now, when the table and the flights are consistent again.
    if (isLoaded) reporter.loaded(flight, evaluation, kept);
    else if (change === 'refused' && flight.background) reporter.warnings.keyChanged(flight.call, change);
    if (failingFor)
      reporter.keepsFailing('refreshes', failingFor, failureIn(evaluation, !!inherited?.isDegraded)?.error);
  }

  /** Returns the key's new entry, if the result is kept. */
  private carryOut(verdict: Verdict, flight: Flight, evaluation: Evaluation): NewEntry | undefined {
    const { table, flights } = this;
    if (verdict === 'remove' || verdict === 'remove and store') {
      flights.fenceOlder(flight);
      table.remove(table.find(flight.key));
    }
    if (verdict === 'remove' || verdict === 'leave') return undefined;

    const entry = verdict === 'store as stale' ? asStale(evaluation.entry as NewEntry) : (evaluation.entry as NewEntry);
    const isKept = table.put(flight.call, entry);
    // An error that is not cached says nothing against the older loads.
    if (entry.ok || isKept) {
      flights.fenceOlder(flight);
      if (!evaluation.fromStore) flights.overtakeUpdates(flight.key, flight.number);
    }
    return isKept ? entry : undefined;
  }
}
