import type { Core } from '../core.js';
import { asStale, type NewEntry } from '../entries/new-entry.js';
import type { Evaluation } from './evaluation.js';
import type { Flight } from './flight.js';
import { effectOnOlder, type Verdict, verdictOn } from './verdict.js';

/** A result with no lifetime is still shared by all who wait for it. */
export function expiryOf(entry: NewEntry | undefined): number {
  return entry && entry.expiresAt > entry.storedAt ? entry.expiresAt : Infinity;
}

/** The last stage of a load, and the one place where its result is stored. It then answers the callers. */
export function commit(core: Core, flight: Flight, own: Evaluation): void {
  const { reporter, table, flights, recovery } = core;
  const { key } = flight;
  const evaluation = flight.reads?.inherit(own) ?? own;
  const { ok, result, isResolved, change, fromStore, entry, inherited } = evaluation;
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
  const kept = carryOut(core, verdict, flight, evaluation);
  const effect = effectOnOlder(flight, evaluation);
  if (effect && (flight.mayStore || flight.distrustsValue)) core.followers?.changed({ type: effect, key });
  const failure = isLoaded && recovery.note(flight, evaluation, !!kept);
  if (ok) reporter.removals?.committed(key, result);

  const isStaleRecord = kept && fromStore && flight.purpose === 'miss' && table.statusOf(table.find(key)) === 'stale';
  flights.end(flight, {
    kind: change ? 'private' : 'shared',
    ok,
    result,
    isResolved,
    status: isStaleRecord || evaluation.isDegraded ? 'stale' : 'miss',
    times: kept,
    tags: entry?.tags,
    fromStore,
    usableUntil: expiryOf(entry),
    outdatedAt,
    ...inherited,
  });
  // User code hears of it only now, when the table and the flights are consistent again.
  if (isLoaded) reporter.loaded(flight, evaluation, kept);
  else if (change === 'refused' && flight.background) reporter.warnings.keyChanged(flight.call, change);
  const streak = failure && table.find(key) && recovery.streakOf(key);
  if (streak) reporter.keepsFailing('refreshes', streak.failedAt - streak.since, failure.error);
}

/** Returns the key's new entry, if the result is kept. */
function carryOut(core: Core, verdict: Verdict, flight: Flight, evaluation: Evaluation): NewEntry | undefined {
  const { table, flights } = core;
  if (verdict === 'remove' || verdict === 'remove and store') {
    flights.fenceOlder(flight);
    table.remove(table.find(flight.key));
  } else if (verdict === 'mark stale') table.markStale(table.find(flight.key));
  const { entry } = evaluation;
  if (!entry || verdict === 'remove' || verdict === 'mark stale' || verdict === 'leave') return undefined;

  const isKept = table.put(flight.call, entry);
  // An error that is not cached says nothing against the older loads.
  if (entry.ok || isKept) {
    flights.fenceOlder(flight);
    if (!evaluation.fromStore) flights.overtakeUpdates(flight.key, flight.number);
  }
  if (!isKept) return undefined;
  if (verdict !== 'store as stale') return entry;
  // The table is given the entry's own times first, since recovery goes by its stale time.
  table.markStale(table.find(flight.key));
  return asStale(entry);
}
