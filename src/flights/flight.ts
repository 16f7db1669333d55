import type { Times } from '../api/entry.js';
import type { ObservedLoad } from '../api/observer.js';
import type { Key } from '../api/options.js';
import type { ClaimRequest } from '../api/store.js';
import type { Permit } from '../attempts/gate.js';
import type { Load } from '../attempts/retry.js';
import type { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';

export type Reason = ClaimRequest['reason'];

/** What a waiting caller gets: a value or an error, from a load or from an entry. */
export interface Outcome {
  readonly ok: boolean;
  readonly result: unknown;
  /** A load is `'stale'` if it ended with a stale record from the store. */
  readonly status: 'fresh' | 'stale' | 'miss';
  /** The times of its entry, if it was stored. */
  readonly times?: Times | undefined;
  /** The arguments changed, so it is only for the caller who started the load. */
  readonly isForStarterOnly?: boolean;
  readonly fromStore?: boolean;
  readonly isAbandoned?: boolean;
}

/** The outcome of a flight that was given up. */
export const ABANDONED: Outcome = { ok: false, result: undefined, status: 'miss', isAbandoned: true };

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
  /** A write has come since it began, so its outcome is not stored. */
  fenced = false;
  /** A newer load of its key has fenced it. A store may not know of that, so its outcome is not shared either. */
  isSuperseded = false;
  /** The number of the latest tag invalidation when the flight began. */
  since = 0;
  /** The number of the first later invalidation that may apply to its outcome. This is known only when it ends. */
  outdatedAt = Infinity;
  permit: Permit | undefined = undefined;
  attempts = 0;
  ended = false;

  constructor(call: Call, reason: Reason, waiters: number) {
    this.key = call.key;
    this.call = call;
    this.reason = reason;
    this.background = reason === 'refresh';
    this.waiters = waiters;
    this.outcome = new Promise((resolve) => {
      this.answer = resolve;
    });
  }

  get args(): unknown[] {
    return this.call.args;
  }

  addWaiters(count: number): void {
    this.waiters += count;
    this.timer?.hold(this.waiters > 0);
    this.permit?.waitersChanged();
  }

  /**
   * Whether a caller who joined the flight may have its outcome. `arrivedAt` is the number of the latest tag
   * invalidation when that caller came. A caller never gets a result that was invalidated before the call.
   */
  mayServeJoiner(outcome: Outcome, arrivedAt: number): boolean {
    return !outcome.isAbandoned && !outcome.isForStarterOnly && arrivedAt < this.outdatedAt;
  }
}
