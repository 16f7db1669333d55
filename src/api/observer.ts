// The seam through which `traceLoads` and `inspect` see a wrapper. It is not public.

import type { Times } from './entry.js';
import type { Key } from './options.js';
import type { Change } from './store.js';

/** One load. Every method of an observer gets the same object for the same load. */
export interface ObservedLoad {
  readonly key: Key;
  readonly reason: 'miss' | 'refresh' | 'update';
  /** Nobody has asked for it. A load of the helper `refresh` has that reason, but is not in the background. */
  readonly background: boolean;
  /** How often the function has been run so far. */
  readonly attempts: number;
  /** Never rejects. */
  readonly outcome: Promise<{
    readonly ok: boolean;
    /** The value, or the error. */
    readonly result: unknown;
    /** The times of its entry, if it was stored. */
    readonly times?: Times | undefined;
    readonly tags?: readonly string[] | undefined;
    /** The value came from the store, not from the function. */
    readonly fromStore?: boolean;
    /** The load was given up, for example by `close()`. It has neither a value nor an error. */
    readonly isAbandoned?: boolean;
  }>;
}

/** Each method is called in the async context of the call that it is about. None may throw. */
export interface Observer {
  /** A load begins. The observer calls `run` once before it returns, and the whole load inherits that call's context. */
  load(load: ObservedLoad, run: () => void): void;
  /** A caller waits for a load that is not its own miss or update, until `ended` resolves. */
  wait(load: ObservedLoad, ended: Promise<unknown>): void;
  /** A caller is given a stale value. */
  stale(storedAt: number): void;
  /**
   * A call has been counted. `storedAt` is that of the entry that it found, which for a miss is an expired one.
   * `isDependent` says that the load of a derived wrapper has made the call.
   */
  called?(key: Key, status: 'fresh' | 'stale' | 'miss', storedAt: number | undefined, isDependent: boolean): void;
  /** A write is being applied, whichever process made it. This is called in the middle of that, and runs no user code. */
  written?(change: Change): void;
}

/**
 * A wrapper has its list of observers under this symbol, for others to add to. The symbol is registered, so that the ESM
 * and CommonJS builds agree on it.
 */
export const OBSERVERS: unique symbol = Symbol.for('swr-memo.observers');

export interface Observable {
  readonly [OBSERVERS]?: Observer[];
}
