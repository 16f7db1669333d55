import type { Entry, Served } from './entry.js';
import type { Duration } from './options.js';
import type { Stats } from './stats.js';

/** Lifetimes for one `set`. Each one left out comes from the wrapper's options. */
export type SetOptions = {
  staleAfter?: Duration | Date | undefined;
  expireAfter?: Duration | Date | undefined;
};

/**
 * The helpers work detached. Those that write change this process before they return. Their promise resolves when
 * the store, if there is one, has the change too, and rejects if the store cannot be reached.
 */
export interface Helpers<Args extends unknown[], Value, Given = Value> {
  /**
   * Starts a new load now and resolves with its value. From then on, no value from before the call is served. If the
   * load fails it rejects, and a good value stays, as stale.
   */
  update(...args: Args): Promise<Value>;
  /**
   * For a value that has turned out bad. Loads now or joins the key's running load, and resolves with the value. If
   * the load fails it rejects, and a good value stays, as stale. Within `refreshCooldown` it resolves with the cached
   * value.
   */
  refresh(...args: Args): Promise<Value>;
  /** Removes the entry. A load that is running answers its callers and is not stored. */
  invalidate(...args: Args): Promise<void>;
  /** Removes every entry with one of the tags, and fences running loads whose result turns out to carry one. */
  invalidateTag(...tags: string[]): Promise<void>;
  /** Keeps serving the value; the next call refreshes it. */
  markStale(...args: Args): Promise<void>;
  /** Removes every entry. */
  clear(): Promise<void>;
  /** Stores a value for the argument list `args`. */
  set(args: Readonly<Args>, value: Given, options?: SetOptions): Promise<void>;
  /** The unexpired entry in this process. It starts no load, and has no effect on eviction or stats. */
  peek(...args: Args): Entry<Value> | undefined;
  /** A normal call that also gives the value's status and times, for `Age` headers and logs. */
  withStatus(...args: Args): Promise<Served<Value>>;
  /** All unexpired entries. It is safe to change the cache meanwhile. */
  entries(): IterableIterator<Entry<Value>>;
  /** Removes the expired entries now, and says how many. */
  gc(): number;
  /** A snapshot of the counters. */
  stats(): Stats;
  /** Resolves when no load is running or queued, and the store has answered the writes. */
  idle(): Promise<void>;
  /**
   * Stops timers, drops queued refreshes, aborts running ones and frees the entries.
   * Waiting callers still get their results. Later calls go straight to the function.
   * Resolves when the store has answered the writes.
   */
  close(): Promise<void>;
}

/**
 * Any wrapper or result of `helpersOf`, whatever its arguments and value.
 *
 * @example
 * const caches: AnyMemoized[] = [getUser, getPrices, helpersOf(orders, 'get')];
 * await Promise.all(caches.map((cache) => cache.clear()));
 */
// biome-ignore lint/suspicious/noExplicitAny: no other type admits every list of arguments
export interface AnyMemoized extends Helpers<any, unknown> {
  /** The `name` option, or else the name of the function or method. */
  readonly name?: string;
}

// biome-ignore lint/complexity/noBannedTypes: a signature would impose its parameter types on `(page = 1) => ...`
export type AnyFunction = Function;

// TypeScript infers from the last overload alone unless the pattern has several. Spare places repeat the first.
type Overloads<F> = F extends {
  (...args: infer A1): infer R1;
  (...args: infer A2): infer R2;
  (...args: infer A3): infer R3;
  (...args: infer A4): infer R4;
  (...args: infer A5): infer R5;
  (...args: infer A6): infer R6;
}
  ? [[A1, R1], [A2, R2], [A3, R3], [A4, R4], [A5, R5], [A6, R6]]
  : never;

export type ArgsOf<F> = Overloads<F>[number][0];
type ResultOf<F> = Overloads<F>[number][1];
export type ValueOf<F> = Awaited<ResultOf<F>>;

/** Inside a generic class the value is an `Awaited<T>`, to which no `T` can be assigned. */
export type GivenOf<F> = ValueOf<F> | (ResultOf<F> extends Promise<infer Promised> ? Promised : never);

type Promising<F, Index extends number> =
  unknown extends ThisParameterType<F>
    ? (...args: Overloads<F>[Index][0]) => Promise<Awaited<Overloads<F>[Index][1]>>
    : (this: ThisParameterType<F>, ...args: Overloads<F>[Index][0]) => Promise<Awaited<Overloads<F>[Index][1]>>;

/** True if every overload returns a plain promise: the wrapper does not give back a subclass's extras. */
type ReturnsPromise<F> = [ResultOf<F>, keyof ResultOf<F>] extends [Promise<unknown>, keyof Promise<unknown>]
  ? true
  : false;

// Only F itself keeps its type parameters, so it is rebuilt only where its return type has to change.
type Signature<F> =
  ReturnsPromise<F> extends true
    ? F
    : Promising<F, 0> & Promising<F, 1> & Promising<F, 2> & Promising<F, 3> & Promising<F, 4> & Promising<F, 5>;

// Looked up, not named, so that the declarations compile where the library has no `Symbol.asyncDispose`.
type Disposal = SymbolConstructor extends { readonly asyncDispose: infer Name extends symbol }
  ? { [Method in Name]: () => Promise<void> }
  : unknown;

/** What `swr(fn)` returns: the signature of `fn`, always asynchronous, with the helpers attached. */
export type Memoized<F extends AnyFunction> = Signature<F> & Helpers<ArgsOf<F>, ValueOf<F>, GivenOf<F>> & Disposal;
