// How the core calls `derived`, where `graph.ts` and `attempt.ts` explain the mechanism.

import type { DERIVE } from '../../api/derive.js';
import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { Core } from '../core.js';
import type { Slot } from '../entries/slot.js';
import type { Call } from '../keys/call.js';
import type { Evaluation } from './evaluation.js';
import type { Flight } from './flight.js';
import type { Outcome } from './outcome.js';

/** Waits for the key's refresh for at most this long. It returns `undefined` if there is to be no wait. */
export type RefreshWait = (patience: number) => Promise<Outcome> | undefined;

/** A load of a derived wrapper, as a source sees it. */
export interface Dependent {
  /** Hears what a call is answered from. */
  readEntry(slot: Slot, status: Outcome['status']): void;
  readLater(key: Key, outcome: Promise<Outcome>): Promise<Outcome>;
  /** Decides whether a call on a stale entry waits. `usual` is the patience of any other caller. */
  waitIfDue(call: Call, slot: Slot, usual: number, wait: RefreshWait): Promise<Outcome> | undefined;
  /** The call begins to wait for the flight. Returns 1, or 0 if it does not count as a waiter. */
  waitFor(call: Call, flight: Flight): number;
}

/** The derived wrappers that follow one source. */
export interface Followers {
  /** The load that is making the present call, if it has listed this source. */
  caller(): Dependent | undefined;
  /** Is called for each write to the source, in the middle of it. It runs no user code. */
  changed(change: Change): void;
}

/** What a derived wrapper's flight is reading in its latest attempt. */
export interface Reads {
  /** A write has reached something that it has read. */
  readonly isOvertaken: boolean;
  /** It has waited for a source in vain, so its time says nothing of how long the function needs. */
  readonly hasMetHang: boolean;
  waitersChanged(): void;
  /** Gives the result what follows from the source values that it was made from. */
  inherit(evaluation: Evaluation): Evaluation;
}

/** The load of a derived wrapper that is making the present call. */
export const dependentOf = ({ followers }: Core): Dependent | undefined => followers?.caller();

/** A wrapper has its `Core` under this symbol. It is registered, so that the ESM and CommonJS builds agree on it. */
export const CORE: unique symbol = Symbol.for('swr-memo.core');

export interface Deriving {
  [DERIVE]?: ((core: Core) => void) | undefined;
}
