import type { Evaluation } from './evaluation.js';
import type { Flight } from './flight.js';

/** What a commit does to the key's entry. `'remove and store'` is for a cached error that shows the value to be gone. */
export type Verdict = 'store' | 'store as stale' | 'mark stale' | 'remove' | 'remove and store' | 'leave';

/** What the wrapper knows when a load ends. */
export interface Situation {
  readonly hasEntry: boolean;
  /** The entry is an unexpired value. */
  readonly hasValue: boolean;
  /** A tag of the result has been invalidated since the load began. */
  readonly isOutdated: boolean;
  readonly isPendingUpdate: boolean;
}

/**
 * What the load shows of the key's earlier values, even if its own result cannot be kept. The rule is the same for the
 * entry, for a store's record, and for derived values.
 */
export function effectOnOlder(flight: Flight, { ok, gone }: Evaluation): 'invalidate' | 'markStale' | undefined {
  if (gone || (ok && flight.distrustsValue)) return 'invalidate';
  return flight.distrustsValue ? 'markStale' : undefined;
}

export function verdictOn(flight: Flight, evaluation: Evaluation, situation: Situation): Verdict {
  const { ok, entry, gone, isRefused } = evaluation;
  const effect = effectOnOlder(flight, evaluation);
  const ifUnkept = effect === 'invalidate' ? 'remove' : effect && situation.hasValue ? 'mark stale' : 'leave';
  const isCurrent = flight.standing === 'current';

  // Promise 2: a fenced load is never stored. Yet once `update` has resolved, no value from before its call is served.
  if (!flight.mayStore) return situation.isPendingUpdate ? ifUnkept : 'leave';
  if (!entry) return ifUnkept;
  // A tag that voids the new value voids the older one too. That would otherwise be served for as long as such
  // invalidations keep coming.
  if (situation.isOutdated) return ok ? 'remove' : ifUnkept;
  if (isRefused) return ifUnkept;

  if (ok && isCurrent) return 'store';
  if (ok) return situation.hasEntry || flight.purpose === 'update' ? 'store as stale' : 'leave';
  if (!isCurrent) return ifUnkept;
  if (gone) return 'remove and store';
  // Promise 4: a failure never replaces a good, unexpired value.
  return situation.hasValue ? ifUnkept : 'store';
}
