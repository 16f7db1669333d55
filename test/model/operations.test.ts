import fc from 'fast-check';
import { swr, TimeoutError } from 'swr-memo';
import { afterEach, expect, test, vi } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { advance, createOrigin, flush, useFakeTime, watch } from '../support/origin.js';
import * as spec from './model.js';
import { inSomeOrder } from './ties.js';

useFakeTime();
afterEach(() => vi.restoreAllMocks());

const KEYS = [0, 1, 2];
const BOUND = 2;

const features = fc.record({
  concurrency: fc.constantFrom(1, 2),
  maxLoads: fc.constantFrom(Infinity, Infinity, 1, 2),
  cachedErrors: fc.boolean(),
  backoff: fc.boolean(),
  version: fc.boolean(),
  timeout: fc.constantFrom(undefined, Infinity, 33, 33),
  refreshesOnCall: fc.constantFrom(true, true, true, false),
  softTimeout: fc.constantFrom(0, 0, 13),
  retry: fc.constantFrom(0, 0, 1),
  jitter: fc.constantFrom(0, 0, 0.5),
  objects: fc.constantFrom(false, false, 'left alone', 'filled in'),
  clone: fc.boolean(),
  bound: fc.constantFrom(undefined, undefined, 'maxEntries', 'maxSize'),
  unit: fc.constantFrom(1, 1, 40, 1000),
  waitAfter: fc.constantFrom(undefined, undefined, 20, 30),
  refreshCooldown: fc.constantFrom(0, 10, 25),
  keepWarm: fc.constantFrom(0, 0, 0, 25, 90, Infinity),
  isFailure: fc.boolean(),
});

const weights = {
  ...{ call: 24, withStatus: 4, resolve: 14, reject: 10, gone: 2, advance: 16, update: 3, set: 4 },
  ...{ invalidate: 2, invalidateTag: 3, markStale: 4, clear: 1, gc: 2, idle: 1, newVersion: 2, close: 1 },
  ...{ changeByCaller: 4, changeByFunction: 2, outage: 1, hang: 2, hungUpdate: 1, badInput: 1 },
  ...{ refresh: 6 },
};
const step = fc.record({
  type: fc.oneof(...Object.entries(weights).map(([type, weight]) => ({ weight, arbitrary: fc.constant(type) }))),
  key: fc.constantFrom(...KEYS),
  tag: fc.constantFrom('a', 'b'),
  amount: fc.constantFrom(1, 5, 10, 10, 20, 20, 30, 50),
});

/** Every key fails again and again, until the wrapper's budget for repeats has run out. */
function outage({ tag }) {
  const each = (type, more) => KEYS.map((key) => ({ type, key, tag, ...more }));
  const round = [{ type: 'advance', amount: 8 }, ...each('call'), ...each('reject', { key: 0 })];
  const rounds = (count) => Array.from({ length: count }, () => round).flat();
  return [1, 2].flatMap(() => [...each('set'), ...each('markStale'), ...rounds(5)]);
}

/** A load hangs while the key gets a value from an older one, and calls then find that value stale. */
function hungUpdate({ key, tag }) {
  const steps = ['update', 'update', 'hang', 'resolve', 'call', 'advance', 'call'];
  return steps.map((type) => ({ type, key, tag, amount: 10 }));
}

const SCRIPTS = { outage, hungUpdate };

let denials = 0;

const isAsCalled = (argument) => typeof argument === 'number' || Object.keys(argument).length === 1;

function optionsFor(chosen, model) {
  const { times } = model;
  return {
    // The default of `staleAfter` is `waitAfter`.
    staleAfter: times.staleAfter === times.waitAfter ? undefined : times.staleAfter,
    waitAfter: times.waitAfter,
    expireAfter: times.expireAfter,
    keepWarm: times.keepWarm,
    refreshCooldown: times.refreshCooldown,
    isFailure: chosen.isFailure ? (value) => 'failure' in value : undefined,
    ...(chosen.cachedErrors && { errorStaleAfter: times.errorStaleAfter, errorExpireAfter: times.errorExpireAfter }),
    ...(chosen.bound === 'maxEntries' && { maxEntries: BOUND }),
    ...(chosen.bound === 'maxSize' && { maxSize: BOUND * 3, sizeOf: () => 3 }),
    ...(chosen.version && {
      version: { check: () => model.originVersion, every: times.pollEvery, keepUsedWithin: times.keepUsedWithin },
    }),
    // A refresh without a caller may repeat any call with equal arguments. With `onCall` it is the latest, as in the model.
    ...((chosen.version || chosen.keepWarm) && { onCall() {} }),
    staleIfError: (error) => !spec.isGone(error),
    tags: (value, argument) => [isAsCalled(argument) ? value.tag : 'of a changed argument'],
    concurrency: chosen.concurrency,
    maxLoads: chosen.maxLoads,
    backoff: chosen.backoff && { initial: times.firstPause, max: times.longestPause },
    timeout: times.timeout,
    background: chosen.refreshesOnCall,
    softTimeout: times.softTimeout,
    retry: { count: chosen.retry, delay: times.retryDelay },
    jitter: chosen.jitter,
    gcInterval: Infinity,
  };
}

const plain = (seen) => (seen.error instanceof TimeoutError ? { ...seen, error: 'timeout' } : seen);

/** The one difference between a thrown error and a value that `isFailure` names is in what the caller gets. */
const asAnswered = (modelled) => (modelled.error?.failure ? { state: 'resolved', value: modelled.error } : modelled);

/** Unlike `advance`, this does not put off by a millisecond a timer of no delay that is set on the way. */
async function advanceByTimers(milliseconds) {
  const { clock } = setTimeout;
  const end = Date.now() + milliseconds;
  while (Object.values(clock.timers ?? {}).some(({ callAt }) => callAt <= end)) {
    clock.next();
    await flush();
  }
  clock.tick(end - Date.now());
}

/** Makes each run of the same steps draw the same numbers. */
function restartRandom() {
  let seed = 1;
  vi.spyOn(Math, 'random')
    .mockReset()
    .mockImplementation(() => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed / 2_147_483_647;
    });
}

async function run(wanted, steps, breakTie) {
  // Victims and jitter are the wrapper's to choose, and the model reads them after each step.
  // That needs one store a step, so no timeout may store an error in the middle of one.
  const chosen = {
    ...wanted,
    keepWarm: wanted.refreshesOnCall ? wanted.keepWarm : 0,
    cachedErrors: wanted.cachedErrors && !(wanted.timeout !== Infinity && (wanted.bound || wanted.jitter)),
  };
  vi.clearAllTimers();
  vi.setSystemTime(0);
  restartRandom();
  const model = new spec.Model(chosen, breakTie);
  const { fn, loads } = createOrigin();
  const toArgument = (key) => (chosen.objects ? { key } : key);
  /** The callers' arguments, each with its stand-in for the model. */
  const given = new Map();
  const started = [];
  function load(argument) {
    const key = isAsCalled(argument) ? (argument.key ?? argument) : 'changed';
    started.push({ key, own: !chosen.objects || given.has(argument) });
    if (chosen.objects === 'filled in') argument.limit ??= 10;
    return fn(argument);
  }
  /** The ids of the values that the function has returned or `set` was given, and of those that onRemove has heard of. */
  const [produced, removed] = [[], []];
  const onRemove = ({ value }) => removed.push(value.id);
  const errors = [];
  const onError = ({ error }) => errors.push(error);
  const cached = swr(load, { ...optionsFor(chosen, model), clone: chosen.clone, onRemove, onError });
  const peek = (key) => cached.peek(toArgument(key));
  const callers = [];
  const idlers = [];

  function settle({ type, key, tag }, id) {
    const open = loads.filter((load) => !load.done);
    const load = open[key % open.length];
    if (!load) return;
    load.done = true;
    const attempt = model.attempts[loads.indexOf(load)];
    if (type === 'resolve') {
      produced.push(id);
      load.resolve({ id, tag });
      model.settle(attempt, { state: 'resolved', value: { id, tag } });
    } else {
      const reason = type === 'gone' ? 'gone' : `error ${id}`;
      const resolves = chosen.isFailure && tag === 'a';
      const error = resolves ? { failure: reason } : reason;
      load[resolves ? 'resolve' : 'reject'](error);
      model.settle(attempt, { state: 'rejected', error });
    }
  }

  function change(argument, id) {
    if (!chosen.objects || !argument) return;
    argument.changedAt = id;
    if (given.has(argument)) given.get(argument).changes++;
  }

  async function pass(milliseconds) {
    model.advance(milliseconds);
    await (chosen.keepWarm ? advanceByTimers : advance)(milliseconds);
  }

  async function perform({ type, key, tag, amount }, id) {
    const argument = toArgument(key);
    const standIn = { changes: 0 };
    if (['call', 'update', 'refresh', 'withStatus', 'set'].includes(type)) given.set(argument, standIn);
    if (type === 'call') callers.push([watch(cached(argument)), model.call(key, standIn)]);
    else if (type === 'update' || type === 'refresh') {
      callers.push([watch(cached[type](argument)), model[type](key, standIn)]);
    } else if (type === 'withStatus') {
      callers.push([watch(cached.withStatus(argument).then(({ value }) => value)), model.call(key, standIn)]);
    } else if (type === 'resolve' || type === 'reject' || type === 'gone') settle({ type, key, tag }, id);
    else if (type === 'advance') await pass(amount * (chosen.unit ?? 1));
    else if (type === 'hang') {
      // A version would be polled hundreds of times, and a warm key would time out once a second.
      const isBusy = chosen.version || (chosen.keepWarm && model.times.timeout < 10_000);
      if (!isBusy) await pass(spec.BACKGROUND_LIMIT - amount);
    } else if (type === 'badInput') {
      const error = await cached.invalidateTag(key).catch((rejection) => rejection);
      expect(errors.at(-1)).toBe(error);
    } else if (type === 'set') {
      produced.push(id);
      cached.set([argument], { id, tag });
      model.set(key, { id, tag }, standIn);
    } else if (type === 'gc') expect(cached.gc()).toBe(model.gc());
    else if (type === 'changeByCaller') change([...given.keys()].at(-1 - key), id);
    else if (type === 'changeByFunction') change(loads.at(-1 - key)?.args[0], id);
    else if (type === 'idle') idlers.push(watch(cached.idle()));
    else if (type === 'newVersion') model.originVersion++;
    else if (type !== 'close' || id > 40) {
      cached[type](type === 'invalidateTag' ? tag : argument);
      model[type](type === 'invalidateTag' ? tag : key);
    }
  }

  function isOverBound() {
    const counted = [...model.entries.values()].filter(({ answer }) => chosen.bound === 'maxEntries' || answer.value);
    return chosen.bound && counted.length > BOUND;
  }

  function readChoices(before) {
    const mustEvict = isOverBound();
    for (const [key, entry] of model.entries) {
      const real = peek(key);
      if (!real && mustEvict && entry === before.get(key)) model.evict(key);
      if (real && chosen.jitter && entry !== before.get(key)) {
        expect(real.staleAt).toBeLessThanOrEqual(entry.staleAt);
        expect(real.staleAt).toBeGreaterThanOrEqual((entry.storedAt + entry.staleAt) / 2);
        if (entry.staleAt > entry.storedAt) entry.staleTime = real.staleAt - real.storedAt;
        entry.staleAt = real.staleAt;
      }
    }
  }

  function expectedEntry(key) {
    const status = model.status(key);
    if (status === 'missing') return undefined;
    const { answer, storedAt, staleAt, expiresAt } = model.entries.get(key);
    const { state, ...result } = answer;
    return {
      key: chosen.objects ? expect.any(String) : key,
      status,
      storedAt,
      staleAt,
      expiresAt,
      ok: state === 'resolved',
      ...result,
    };
  }

  for (const [id, next] of steps.flatMap((one) => SCRIPTS[one.type]?.(one) ?? one).entries()) {
    const before = new Map(model.entries);
    await perform(next, id);
    await flush();
    checkInvariants(cached);
    readChoices(before);
    expect(isOverBound()).toBeFalsy();
    model.drain();
    if (chosen.bound) expect(cached.gc()).toBe(model.gc());

    const waiting = model.callersLine.length + model.refreshesLine.length;
    const queued = model.queue.length + waiting;
    const active = model.flights.length - waiting;
    const { evictions, expirations, ...stats } = cached.stats();
    expect({
      entries: KEYS.map((key) => peek(key) && plain(peek(key))),
      listed: [...cached.entries()].length,
      loads: started,
      answers: callers.map(([real]) => plain(real)),
      stats,
    }).toEqual({
      entries: KEYS.map(expectedEntry),
      listed: KEYS.filter(expectedEntry).length,
      loads: model.attempts.map(({ key, own }) => ({ key, own })),
      answers: callers.map(([, modelled]) => asAnswered(modelled)),
      stats: { ...model.counts, entries: model.entries.size, active, queued, failing: model.recovery.streaks.size },
    });
    const held = [...model.entries.values()].flatMap(({ answer }) => answer.value?.id ?? []);
    expect([...held, ...removed].sort((a, b) => a - b)).toEqual(produced);
    if (!model.flights.length && !queued) for (const idler of idlers.splice(0)) expect(idler.state).toBe('resolved');
    else if (next.type === 'idle') expect(idlers.at(-1).state).toBe('pending');
  }
  denials += model.recovery.denials;
}

test('either of two timeouts in one millisecond may come first', async () => {
  const chosen = {
    concurrency: 1,
    maxLoads: 2,
    version: true,
    timeout: 33,
    retry: 1,
    objects: 'left alone',
    refreshesOnCall: true,
  };
  const steps = [
    ...[{ type: 'call', key: 1 }, { type: 'changeByCaller' }, { type: 'call' }, { type: 'call', key: 2 }],
    ...[{ type: 'newVersion' }, { type: 'reject', key: 1 }, { type: 'advance', amount: 30 }],
    ...[{ type: 'invalidateTag', tag: 'b' }, { type: 'resolve' }, { type: 'call' }, { type: 'resolve' }],
    ...[{ type: 'update' }, { type: 'advance', amount: 50 }],
  ].map((one) => ({ key: 0, tag: 'a', ...one }));
  await expect(inSomeOrder((breakTie) => run(chosen, steps, breakTie))).resolves.toBeUndefined();
});

test('random operations under any mix of features do what the model does', { timeout: 600_000 }, async () => {
  const agrees = (wanted, steps) => inSomeOrder((breakTie) => run(wanted, steps, breakTie));
  await fc.assert(fc.asyncProperty(features, fc.array(step, { maxLength: 80, size: 'max' }), agrees), {
    seed: Number(process.env.MODEL_SEED ?? 1),
    numRuns: Number(process.env.MODEL_RUNS ?? 250),
  });
  expect(denials).toBeGreaterThan(0);
});
