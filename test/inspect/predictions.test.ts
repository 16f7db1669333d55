import { describe, expect, test } from 'vitest';
import { useFakeTime } from '../support/origin.js';
import { inTurn, scenarios, skewed, uniform, unique } from './scenarios.js';
import { errorsOf, open, play, realRun, rowOf } from './support.js';

useFakeTime();

const small = {
  // The slow test runs the other scenarios.
  'writes of every kind': scenarios(1)['writes of every kind'],
  'one key': { keys: inTurn(1), calls: 2000, gap: 100, latency: 300, options: { staleAfter: 2000 } },
  'a handful of keys in a smaller cache': { keys: skewed(7), calls: 2000, options: { maxEntries: 4, staleAfter: 500 } },
  'callers who join a slow load': { keys: skewed(5), calls: 3000, latency: 200, options: { expireAfter: 1000 } },
  'callers who join a load that outlasts the lifetime': {
    keys: skewed(5),
    calls: 2000,
    gap: 20,
    latency: 1500,
    options: { expireAfter: 1000 },
  },
  'more loads running than a smaller cache has entries': {
    keys: uniform(5),
    calls: 2000,
    gap: 50,
    latency: 500,
    options: { maxEntries: 4, expireAfter: 3000 },
  },
  waitAfter: { keys: skewed(100), calls: 2000, latency: 30, options: { staleAfter: 500, waitAfter: 2000 } },
  'waitAfter in a full cache, without background refreshes': {
    keys: skewed(100),
    calls: 2000,
    latency: 30,
    options: { maxEntries: 30, staleAfter: 250, waitAfter: 1000, background: false },
  },
  softTimeout: {
    keys: skewed(100),
    calls: 2000,
    latency: 50,
    options: { maxEntries: 30, staleAfter: 1000, softTimeout: 20 },
  },
  'keys that are fractions': {
    keys() {
      const draw = uniform(300)();
      return () => draw() / 1000;
    },
    calls: 2000,
    options: { maxEntries: 100 },
  },
  'more keys than the sample holds': { keys: skewed(20_000, 0.7), calls: 15_000, options: { maxEntries: 2000 } },
};

test.for(Object.keys(small))('the predictions match real runs: %s', async (name) => {
  const scenario = small[name];
  const { sizes, lifetimes } = await errorsOf(scenario);
  expect(sizes).toBeLessThan(0.03);
  if (scenario.options.staleAfter || scenario.options.expireAfter) expect(lifetimes).toBeLessThan(0.15);
});

test.for([3, 10, 25])(
  'a loop through %i entries, where the luck of the hashes counts, is predicted exactly',
  async (maxEntries) => {
    for (const keys of [inTurn(30), () => (index) => `user:${index % 30}`]) {
      expect((await errorsOf({ keys, calls: 300, options: { maxEntries } })).sizes).toBeCloseTo(0, 10);
    }
  },
);

const busy = { keys: skewed(300), calls: 1500, gap: 100 };

test('the multiples are ¼, ½, 1, 2 and 4, and the middle one is the measured figure', async () => {
  const { sizes, lifetimes, hitRate, stats } = await rowOf({ ...busy, options: { maxEntries: 100, staleAfter: '8s' } });
  expect(sizes.map(({ maxEntries }) => maxEntries)).toEqual([25, 50, 100, 200, 400]);
  expect(lifetimes.map(({ lifetime }) => lifetime)).toEqual([2000, 4000, 8000, 16_000, 32_000]);
  expect(sizes[2].hitRate).toBeCloseTo(hitRate, 10);
  expect(lifetimes[2].loadsPerHour).toBeCloseTo(stats.loads * 24, 5);
});

test('no value is suggested that swr would refuse', async () => {
  const options = { maxEntries: 1, staleAfter: '8s', expireAfter: '32s' };
  const { sizes, lifetimes } = await rowOf({ ...busy, options });
  expect(sizes.map(({ maxEntries }) => maxEntries)).toEqual([1, 2, 4]);
  expect(lifetimes.at(-1).lifetime).toBe(16_000);
});

test('sizes holds under a lifetime function, and lifetimes is left out', async () => {
  const expireAfter = (_value, key) => (key % 2 ? '2s' : '1m');
  const errors = await errorsOf({ ...busy, options: { maxEntries: 100, expireAfter } });
  expect(errors.sizes).toBeLessThan(0.03);
  expect(errors.lifetimes).toBeUndefined();
});

test('a cache that was warm before the watching is not taken for a cold one', async () => {
  const cached = await play({ keys: inTurn(300), calls: 300, options: { maxEntries: 400 } });
  const inspector = open();
  for (let key = 0; key < 300; key++) await cached(key);
  expect(
    inspector
      .report()[0]
      .sizes.slice(2)
      .map(({ hitRate }) => hitRate),
  ).toEqual([1, 1, 1]);
});

test('a warm cache with more entries than the sample holds is predicted from its first call on', async () => {
  const cached = await play({ keys: inTurn(8000), calls: 8000, options: {} });
  const inspector = open();
  for (let key = 0; key < 8000; key++) await cached(key);
  const [quarter, , ...others] = inspector.report()[0].sizes.map(({ hitRate }) => hitRate);
  expect(quarter).toBeLessThan(2500 / 8000 + 0.03);
  expect(others).toEqual([1, 1, 1]);
});

describe('what cannot be told is left out', () => {
  const manyTags = (_value, key) => ['a', 'b', 'c', 'd', `key:${key}`];
  test.for([
    ['sizes', 'too few calls', { calls: 50, options: {} }],
    ['sizes', 'no bound', { options: { maxEntries: Infinity } }],
    ['sizes', 'a bound on weight', { options: { maxSize: 50, sizeOf: () => 1 } }],
    [
      'sizes',
      'more tags than are remembered',
      {
        writes: () => (cached, index) => cached.invalidateTag(`key:${index % 300}`),
        options: { maxEntries: 50, tags: manyTags },
      },
    ],
    ['lifetimes', 'no lifetime', { options: {} }],
    [
      'lifetimes',
      'many cached errors',
      {
        value: (key) => (key % 2 ? key : Promise.reject(new Error())),
        options: { expireAfter: '10s', errorExpireAfter: '1s' },
      },
    ],
    ['lifetimes', 'keepWarm', { options: { staleAfter: '5s', keepWarm: '1m' } }],
    ['lifetimes', 'a lifetime longer than the watching', { options: { staleAfter: '1h' } }],
    [
      'lifetimes',
      'a queue that holds refreshes back',
      { latency: 2000, options: { staleAfter: '1s', concurrency: 1 } },
    ],
  ])('%s, with %s', async ([field, , scenario]) => {
    expect(await rowOf({ ...busy, ...scenario })).not.toHaveProperty(field);
  });

  test('lifetimes is right or absent when a few keys make most loads, and the sample may lack them', async () => {
    const keys = () => (index) => (index % 4 ? `hot:${index % 3}` : unique()(index));
    const scenario = { keys, calls: 24_000, gap: 100, options: { staleAfter: 500 } };
    const { lifetimes = [] } = await rowOf(scenario);
    const real = await realRun(scenario, { staleAfter: 2000 });
    const predicted = lifetimes.at(-1)?.loadsPerHour ?? real.loadsPerHour;
    expect(Math.abs(predicted / real.loadsPerHour - 1)).toBeLessThan(0.15);
  });
});
