import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { allCaches, swr } from 'swr-memo';
import { inspect } from 'swr-memo/inspect';
import { describe, expect, test } from 'vitest';
import { advance, delay, flush, range, START, setup, useFakeTime } from '../support/origin.js';
import { open } from './support.js';

useFakeTime();

const echo = async (key) => key;

test('it has a row for each name, made before or after, and one for each unnamed wrapper', async () => {
  const before = swr(echo, { name: 'users' });
  await before(1);
  const inspector = open();
  const after = swr(echo, { name: 'users' });
  const unnamed = range(2).map(() => swr(async () => 1));
  await swr(echo, { name: 'closed' }).close();
  await Promise.all([before(1), after(1), unnamed[0]()]);
  expect(inspector.report()).toMatchObject([
    { name: 'users', stats: { hits: 1, misses: 2, entries: 2 }, hitRate: 0.5 },
    { name: 'an anonymous function', hitRate: 0 },
    { name: 'an anonymous function', stats: { misses: 0 } },
  ]);
});

test('a wrapper without calls has only its counters, and a report is plain data', async () => {
  const inspector = open();
  const cached = swr(echo, { staleAfter: 1 });
  const [{ name, ...stats }] = allCaches.stats();
  expect(inspector.report()).toStrictEqual([{ name, stats, findings: [] }]);
  for (const key of range(200)) await Promise.all([cached(key % 7), advance(1)]);
  expect(JSON.parse(JSON.stringify(inspector.report()))).toStrictEqual(inspector.report());
});

test('it measures the ages of cached answers and the times of loads', async () => {
  const inspector = open();
  const cached = swr((time) => delay(time), { staleAfter: '1h' });
  for (const time of [100, 101, 3000]) cached(time);
  await advance(3000);
  for (const _ of range(100)) await Promise.all([cached(3000), advance(1000)]);
  const [{ age, loadTime }] = inspector.report();
  for (const ratio of [age.p50 / 49_000, age.p99 / 98_000, loadTime.p50 / 101, loadTime.p99 / 3000]) {
    expect(Math.abs(ratio - 1)).toBeLessThan(0.07);
  }
});

describe('hitRate', () => {
  test.for([
    ['takes a stale value at once', { staleAfter: '1s' }, 2 / 3],
    ['waits past waitAfter', { waitAfter: '1s' }, 0],
    ['waits under softTimeout', { staleAfter: '1s', softTimeout: '1s' }, 0],
    ['waits until softTimeout is over', { staleAfter: '1s', softTimeout: 10 }, 0],
  ])('when a caller %s', async ([, options, expected]) => {
    const inspector = open();
    const cached = swr(() => delay(100), options);
    await Promise.all([cached(), advance(2000)]);
    await Promise.all([cached(), cached(), advance(100)]);
    expect(inspector.report()[0].hitRate).toBeCloseTo(expected, 10);
  });

  test('counts the wait for a load that calls its own wrapper', async () => {
    const inspector = open();
    const cached = swr(async (depth) => depth && cached(depth - 1), { waitAfter: '1s' });
    await cached(2);
    await advance(2000);
    await cached(2);
    expect(inspector.report()).toMatchObject([{ stats: { staleHits: 3 }, hitRate: 0 }]);
  });

  test('does not count the wait of the helper refresh', async () => {
    const inspector = open();
    const cached = swr(() => delay(100), { staleAfter: '1s' });
    await Promise.all([cached(), advance(2000)]);
    await cached();
    await Promise.all([cached.refresh(), advance(100)]);
    expect(inspector.report()[0].hitRate).toBe(0.5);
  });
});

describe('unchanged', () => {
  class Point {
    constructor(public x) {}
  }
  class Hidden {
    #x;
    constructor(x) {
      this.#x = x;
    }
    get x() {
      return this.#x;
    }
  }
  class PartlyHidden extends Hidden {
    kind = 'price';
  }
  const cyclic = (x) => {
    const value = { x, self: {} };
    value.self = value;
    return value;
  };

  async function unchangedAfter(make, second) {
    const inspector = open();
    const inputs = [1, second];
    const cached = swr(async () => make(inputs.shift()), { staleAfter: 0 });
    await cached();
    await cached();
    await cached.idle();
    const { unchanged } = inspector.report()[0];
    await cached.close();
    return unchanged;
  }

  test.for([
    ['a number', (x) => x],
    ['nested data', (x) => ({ list: [{ x, nothing: NaN }] })],
    ['a Date', (x) => new Date(x)],
    ['a Map of Sets', (x) => new Map([['k', new Set([x])]])],
    ['bytes', (x) => Buffer.from([0, x])],
    ['an instance', (x) => new Point(x)],
    ['a cycle', cyclic],
  ])('compares %s by its contents', async ([, make]) => {
    expect([await unchangedAfter(make, 1), await unchangedAfter(make, 2)]).toEqual([1, 0]);
  });

  test.for([
    ['private fields', (x) => new Hidden(x)],
    ['private fields beside a public one', (x) => new PartlyHidden(x)],
    ['a field under a symbol', (x) => ({ kind: 'price', [Symbol.for('amount')]: x })],
    ['a getter', () => Object.defineProperty({}, 'x', { enumerable: true, get: () => 1 })],
    ['a huge value', () => range(100_000)],
  ])('is left out for %s', async ([, make]) => {
    expect(await unchangedAfter(make, 1)).toBeUndefined();
  });
});

describe('lastError', () => {
  test.for([
    [false, { name: 'RangeError', time: START }],
    [true, { name: 'RangeError', time: START, message: 'no user 7' }],
  ])('with showData: %s', async ([showData, expected]) => {
    const inspector = open({ showData });
    const { cached, loads } = setup();
    cached(7);
    await loads[0].reject(new RangeError('no user 7'));
    expect(inspector.report()[0].lastError).toStrictEqual(expected);
  });

  test('shows nothing of a failure that is no Error', async () => {
    const inspector = open();
    const cached = swr(async () => ({ name: 'Ada' }), { isFailure: () => true });
    await cached();
    expect(inspector.report()[0].lastError.name).toBe('a value that is not an Error');
  });
});

test('a row in which two wrappers are in use has no prediction, until one is closed', async () => {
  const inspector = open();
  const wrappers = range(2).map(() => swr(echo));
  for (const key of range(200)) for (const cached of wrappers) await cached(key % 5);
  expect(inspector.report()[0]).not.toHaveProperty('sizes');
  await wrappers[0].close();
  for (const key of range(200)) await wrappers[1](key % 5);
  expect(inspector.report()[0].sizes).toHaveLength(5);
});

test('a wrapper from an older copy of the package has its counters alone', () => {
  const inspector = open();
  const stats = { hits: 3, misses: 1, entries: 1, failing: 0 };
  const older = { name: 'older', isClosed: false, stats: () => stats, close: async () => (older.isClosed = true) };
  globalThis[Symbol.for('swr-memo.caches')].add(older);
  expect(inspector.report()).toEqual([{ name: 'older', stats, findings: [] }]);
});

test('close leaves no observer behind, and does not disturb another inspector', async () => {
  const [first, second] = [open(), open()];
  const cached = swr(echo);
  first.close();
  first.close();
  await cached(1);
  expect([first.report(), second.report()]).toMatchObject([[], [{ hitRate: 0 }]]);
  second.close();
  expect([cached, swr(echo)].flatMap((wrapper) => wrapper[Symbol.for('swr-memo.observers')])).toEqual([]);
});

test('it keeps no wrapper alive, nor a value that the cache has let go', async () => {
  setFlagsFromString('--expose-gc');
  const inspector = open();
  const kept = swr(async () => ({}), { name: 'shared', staleAfter: 0 });
  async function use() {
    const dropped = swr(async () => ({}), { name: 'shared' });
    const values = [await dropped(), await kept()];
    await kept();
    await kept.idle();
    inspector.report();
    return values.map((value) => new WeakRef(value));
  }
  const references = await use();
  await flush();
  runInNewContext('gc')();
  expect(references.map((reference) => reference.deref())).toEqual([undefined, undefined]);
  expect(inspector.report()).toMatchObject([{ stats: { entries: kept.stats().entries } }]);
});

test('it refuses a bad option by name', () => {
  expect(() => inspect({ showData: 'yes' })).toThrow('showData must be true or false');
  expect(() => inspect({ showdata: true })).toThrow('did you mean showData?');
});
