import { DERIVE } from '../../api/derive.js';
import type { AnyFunction, AnyMemoized } from '../../api/memoized.js';
import { type LoadFunction, TAKES_SIGNAL } from '../../core/attempts/signal.js';
import type { Core } from '../../core/core.js';
import { CORE, type Deriving } from '../../core/flights/seam.js';
import { callable, checkArgument, refuse } from '../../core/options/checks.js';
import { EXTEND, type Extending } from '../../core/scheduling/extensions.js';
import { Derivation } from './derivation.js';
import { SharedTagLog } from './write-log.js';

function coresOf(sources: unknown): Core[] {
  if (!Array.isArray(sources)) refuse(sources, 'the first argument of derived', 'an array of wrappers');
  return Array.from(
    sources,
    (source, index) =>
      source?.[CORE] ??
      refuse(source, `source ${index} of derived`, 'made by swr() or helpersOf() of the same version'),
  );
}

function plainFunction(given: unknown): LoadFunction {
  const fn: LoadFunction & Extending & Deriving = callable(given, 'the second argument of derived');
  if (fn[EXTEND]) throw new TypeError('swr-memo: a derived function cannot be batched; batch its sources');
  if (fn[DERIVE]) throw new TypeError('swr-memo: the function is derived already; list all its sources at once');
  return fn;
}

function derive(core: Core, sources: Core[]): void {
  const { store, key } = core.settings;
  core.keyer.hasScope = sources.some(({ keyer }) => keyer.hasScope);
  if (store) throw new TypeError('swr-memo: a derived wrapper cannot have a store; give the store to its sources');
  if (core.keyer.hasScope && !key) {
    throw new TypeError('swr-memo: a source has a scope, so the derived wrapper needs a key that holds the tenant');
  }
  const derivation = new Derivation(core, sources);
  core.table.provenance = core.table.attach(derivation.results);
  core.flights.tagLog = new SharedTagLog();
  core.attempts.gate = derivation.around(core.attempts.gate);
}

/**
 * Marks a function, for `swr`, whose result is made from the values of other wrappers. Its values then go stale and
 * expire no later than those that it has read, and a write to a source reaches them.
 *
 * @param sources The wrappers to follow. Calls of any other wrapper are not followed.
 * @throws `TypeError` if a source is no wrapper.
 * @example
 * const getPage = swr(derived([getUser, getOrders], async (id: number) => render(await getUser(id), await getOrders(id))));
 */
export function derived<F extends AnyFunction>(sources: readonly AnyMemoized[], fn: F): F {
  const cores = checkArgument(derived, coresOf, sources);
  const load = checkArgument(derived, plainFunction, fn);
  function marked(this: unknown, ...args: unknown[]): unknown {
    return load.apply(this, args);
  }
  return Object.defineProperties(marked, {
    name: { value: load.name },
    length: { value: load.length },
    [TAKES_SIGNAL]: { value: load[TAKES_SIGNAL] },
    [DERIVE]: { value: (core: Core) => derive(core, cores) },
  }) as unknown as F;
}
