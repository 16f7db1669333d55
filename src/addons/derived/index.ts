import { DERIVE } from '../../api/derive.js';
import type { AnyFunction, AnyMemoized } from '../../api/memoized.js';
import { type LoadFunction, TAKES_SIGNAL } from '../../core/attempts/signal.js';
import { type Derivation, type DerivedWrapper, type Deriving, SEAM, type Seam } from '../../core/flights/seam.js';
import { callable, checkArgument, refuse } from '../../core/options/checks.js';
import { EXTEND, type Extending } from '../../core/scheduling/extensions.js';
import { WrapperDerivation } from './derivation.js';
import { Source } from './source.js';

function seamsOf(sources: unknown): Seam[] {
  if (!Array.isArray(sources)) refuse(sources, 'the first argument of derived', 'an array of wrappers');
  return Array.from(
    sources,
    (source, index) => source?.[SEAM] ?? refuse(source, `source ${index} of derived`, 'made by swr() or helpersOf()'),
  );
}

function plainFunction(given: unknown): LoadFunction {
  const fn: LoadFunction & Extending & Deriving = callable(given, 'the second argument of derived');
  if (fn[EXTEND]) throw new TypeError('swr-memo: a derived function cannot be batched; batch its sources');
  if (fn[DERIVE]) throw new TypeError('swr-memo: the function is derived already; list all its sources at once');
  return fn;
}

function sourceOf(seam: Seam): Source {
  seam.followers ??= new Source();
  return seam.followers as Source;
}

/** The seams, and those of every wrapper below them. */
function withAllBelow(seams: Seam[]): Seam[] {
  return [...new Set(seams.flatMap((seam) => [seam, ...(seam.derivation?.below ?? [])]))];
}

function derive(seams: Seam[], wrapper: DerivedWrapper): Derivation {
  const below = withAllBelow(seams);
  const { settings, seam, attempts } = wrapper.core;
  if (settings.store) {
    throw new TypeError('swr-memo: a derived wrapper cannot have a store; give the store to its sources');
  }
  if (!settings.key && below.some(({ hasScope }) => hasScope)) {
    throw new TypeError('swr-memo: a source has a scope, so the derived wrapper needs a key that holds the tenant');
  }
  const own = sourceOf(seam);
  const derivation = new WrapperDerivation(wrapper, own, new Set([own, ...seams.map(sourceOf)]), below);
  for (const { followers } of [own, ...below.map(sourceOf)]) followers.add(derivation);
  attempts.gate = derivation.around(attempts.gate);
  return derivation;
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
  const seams = checkArgument(derived, seamsOf, sources);
  const load = checkArgument(derived, plainFunction, fn);
  function marked(this: unknown, ...args: unknown[]): unknown {
    return load.apply(this, args);
  }
  return Object.defineProperties(marked, {
    name: { value: load.name },
    length: { value: load.length },
    [TAKES_SIGNAL]: { value: load[TAKES_SIGNAL] },
    [DERIVE]: { value: (wrapper: DerivedWrapper) => derive(seams, wrapper) },
  }) as unknown as F;
}
