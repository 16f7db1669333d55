import type { ObservedLoad } from '../../api/observer.js';
import type { Key } from '../../api/options.js';
import type { ClaimRequest } from '../../api/store.js';
import type { Permit } from '../attempts/gate.js';
import type { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';
import type { Outcome } from './outcome.js';
import type { Reads } from './seam.js';

/** Why a flight was started. Nobody has asked for a `'refresh'`. The helper `refresh` starts a `'forced'` one. */
export type Purpose = 'miss' | 'refresh' | 'forced' | 'update';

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

/** One load of one key, shared by everyone who waits for it. */
export class Flight implements ObservedLoad {
  readonly key: Key;
  /** Never rejects. */
  readonly outcome: Promise<Outcome>;
  answer!: (outcome: Outcome) => void;
  timer: Timer | undefined = undefined;
  abort: ((reason: unknown) => void) | undefined = undefined;
  standing: Standing = 'current';
  /** A flight that began later has a higher number. */
  number = 0;
  readonly startedAt = Date.now();
  /** The number of the latest tag invalidation when the flight began. */
  since = 0;
  /** Is set while the flight waits at a gate. */
  permit: Permit | undefined = undefined;
  attempts = 0;
  waiters = 0;
  reads: Reads | undefined;
  /** A batch gives all its loads the same, so that `jitter` does not break it up. */
  jitterDraw: number | undefined;
  /** `update` or `refresh` has started or joined the flight, and so has said that the key's present value is wrong. */
  distrustsValue: boolean;

  constructor(
    readonly call: Call,
    readonly purpose: Purpose,
  ) {
    this.key = call.key;
    this.distrustsValue = purpose === 'forced' || purpose === 'update';
    this.outcome = new Promise((resolve) => {
      this.answer = resolve;
    });
  }

  /** The purpose, as stores and observers know it. */
  get reason(): ClaimRequest['reason'] {
    return this.purpose === 'forced' ? 'refresh' : this.purpose;
  }

  get background(): boolean {
    return this.purpose === 'refresh';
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
    this.reads?.waitersChanged();
  }
}
