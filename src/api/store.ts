import type { Times } from './entry.js';
import type { Key } from './options.js';

/** A value on its way to or from a store. Its times are on this process's clock. */
export interface StoreRecord extends Times {
  readonly result: unknown;
  readonly tags?: readonly string[] | undefined;
  /**
   * True if the deadlines came from the writer's options, so that a reader may shorten them to its own. It is not set
   * if `set` was given lifetimes. A store keeps it with the record.
   */
  readonly followsOptions?: boolean | undefined;
}

/** A write, made in this process or heard of from another. */
export type Change =
  /** `fence` says that an `update` has begun. It supersedes the key's running loads, and leaves its entry alone. */
  | { type: 'invalidate' | 'markStale' | 'fence'; key: Key }
  /** Other processes hear of it as `invalidate`. */
  | { type: 'set'; key: Key; record: StoreRecord }
  | { type: 'invalidateTag'; tags: readonly string[] }
  | { type: 'clear' }
  /** `first` marks a process's first reading. That counts as a change only if the store knows another version. */
  | { type: 'version'; version: string; first: boolean };

/** Sends a failure to the wrapper's `onError`. */
export type Report = (error: unknown) => void;

export interface ClaimRequest {
  key: Key;
  /**
   * A `miss` accepts any unexpired record. A `refresh` accepts a fresh or newly loaded one. An `update` accepts none.
   */
  reason: 'miss' | 'refresh' | 'update';
  /** How many milliseconds to wait for another process's load before loading alone. */
  patience: number;
  /** False once the wrapper has given the load up. */
  isWanted(): boolean;
  report: Report;
  /** Whether the load replaces a value that has turned out bad. Its commit should tell the other wrappers, as `invalidate`. */
  isForced?: (() => boolean) | undefined;
  /** To be called when the claim begins to wait for another process's load, so that no batch waits for it. */
  onWait?: (() => void) | undefined;
  /**
   * Applies the wrapper's own lifetimes and tags to a record that the store has found. `hasTag` says whether the record
   * was stored with a tag. Returns the record to go by, or `undefined` if it is a miss. It never throws.
   */
  judge?: ((record: StoreRecord, hasTag: (tag: string) => boolean) => StoreRecord | undefined) | undefined;
}

/** The right to load a key. The wrapper calls one of the two methods, once. */
export interface Lease {
  /** Shares the record, or removes the shared one if given none. Resolves with false if a write has fenced the load. */
  commit(record: StoreRecord | undefined): Promise<boolean>;
  /** Gives the lease up and leaves the shared record alone. */
  release(): void;
  /**
   * True if the commit of an `update` leaves no older record even when it resolves with false, and tells the other
   * wrappers. Without it, the wrapper invalidates the key after such a refusal.
   */
  readonly removesOlder?: boolean | undefined;
}

/** One wrapper's connection to a store. No method may wait without bound for the store itself. */
export interface StoreLink {
  /** Resolves with a record to serve, or else with the right to load. */
  claim(request: ClaimRequest): Promise<{ record: StoreRecord } | { lease: Lease }>;
  /** Applies a change to the shared records and tells the other wrappers of this name. */
  write(change: Change, report: Report): Promise<void>;
  /**
   * Stops the calls to the listener. If it returns a promise, the wrapper's `close()` waits for that, and a version
   * check that is running may finish meanwhile.
   */
  close(): unknown;
}

/** An entry in a wrapper's memory. */
export interface HeldEntry {
  readonly key: Key;
  readonly storedAt: number;
  readonly tags: readonly string[];
}

export interface StoreListener {
  /**
   * Is set if the wrapper has the `version` option. Its promise resolves when no check is running. If the check has
   * succeeded, the link has been given a `version` change by then.
   */
  readonly versionCheck?: (() => Promise<void>) | undefined;
  /** Applies another wrapper's change. */
  apply(change: Change): void;
  /** Changes may have been missed. From now on, each entry is served only if a new load of its key fails. */
  doubt?(): void;
  /** Removes those of the entries in doubt that the store knows may have been invalidated. */
  dropDoubted?(isSuspect: (entry: HeldEntry) => boolean): void;
  /** The store is about to close. The wrapper makes its last writes before this returns. */
  closing?(): void;
  report: Report;
}

/** A second tier, shared between processes. `redisStore` in `swr-memo/redis` is one. */
export interface Store {
  /** Called once by `swr()`. It starts no timer, and the store holds the link only weakly. */
  open(name: string, listener: StoreListener): StoreLink;
}
