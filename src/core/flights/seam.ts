// The one seam that the core offers to `derived`, where `derivation.ts` explains the whole mechanism.

import type { DERIVE } from '../../api/derive.js';
import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { Core } from '../core.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { Flight } from './flight.js';
import type { Outcome } from './outcome.js';

/** A load of a derived wrapper, as a source sees it. */
export interface Dependent {
  /** The load waits for the refresh of a stale entry. */
  readonly needsFresh: boolean;
  /** Is called at the start of each call, with what that call is to be answered from. */
  read(key: Key, outcome: Outcome | Promise<Outcome>): void;
}

/** The derived wrappers that follow one source. */
export interface Followers {
  /** The load that is making the present call, if it has listed this source. */
  caller(): Dependent | undefined;
  /** Is called for each write to the source, in the middle of it. It runs no user code. */
  changed(change: Change): void;
}

/** What a load's result takes on from the source values that it has read. */
export interface Inheritance {
  /** The entry with its dependencies and their deadlines, or `undefined` if it is not to be stored. */
  readonly entry: NewEntry | undefined;
  /** The entry's own tags, and its dependencies. */
  readonly tags: readonly string[];
  /** The number of the first write that has outdated one of those tags. */
  readonly outdatedAt: number;
  /** When the first of them expires. */
  readonly expiresAt: number;
  /** A source could give only a stale value, though the load has waited for a fresh one. */
  readonly isDegraded: boolean;
}

/** What makes one wrapper a derived one. */
export interface Derivation {
  /** The sources, their sources, and so on. */
  readonly below: readonly Seam[];
  /** Whether a write has reached something that the running load has read. */
  isOvertaken(flight: Flight): boolean;
  inherit(flight: Flight, entry: NewEntry | undefined): Inheritance;
}

/** What a derivation is given of its wrapper. */
export interface DerivedWrapper {
  readonly core: Core;
  /** Applies a write to the wrapper, and tells nobody. */
  applyToKey(core: Core, type: 'invalidate' | 'markStale', key: Key): void;
}

export interface Seam {
  /** Is set by `derived`, once the wrapper is listed as a source. */
  followers: Followers | undefined;
  derivation: Derivation | undefined;
  readonly hasScope: boolean;
}

/** A wrapper has its `Seam` under this symbol. It is registered, so that the ESM and CommonJS builds agree on it. */
export const SEAM: unique symbol = Symbol.for('swr-memo.seam');

export interface Deriving {
  [DERIVE]?: ((wrapper: DerivedWrapper) => Derivation) | undefined;
}
