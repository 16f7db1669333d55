import type { Flight } from '../flights/flight.js';
import type { Outcome } from '../flights/outcome.js';
import type { Call } from '../keys/call.js';

/** A caller who waits for a flight. */
export interface Waiter {
  readonly call: Call;
  /** A miss wants any answer, a call on a stale value wants a fresher one, and the helper `refresh` wants a new one. */
  readonly wants: 'any' | 'fresher' | 'new';
  readonly startedAt: number;
  /** The number of the latest tag invalidation when the caller came. */
  readonly since: number;
}

/** A caller never gets a result that was invalidated, or had expired, before the call. */
function mayServe({ wants, startedAt, since }: Waiter, flight: Flight, outcome: Outcome): boolean {
  // `close` abandons a flight that only background work waits for, and that work must not load again.
  if (outcome.kind !== 'shared') return outcome.kind === 'direct' || (outcome.kind === 'abandoned' && !flight.waiters);
  // An ordinary load takes a record of any age, which may be the very value that `refresh` is to replace.
  const takesAnyRecord = outcome.fromStore && flight.purpose !== 'forced';
  if (wants === 'new' && takesAnyRecord && (outcome.times?.storedAt ?? 0) <= startedAt) return false;
  return since < outcome.outdatedAt && startedAt < outcome.usableUntil;
}

/** What answers a caller whose flight has ended. `hasValue` says whether the key has an unexpired value by then. */
export function waitVerdict(
  waiter: Waiter,
  flight: Flight,
  outcome: Outcome,
  hasValue: boolean,
): 'outcome' | 'entry' | 'own load' | 'next load' {
  const { call, wants } = waiter;
  if (mayServe(waiter, flight, outcome)) {
    return wants === 'fresher' && !outcome.ok && hasValue ? 'entry' : 'outcome';
  }
  if (wants !== 'new' && hasValue) return 'entry';
  // The arguments might change again in a shared load, so each waiting caller loads for itself, in parallel.
  if (outcome.kind === 'private') return flight.call === call ? 'outcome' : 'own load';
  // The next flight begins after the caller came, so no invalidation makes the caller wait a third time.
  return 'next load';
}
