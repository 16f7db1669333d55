import type { Times } from '../../../api/entry.js';
import type { Settings } from '../../../core/options/settings.js';
import type { Variant } from './shadow-cache.js';

const MULTIPLES = [0.25, 0.5, 1, 2, 4];

/** One value of an option. It has no variant if it is the wrapper's own value. */
export interface Choice {
  readonly value: number;
  readonly variant?: Variant;
}

/** The option that `lifetimes` varies. */
export const lifetimeOption = ({ staleAfter }: Settings): 'staleAfter' | 'expireAfter' =>
  staleAfter === Infinity ? 'expireAfter' : 'staleAfter';

/** `jitter` shortens the stale time by half its share, on average. */
const withStaleAfter = ({ maxEntries, jitter }: Settings, staleAfter: number): Variant => ({
  maxEntries,
  staleAfter: staleAfter * (1 - jitter / 2),
});

/** The shadow caches know no weights, and do not see `keepWarm` save an entry from expiry. */
export function sizeChoices({ maxEntries, maxSize, keepWarm, expireAfter }: Settings): Choice[] {
  if (maxEntries === Infinity || maxSize || (keepWarm && expireAfter !== Infinity)) return [];
  const values = new Set(MULTIPLES.map((multiple) => Math.max(Math.round(maxEntries * multiple), 1)));
  return [...values].map((value) => (value === maxEntries ? { value } : { value, variant: { maxEntries: value } }));
}

/** Whether the options' lifetimes and the calls alone decide when a key is loaded. */
const loadsByLifetime = ({ staleAfter, expireAfter, keepWarm, version }: Settings): boolean =>
  typeof staleAfter === 'number' && typeof expireAfter === 'number' && !keepWarm && !version;

/** Whether an entry has the lifetimes of the options, to the millisecond. A cached error has others. */
export function followsOptions({ storedAt, staleAt, expiresAt }: Times, settings: Settings): boolean {
  const isAfter = (time: number, lifetime: unknown, jitter: number): boolean =>
    typeof lifetime === 'number' &&
    time <= storedAt + lifetime + 1 &&
    (lifetime === Infinity ? time === Infinity : time >= storedAt + lifetime * (1 - jitter) - 1);
  return isAfter(staleAt, settings.staleAfter, settings.jitter) && isAfter(expiresAt, settings.expireAfter, 0);
}

export function lifetimeChoices(settings: Settings): Choice[] {
  const { maxEntries, waitAfter } = settings;
  const option = lifetimeOption(settings);
  const own = settings[option] as number;
  if (!loadsByLifetime(settings) || own === 0 || own === Infinity) return [];
  const values = MULTIPLES.map((multiple) => own * multiple);
  const choiceOf = (value: number, variant: Variant): Choice => (value === own ? { value } : { value, variant });
  if (option === 'expireAfter') return values.map((value) => choiceOf(value, { maxEntries, expireAfter: value }));
  // A `waitAfter` that is also the stale time would move with it.
  const isAllowed = (value: number): boolean =>
    value < (settings.expireAfter as number) && (value <= waitAfter || waitAfter === own);
  return values.filter(isAllowed).map((value) => choiceOf(value, withStaleAfter(settings, value)));
}

/** A `staleAfter` that would renew the entries well before they expire, if the wrapper has none such. */
export function renewalChoices(settings: Settings): Choice[] {
  const value = (settings.expireAfter as number) / 2;
  const isRenewedLate = loadsByLifetime(settings) && value > 0 && (settings.staleAfter as number) > value;
  return isRenewedLate && settings.background ? [{ value, variant: withStaleAfter(settings, value) }] : [];
}
