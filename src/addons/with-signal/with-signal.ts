import { DERIVE, deriveOf } from '../../api/derive.js';
import { TAKES_SIGNAL } from '../../core/attempts/signal.js';
import { callable, checkArgument } from '../../core/options/checks.js';

// The type is looked up on `globalThis`, so that the declarations compile without the DOM's or Node's types.
type Signal = typeof globalThis extends { AbortSignal: { prototype: infer Instance } }
  ? Instance
  : { readonly aborted: boolean; readonly reason: unknown };

/**
 * Gives `fn` an `AbortSignal` as its first argument. The signal aborts when the attempt times out, and when `close()`
 * stops a background refresh. It is no part of the wrapper's signature or key.
 *
 * @example
 * swr(withSignal((signal, url: string) => fetch(url, { signal }).then((reply) => reply.text())), { timeout: '2s' });
 */
export function withSignal<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, signal: Signal, ...args: Args) => Result,
): (this: This, ...args: Args) => Result {
  checkArgument(withSignal, callable, fn, 'the argument of withSignal');
  function unaborted(this: This, ...args: Args): Result {
    return fn.call(this, new AbortController().signal, ...args);
  }
  return Object.defineProperties(unaborted, {
    name: { value: fn.name },
    length: { value: Math.max(fn.length - 1, 0) },
    [TAKES_SIGNAL]: { value: fn },
    [DERIVE]: { value: deriveOf(fn) },
  });
}
