import type { Times } from '../../api/entry.js';
import type { ObservedLoad } from '../../api/observer.js';
import type { Key } from '../../api/options.js';
import type { ClaimRequest } from '../../api/store.js';
import type { Permit } from '../attempts/gate.js';
import type { Load } from '../attempts/retry.js';
import type { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';

export type Reason = ClaimRequest['reason'];

/** What a waiting caller gets: a value or an error, from a load or from an entry. */
export interface Outcome {
  readonly ok: boolean;
  readonly result: unknown;
  /** For an error: the function has resolved with it, so the caller's promise does too. */
  readonly isResolved?: boolean | undefined;
  /** A load is `'stale'` if it ended with a stale record from the store, or could get only a stale source value. */
  readonly status: 'fresh' | 'stale' | 'miss';
  /** The times of its entry, if it was stored. */
  readonly times?: Times | undefined;
  readonly tags?: readonly string[] | undefined;
  /** When the result expires, or a source value that it was made from. This holds even if it was not stored. */
  readonly usableUntil?: number | undefined;
  /** The arguments changed, so it is only for the caller who started the load. */
  readonly isForStarterOnly?: boolean;
  /** The number of the first invalidation since the load began that may apply to the result. */
  readonly outdatedAt?: number;
  readonly fromStore?: boolean;
  readonly isAbandoned?: boolean;
}

/** The outcome of a flight that was given up. */
export const ABANDONED: Outcome = { ok: false, result: undefined, status: 'miss', isAbandoned: true };

/**
 * What a flight may still do. It only ever moves down this list, and only `Flights` moves it.
 *
 * | Standing   | Takes new callers | Its result is      | Reached by                                                  |
 * | ---------- | ----------------- | ------------------ | ----------------------------------------------------------- |
 * | current    | yes               | stored             | starting                                                    |
 * | superseded | no                | stored as stale    | a newer load, `markStale` or a new version                  |
 * | fenced     | no                | never stored       | `invalidate`, `invalidateTag`, `clear`, `set`, or a newer   |
 * |            |                   |                    | load that has been stored                                   |
 * | ended      | no                | with its callers   | finishing, or being abandoned                               |
 *
 * A write that supersedes says only that something newer may exist. The older load still brings a value that is newer
 * than the entry. If it were fenced instead, writes that come faster than a load ends would let nothing be stored.
 */
export type Standing = 'current' | 'superseded' | 'fenced' | 'ended';

/** When a caller came: by the clock, and by the number of the latest tag invalidation. */
export interface Arrival {
  readonly time: number;
  readonly number: number;
}

/** A caller who joins a flight never gets a result that was invalidated, or had expired, before the call. */
export function mayServeJoiner(outcome: Outcome, { time, number }: Arrival): boolean {
  const { isAbandoned, isForStarterOnly, outdatedAt = Infinity, usableUntil = Infinity } = outcome;
  return !isAbandoned && !isForStarterOnly && number < outdatedAt && time < usableUntil;
}

/** One load of one key, shared by everyone who waits for it. */
export class Flight implements Load, ObservedLoad {
  readonly key: Key;
  readonly call: Call;
  readonly reason: Reason;
  readonly background: boolean;
  /** Never rejects. */
  readonly outcome: Promise<Outcome>;
  answer!: (outcome: Outcome) => void;
  waiters: number;
  timer: Timer | undefined = undefined;
  abort: ((reason: unknown) => void) | undefined = undefined;
  standing: Standing = 'current';
  /** A flight that began later has a higher number. */
  number = 0;
  readonly startedAt = Date.now();
  /** The number of the latest tag invalidation when the flight began. */
  since = 0;
  permit: Permit | undefined = undefined;
  attempts = 0;
  /** The helper `refresh` has started or joined it, so the key's present value is bad. */
  isForced: boolean;

  constructor(call: Call, reason: Reason, waiters: number, isForced = false) {
    this.key = call.key;
    this.call = call;
    this.reason = reason;
    this.background = reason === 'refresh' && !isForced;
    this.isForced = isForced;
    this.waiters = waiters;
    this.outcome = new Promise((resolve) => {
      this.answer = resolve;
    });
  }

  get ended(): boolean {
    return this.standing === 'ended';
  }

  get mayStore(): boolean {
    return this.standing === 'current' || this.standing === 'superseded';
  }

  get args(): unknown[] {
    return this.call.args;
  }

  addWaiters(count: number): void {
    this.waiters += count;
    this.timer?.hold(this.waiters > 0);
    this.permit?.waitersChanged();
  }
}
