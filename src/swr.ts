import { deriveOf } from './api/derive.js';
import type { AnyFunction, ArgsOf, Memoized, ValueOf } from './api/memoized.js';
import { OBSERVERS } from './api/observer.js';
import type { Options } from './api/options.js';
import { Cache } from './cache.js';
import { answer } from './core/calls/calls.js';
import { CORE } from './core/flights/seam.js';
import { markHandled, rejection } from './core/host/promises.js';
import { callable, checkArgument } from './core/options/checks.js';
import { toSettings } from './core/options/settings.js';
import { cacheList, cacheWatchers } from './core/reports/cache-list.js';
import { wire } from './wiring.js';

/** `console.log` calls a method of this name in Node, Deno and Bun. */
const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** If `run` throws, this returns a rejected promise instead. That is never an unhandled rejection. */
function safely(run: () => Promise<unknown>): Promise<unknown> {
  try {
    return markHandled(run());
  } catch (error) {
    return rejection(error);
  }
}

// Each wrapper binds these functions to its cache. A bound function takes less than half the memory of a closure.
const HELPERS: Record<string, (this: Cache, ...args: unknown[]) => unknown> = {};
for (const name of ['invalidate', 'markStale', 'invalidateTag', 'clear', 'set', 'idle', 'close'] as const) {
  HELPERS[name] = function helper(...args) {
    return safely(() => this[name](args));
  };
}
for (const name of ['peek', 'entries', 'gc', 'stats'] as const) {
  HELPERS[name] = function helper(...args) {
    return this[name](args);
  };
}

/**
 * Memoizes `fn`. A fresh result is served from the cache. A stale one is served at once and refreshed in the
 * background. A missing or expired one is loaded once for all concurrent callers.
 *
 * @throws `TypeError` or `RangeError` for a bad option.
 * @example
 * const getUser = swr(fetchUser, { staleAfter: '1m', expireAfter: '24h', timeout: '5s' });
 * await getUser(42);
 */
export function swr<F extends AnyFunction>(fn: F, options?: Options<ArgsOf<F>, ValueOf<F>>): Memoized<F> {
  const load = checkArgument(swr, callable, fn, 'the first argument of swr');
  const core = checkArgument(swr, () => wire(load, toSettings(options, '', !!deriveOf(load))), options);
  const cache = new Cache(core);
  cacheList().add(cache);
  for (const watcher of cacheWatchers()) watcher(cache);

  function memoized(this: unknown, ...args: unknown[]): Promise<unknown> {
    try {
      return answer(core, args, this, false);
    } catch (error) {
      return rejection(error);
    }
  }

  Object.defineProperties(memoized, { name: { value: core.settings.name ?? fn.name }, length: { value: fn.length } });
  const wrapper = memoized as unknown as Record<PropertyKey, unknown>;
  for (const name in HELPERS) wrapper[name] = HELPERS[name].bind(cache);
  for (const name of ['update', 'refresh', 'withStatus'] as const) {
    wrapper[name] = function helper(this: typeof wrapper | undefined, ...args: unknown[]) {
      // In `wrapper.update()`, `this` is the wrapper. That is not forwarded to the function.
      const self = this?.close === close ? undefined : this;
      return safely(() => cache[name](args, self));
    };
  }
  const { close } = wrapper;
  wrapper[OBSERVERS] = core.reporter.observers;
  wrapper[CORE] = core;
  wrapper[INSPECT] = cache.describe.bind(cache);
  wrapper[Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose')] = close;
  return wrapper as unknown as Memoized<F>;
}
