import type { Times } from '../../api/entry.js';
import type { LoadResult } from '../attempts/retry.js';
import type { Core } from '../core.js';
import { type NewEntry, newEntryOf, timesOf } from '../entries/new-entry.js';
import type { Flight } from './flight.js';

/** A load's result, with what the user's options make of it. */
export interface Evaluation extends LoadResult {
  /** The value came from the store, not from the function. */
  readonly fromStore: boolean;
  /** Missing if the arguments changed, or if a lifetime, `tags`, `sizeOf` or `clone` function failed. */
  entry?: NewEntry | undefined;
  /** `staleIfError` says that the error removes the old value. */
  gone?: boolean;
  /** The store knows of a write that has overtaken the load. */
  isRefused?: boolean;
  /** A derived load could get only a stale source value, though it has waited for a fresh one. */
  readonly isDegraded?: boolean;
  /** A derived load has these for its `Outcome` too. */
  readonly inherited?: { provenance: object; outdatedAt: number; usableUntil: number };
}

/**
 * Runs every user function that affects how the result is stored. Those functions may call the helpers, so this has to
 * come before the commit checks whether the flight is fenced. Each evaluation must then be committed.
 *
 * `times` is given only for a record from the store.
 */
export function evaluate(core: Core, flight: Flight, loaded: LoadResult, times?: Times): Evaluation {
  const { settings, reporter } = core;
  const { staleIfError } = settings;
  const { call } = flight;
  const { ok, result, isResolved, change, endedAt } = loaded;
  const evaluation: Evaluation = { ok, result, isResolved, change, fromStore: !!times };
  if (ok) reporter.removals?.loaded(flight.key, result);
  if (flight.ended || change) return evaluation;
  try {
    evaluation.gone = !ok && !(typeof staleIfError === 'function' ? staleIfError(result, ...call.args) : staleIfError);
  } catch (error) {
    reporter.failed('hook', error, flight);
    return evaluation;
  }
  try {
    const given = { storedAt: endedAt, jitterDraw: flight.jitterDraw };
    const entry = newEntryOf(settings, ok, result, call, times ?? timesOf(settings, ok, result, call, given));
    evaluation.entry = isResolved ? { ...entry, isResolved } : entry;
  } catch (error) {
    reporter.unkept(error, flight);
  }
  return evaluation;
}
