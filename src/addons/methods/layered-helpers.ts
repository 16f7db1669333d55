import type { AnyMemoized, SetOptions } from '../../api/memoized.js';
import { markHandled } from '../../core/host/promises.js';
import { strings } from '../../core/options/checks.js';
import type { Binding, Layer } from './layer.js';

type Write = (binding: Binding) => Promise<unknown>;

function succeeds(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/**
 * The helpers of a decorated override. Reads describe `outer`, which is the wrapper that callers reach. Writes also go
 * to the `inner` layers, or the next load of `outer` would get their old value back from `super`.
 */
export function layeredHelpers(outer: Binding, inner: Layer[]): AnyMemoized {
  // A layer that this owner has not used yet gets its wrapper now, because its store may hold records.
  const bindingOf = (layer: Layer): Binding => layer.bindingOf(outer.owner);
  // A layer whose options fail for this owner has never cached anything for it.
  const layers = (): Layer[] => [...inner.filter((layer) => succeeds(() => bindingOf(layer))), outer.layer];

  /**
   * Writes to every layer before it returns, even if one of them fails, and resolves as the outer write does.
   * Inner layers go first, so that no load that follows the outer write finds an old inner value.
   */
  function write(toOuter: Write, toInner = toOuter): Promise<unknown> {
    const writes = layers().map(async (layer) => (layer === outer.layer ? toOuter : toInner)(bindingOf(layer)));
    return markHandled(Promise.all(writes).then((results) => results.at(-1)));
  }

  /** The override may pass other arguments to `super`. A layer that can make no key of these drops all its entries. */
  function invalidating(args: unknown[]): Write {
    const hasKey = ({ wrapper }: Binding): boolean => succeeds(() => wrapper.peek(...args));
    return (binding) =>
      !hasKey(binding) && hasKey(outer) ? binding.wrapper.clear() : binding.wrapper.invalidate(...args);
  }

  const helpers = {
    invalidate: (...args: unknown[]) => write(invalidating(args)),
    clear: () => write(({ wrapper }) => wrapper.clear()),
    close: () => write(({ wrapper }) => wrapper.close()),

    // These four invalidate the inner layers. A stale inner value would be served to the outer refresh, and stored
    // as fresh. A value for `set` is the override's result, which need not be what `super` returns.
    update: (...args: unknown[]) => write(({ wrapper }) => wrapper.update(...args), invalidating(args)),
    refresh: (...args: unknown[]) => write(({ wrapper }) => wrapper.refresh(...args), invalidating(args)),
    markStale: (...args: unknown[]) => write(({ wrapper }) => wrapper.markStale(...args), invalidating(args)),
    set(args: unknown[], value: unknown, options?: SetOptions) {
      const toOuter: Write = ({ wrapper }) => wrapper.set(args, value, options);
      // The outer wrapper refuses anything but an array, and says why.
      return Array.isArray(args) ? write(toOuter, invalidating(args)) : toOuter(outer);
    },

    // A layer without `tags` cannot tell which of its entries a tag of another layer stands for, so it drops them all.
    invalidateTag: (...tags: string[]) =>
      write(({ wrapper, hasTags }) => {
        const mustClear =
          !hasTags && strings(tags, 'tags').length > 0 && layers().some((layer) => bindingOf(layer).hasTags);
        return mustClear ? wrapper.clear() : wrapper.invalidateTag(...tags);
      }),

    gc: () => layers().reduce((count, layer) => count + bindingOf(layer).wrapper.gc(), 0),
    // A load of an outer layer can start a refresh in an inner one, so the outer layers are awaited first.
    async idle() {
      for (const layer of layers().reverse()) await bindingOf(layer).wrapper.idle();
    },
  };
  const disposal = { [Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose')]: helpers.close };
  return Object.setPrototypeOf({ ...helpers, ...disposal }, outer.wrapper);
}
