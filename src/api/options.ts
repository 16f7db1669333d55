import type { Store } from './store.js';

/** Milliseconds, `Infinity`, or a string such as `'250ms'`, `'30s'`, `'1.5h'` or `'5 Minutes'`. */
export type Duration = number | string;

/** A duration counted from the end of the load, or a function that picks a duration or a date for each result. */
export type Lifetime<Result = unknown, Args extends unknown[] = unknown[]> =
  Duration | ((result: Result, ...args: Args) => Duration | Date);

/** The argument itself when there is one ordinary string or number, and otherwise opaque. */
export type Key = string | number;

/** The part of a p-limit instance that a wrapper uses. */
export interface Limit {
  (task: () => Promise<void>): Promise<unknown>;
  readonly activeCount: number;
  readonly pendingCount: number;
}

export interface RetryOptions {
  /** How many attempts may follow the first. */
  count: number;
  /**
   * The pause after a failed attempt. Attempts count from 1.
   * @default 100 ms, doubling to at most 30 s
   */
  delay?: Duration | ((attempt: number, error: unknown) => Duration) | undefined;
  /**
   * Which errors are worth another attempt.
   * @default all
   */
  when?: ((error: unknown) => boolean) | undefined;
}

export interface BackoffOptions {
  /**
   * The pause after the second failure in a row. It doubles with each further one.
   * @default '100ms'
   */
  initial?: Duration | undefined;
  /**
   * The longest pause.
   * @default the key's stale time, and at least '30s'
   */
  max?: Duration | undefined;
}

export interface VersionOptions {
  /** Gives the data set's version, which is compared as keys are. It may be wrapped in `withSignal`. */
  check: () => unknown;
  /** The pause between checks. */
  every: Duration;
  /**
   * On a change, entries used this recently are refreshed and the others dropped.
   * @default Infinity
   */
  keepUsedWithin?: Duration | undefined;
}

export interface RefreshEvent<Args, Value> {
  key: Key;
  args: Args;
  value: Value;
  /** Whether the load refreshed a stale entry. */
  background: boolean;
}

export interface CallEvent<Args> {
  key: Key;
  args: Args;
  /** What the call found in this process, as `hits`, `staleHits` and `misses` count it. */
  status: 'fresh' | 'stale' | 'miss';
}

export interface FailureEvent<Args> {
  /** `undefined` when the failure belongs to no one call, as that of a version check. */
  key: Key | undefined;
  /** Empty when the failure belongs to no one call. */
  args: Args | [];
  error: unknown;
  background: boolean;
  /** `'hook'` is any function given as an option, other than `key` and `version.check`. */
  source: 'load' | 'version' | 'store' | 'hook';
}

/**
 * `'unkept'` is for a value that was never stored: a write overtook its load, it came too late, or it was too heavy.
 */
export type RemovalReason = 'replaced' | 'invalidated' | 'evicted' | 'expired' | 'closed' | 'unkept';

export interface RemovalEvent<Value> {
  key: Key;
  value: Value;
  reason: RemovalReason;
}

/**
 * Admits a function such as `Buffer.byteLength`, whose further parameters are optional and differ from the call's. It
 * has two overloads so that TypeScript does not use it to type the parameters of an inline function.
 */
interface OfValueAlone<Value> {
  (value: Value): number;
  <_Unused>(value: Value): number;
}

/** The options of `swr()`. One that is set to `undefined` is unset. */
export interface Options<Args extends unknown[] = unknown[], Value = unknown> {
  /**
   * When a value goes stale: still served at once, and refreshed in the background. With `0`, every call refreshes.
   * @default `waitAfter`
   */
  staleAfter?: Lifetime<Value, Args> | undefined;
  /**
   * From this age on, a call waits for the refresh, and gets the old value only if that fails. Nobody waits while the
   * key is backing off, or after two slow failures in a row. It is at least `staleAfter`, and below `expireAfter`.
   * @default Infinity
   */
  waitAfter?: Duration | undefined;
  /**
   * For this long after a key's latest call, its entry is refreshed when it goes stale, without a call. A load
   * that fails is tried again too, even if the key has no value.
   * @default 0
   */
  keepWarm?: Duration | undefined;
  /**
   * The helper `refresh` starts no load this soon after the key's last one ended.
   * @default 0
   */
  refreshCooldown?: Duration | undefined;
  /**
   * Says that a resolved value, such as `{ data, error }`, is a failure. It is treated as if the function had thrown
   * it, but a caller who would get the error gets the value, resolved.
   * @default none
   */
  isFailure?: ((value: Value, ...args: Args) => boolean) | undefined;
  /**
   * When a value may no longer be served. With `0` or a past date, only the callers who wait for its load get it.
   * @default Infinity
   */
  expireAfter?: Lifetime<Value, Args> | undefined;
  /**
   * When a cached error starts to be retried in the background. Callers get the error until a retry succeeds.
   * @default Infinity
   */
  errorStaleAfter?: Lifetime<unknown, Args> | undefined;
  /**
   * How long an error is cached. To cache only some errors, give a function that returns 0 for the others.
   * @default 0
   */
  errorExpireAfter?: Lifetime<unknown, Args> | undefined;
  /**
   * Whether a good value outlives a failed load. Give `false` for an error that means "gone".
   * @default true
   */
  staleIfError?: boolean | ((error: unknown, ...args: Args) => boolean) | undefined;
  /**
   * What identifies a call. Its result is compared as arguments are.
   * @default all arguments
   */
  key?: ((...args: Args) => unknown) | undefined;
  /**
   * The cap on background refreshes. Pass one p-limit instance to several wrappers to share a cap.
   * @default 10
   */
  concurrency?: number | Limit | undefined;
  /**
   * The cap on loads that run the function at once, misses and `update` too. Waiting callers go first, in order, and
   * then refreshes. `timeout` bounds the wait for a slot.
   * @default Infinity
   */
  maxLoads?: number | undefined;
  /**
   * With `false`, stale entries are served without a refresh until they expire.
   * @default true
   */
  background?: boolean | undefined;
  /**
   * How long a call on a stale value waits for the refresh before it takes the stale one.
   * @default 0
   */
  softTimeout?: Duration | undefined;
  /**
   * The limit for one attempt, which then fails with `TimeoutError`.
   * @default none; in the background, '30s' or twice the longest successful attempt, whichever is more
   */
  timeout?: Duration | undefined;
  /**
   * Further attempts inside one load.
   * @default 0
   */
  retry?: number | RetryOptions | undefined;
  /**
   * The pause between failing background refreshes of a key, from the second failure on. All keys also share a retry
   * budget, so that an outage does not multiply the load. `false` lifts both the pause and the budget.
   * @default from '100ms' up to the key's stale time, and at least '30s'
   */
  backoff?: false | BackoffOptions | undefined;
  /**
   * From 0 to 1: the share by which each stale time may be randomly shortened.
   * @default 0
   */
  jitter?: number | undefined;
  /**
   * The most entries to keep. Loads in flight do not count. `Infinity` lifts the bound.
   * @default 10_000
   */
  maxEntries?: number | undefined;
  /**
   * The most weight to keep, as `sizeOf` measures it. A heavier value is returned but not kept.
   * @default none
   */
  maxSize?: number | undefined;
  /**
   * The weight of a value, for `maxSize`. The arguments are given too, so that long keys can be weighed.
   * @default none
   */
  sizeOf?: ((value: Value, ...args: Args) => number) | OfValueAlone<Value> | undefined;
  /**
   * How often expired entries are swept. With `Infinity`, only `gc()` sweeps.
   * @default '1m'
   */
  gcInterval?: Duration | undefined;
  /**
   * The longest a periodic sweep holds the event loop before it yields.
   * @default 5
   */
  gcTimeout?: Duration | undefined;
  /**
   * The groups that a value belongs to, for `invalidateTag`.
   * @default none
   */
  tags?: ((value: Value, ...args: Args) => readonly string[]) | undefined;
  /**
   * Polls for a data-set version from the first call on, and refreshes or drops every entry when it changes.
   * @default none
   */
  version?: VersionOptions | undefined;
  /**
   * Is handed each piece of background work as a promise that never rejects. For serverless hosts.
   * @default none
   */
  waitUntil?: ((promise: Promise<void>) => void) | undefined;
  /**
   * Called for each call, hits too.
   * @default none
   */
  onCall?: ((event: CallEvent<Args>) => void) | undefined;
  /**
   * Called after each load whose value was stored, a miss's too.
   * @default none
   */
  onRefresh?: ((event: RefreshEvent<Args, Value>) => void) | undefined;
  /**
   * Called once for each value that the function returned or `set` stored, after the cache has let go of it. An object
   * that several keys hold is reported when the last lets go. A caller may still be using the value.
   * @default none
   */
  onRemove?: ((event: RemovalEvent<Value>) => void) | undefined;
  /**
   * Stores a copy of each value, and gives every caller a copy of that. `true` uses `structuredClone`.
   * @default false
   */
  clone?: boolean | ((value: Value) => unknown) | undefined;
  /**
   * Called after each failure. A load that is retried fails once, with its last error.
   * @default none
   */
  onError?: ((event: FailureEvent<Args>) => void) | undefined;
  /**
   * The wrapper's name. Required with `store`, where wrappers of one name share their entries.
   * @default fn.name
   */
  name?: string | undefined;
  /**
   * A second tier, outside this process. See `redisStore` in `swr-memo/redis`, `kvStore` in `swr-memo/kv`, and
   * `busStore` in `swr-memo/bus`.
   * @default none
   */
  store?: Store | undefined;
}
