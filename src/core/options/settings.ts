import type { Limit, Options } from '../../api/options.js';
import type { Store } from '../../api/store.js';
import { markHandled } from '../host/promises.js';
import {
  boolean,
  type Check,
  callable,
  fields,
  numberThat,
  optional,
  refuse,
  strings,
  text,
  wholeNumberFrom,
} from './checks.js';
import { cloning } from './cloning.js';
import { duration, durationOrDate, positiveDuration } from './duration.js';

type Computed<Result> = (...args: unknown[]) => Result;

/**
 * Checks an option that is a function, and each of that function's results. If it is async by mistake, its rejection is
 * handled.
 */
function returning<Result>(check: Check<Result>): Check<Computed<Result>> {
  return (given, name) => {
    const compute = callable(given, name);
    const resultName = `the result of ${name}`;
    return (...args) => check(markHandled(compute(...args)), resultName);
  };
}

function fixedOrComputed<Fixed, Result>(fixed: Check<Fixed>, result: Check<Result>): Check<Fixed | Computed<Result>> {
  return (given, name) => (typeof given === 'function' ? returning(result) : fixed)(given, name);
}

const lifetime = fixedOrComputed(duration, durationOrDate);
const weight = numberThat((given) => given >= 0, 'a number from 0');

/** A promise is truthy, and would make every value a failure. */
const verdict: Check<boolean> = (given, name) =>
  given instanceof Promise ? refuse(given, name, 'true or false, not a promise') : !!given;

const retryFields = fields({
  count: wholeNumberFrom(0),
  delay: optional(fixedOrComputed(duration, duration)),
  when: optional(returning(Boolean)),
});
const backoffFields = fields({ initial: optional(duration, 100), max: optional(duration) });

const shape = {
  staleAfter: optional(lifetime, Infinity),
  waitAfter: optional(duration, Infinity),
  expireAfter: optional(lifetime, Infinity),
  keepWarm: optional(duration, 0),
  refreshCooldown: optional(duration, 0),
  isFailure: optional(returning(verdict)),
  errorStaleAfter: optional(lifetime, Infinity),
  errorExpireAfter: optional(lifetime, 0),
  staleIfError: optional(fixedOrComputed(boolean, Boolean), true),
  key: optional(callable),
  concurrency: optional(
    (given, name) => (typeof given === 'function' ? (given as Limit) : wholeNumberFrom(1)(given, name)),
    10,
  ),
  maxLoads: optional(wholeNumberFrom(1), Infinity),
  background: optional(boolean, true),
  softTimeout: optional(duration, 0),
  timeout: optional(positiveDuration),
  retry: (given: unknown = 0, name: string) =>
    retryFields(typeof given === 'object' ? given : { count: wholeNumberFrom(0)(given, name) }, name),
  backoff: (given: unknown, name: string) => backoffFields(given === false ? { max: 0 } : given, name),
  jitter: optional(
    numberThat((given) => given >= 0 && given <= 1, 'a number from 0 to 1'),
    0,
  ),
  maxEntries: optional(wholeNumberFrom(1), 10_000),
  maxSize: optional(numberThat((given) => given > 0, 'a number above 0')),
  sizeOf: optional(returning(weight)),
  gcInterval: optional(positiveDuration, 60_000),
  gcTimeout: optional(duration, 5),
  tags: optional(returning(strings)),
  version: optional(fields({ check: callable, every: positiveDuration, keepUsedWithin: optional(duration, Infinity) })),
  waitUntil: optional(callable),
  onCall: optional(callable),
  onRefresh: optional(callable),
  onRemove: optional(callable),
  onError: optional(callable),
  clone: cloning,
  name: optional(text),
  store: optional((given, name) =>
    typeof (given as Store | null)?.open === 'function'
      ? (given as Store)
      : refuse(given, name, 'a redisStore() or kvStore()'),
  ),
} satisfies Record<keyof Options, Check<unknown>>;

/** What other caches call our options. */
const FOREIGN_NAMES: [RegExp, string][] = [
  [/^(ttl|maxage)$/i, 'expireAfter or staleAfter'],
  [/^(swr|stale(time|while.*)?)$/i, 'staleAfter'],
  [/^max$/, 'maxEntries'],
  [/^(cache|get)key$/i, 'key'],
];

const readOptions = fields(shape, (name) => FOREIGN_NAMES.find(([pattern]) => pattern.test(name))?.[1]);

/** The options, checked and with their defaults. Durations are milliseconds. */
export type Settings = ReturnType<typeof readOptions>;

/** Checks `waitAfter` against the lifetimes, and makes it the default of `staleAfter`. */
function applyWaitAfter(settings: Settings, given: Options): void {
  const { staleAfter, waitAfter, expireAfter } = settings;
  if (waitAfter === Infinity) return;
  if (typeof expireAfter === 'number' && waitAfter >= expireAfter) {
    refuse(given.waitAfter, 'waitAfter', `below expireAfter (${expireAfter} ms)`, true);
  }
  if (given.staleAfter === undefined) settings.staleAfter = waitAfter;
  else if (typeof staleAfter === 'number' && waitAfter < staleAfter) {
    refuse(given.waitAfter, 'waitAfter', `at least staleAfter (${staleAfter} ms)`, true);
  }
}

/** A derived value may take its stale time from its sources. */
function checkKeepWarm({ keepWarm, staleAfter, background }: Settings, isDerived: boolean): void {
  if (keepWarm && !background) throw new TypeError('swr-memo: keepWarm cannot be used with background: false');
  if (keepWarm && staleAfter === Infinity && !isDerived) {
    throw new TypeError(
      'swr-memo: keepWarm refreshes an entry when it goes stale, so it needs staleAfter or waitAfter',
    );
  }
}

export function toSettings(options: unknown, name = '', isDerived = false): Settings {
  const settings = readOptions(options, name);
  applyWaitAfter(settings, options as Options);
  checkKeepWarm(settings, isDerived);
  for (const [stale, expire] of [
    ['staleAfter', 'expireAfter'],
    ['errorStaleAfter', 'errorExpireAfter'],
  ] as const) {
    const [first, second] = [settings[stale], settings[expire]];
    if (Number.isFinite(first) && typeof second === 'number' && (first as number) >= second) {
      refuse((options as Options)[stale], stale, `below ${expire} (${second} ms)`, true);
    }
  }
  for (const [option, partner] of [
    ['maxSize', 'sizeOf'],
    ['sizeOf', 'maxSize'],
    ['store', 'name'],
  ] as const) {
    if (settings[option] && !settings[partner]) refuse(undefined, partner, `given with ${option}`);
  }
  return settings;
}

export const readSetOptions = fields({ staleAfter: optional(durationOrDate), expireAfter: optional(durationOrDate) });
