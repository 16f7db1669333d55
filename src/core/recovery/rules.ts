// The rules for what follows a failure. `Recovery` keeps the state to which they apply. Every pause is bounded by the
// key's stale time, which keeps an outage from multiplying the load. Every pause is also bounded by the outage's age,
// which makes recovery as quick as the outage was short.

import type { Settings } from '../options/settings.js';

/** The stale time of a value that has none. The default `backoff.max` is no less, or short lifetimes would never pause. */
const USUAL_STALE_TIME = 30_000;
/** Most outages are a blip, so this many retries need not wait. */
const QUICK_RETRIES = 10;
/** Further retries are at least this far apart, which any origin can take. */
const RETRY_SPACING = 1000;
/** This many retries are no further apart, so that an outage of a few seconds is seen to end within a second. */
const EARLY_RETRIES = 13;
/** One slow failure may be a frozen host. Two in a row show that a caller would wait in vain. */
const SLOW_FAILURES = 2;
/** A caller hardly notices a wait shorter than this. */
export const SLOW_FAILURE_TIME = 1000;
/** `keepWarm` retries at most this many keys without a value, since no table bounds them. */
export const MAX_MISSING_KEYS = 100;

/** The loads of one key that have failed in a row. */
export interface Streak {
  readonly since: number;
  readonly staleTime: number;
  /** Every pause counts from this, so `markStale` ends them by setting it back. */
  failedAt: number;
  readonly failures: number;
  readonly slowFailures: number;
  /** How many loads of the wrapper had succeeded when the last of them failed. */
  readonly successes: number;
  /** It has been retried after another key's success. So the fault is probably its own, and no outage. */
  isBroken: boolean;
  /** One of them was an `update` or a `refresh`, so the value is wrong and not only old. */
  readonly distrustsValue: boolean;
}

/** The retries that failing keys share while no load succeeds. It ages by retries, since a quiet spell is no outage. */
export interface Budget {
  retries: number;
  retriedAt: number;
}

/** A clock that was set back ends a pause. It would otherwise lengthen it. */
export const endOf = (start: number, pause: number): number => (Date.now() < start ? 0 : start + pause);

/** A value that was stale from the start goes by the option, as its successor would. */
export function staleTimeOf(freshFor: number, option: Settings['staleAfter']): number {
  const staleTime = freshFor > 0 ? freshFor : option;
  return typeof staleTime === 'number' && staleTime < Infinity ? staleTime : USUAL_STALE_TIME;
}

const maxPause = ({ staleTime }: Streak, { max }: Settings['backoff']): number =>
  max ?? Math.max(staleTime, USUAL_STALE_TIME);

/** Each key has a pause of its own. It starts after the second failure, and doubles with each further one. */
export function pauseEnd(streak: Streak, backoff: Settings['backoff']): number {
  const { failures, since, failedAt } = streak;
  const { initial } = backoff;
  // Loads that ignore the pause, such as updates, must not make it outgrow the streak's age.
  const doubled = Math.min(initial * 2 ** (failures - 2) || 0, initial + failedAt - since);
  return failures < 2 ? 0 : endOf(failedAt, Math.min(doubled, maxPause(streak, backoff)));
}

/** When the budget has a retry for the key. The spacing doubles, so it is at most as long as the retries have gone on. */
export function sharedTurn(streak: Streak, backoff: Settings['backoff'], { retries, retriedAt }: Budget): number {
  if (retries < QUICK_RETRIES) return 0;
  const spacing = RETRY_SPACING * 2 ** Math.max(retries - EARLY_RETRIES, 0);
  // A key may be broken. So the more recently it has tried, the longer it lets the others go first.
  const recency = Math.min((streak.failedAt - streak.since) / (retriedAt - streak.since), 1);
  const delay = recency > 0 ? recency * Math.min(spacing, USUAL_STALE_TIME) : 0;
  return endOf(retriedAt, Math.min(spacing + delay, Math.max(maxPause(streak, backoff), RETRY_SPACING)));
}

/**
 * A key that begins to fail may be the start of a new outage, so it halves the spacing. That costs one retry, and the
 * key has one to spare: it may cost twice what it would with a sound origin.
 */
export function addKeyTo(budget: Budget): void {
  if (budget.retries > EARLY_RETRIES) budget.retries--;
}

/**
 * When the key may retry outside the budget, which busy keys could take for ever. This costs no more than a sound origin
 * would, and no more than one load a second for all keys together.
 */
export function ownTurn({ failedAt, staleTime }: Streak, failingKeys: number): number {
  return endOf(failedAt, Math.max(staleTime, failingKeys * RETRY_SPACING));
}

export const isWorthWaitingFor = ({ slowFailures }: Streak): boolean => slowFailures < SLOW_FAILURES;
