import { swr, swrMethod } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test } from 'vitest';
import { advance, flush, range, useFakeTime } from '../support/origin.js';
import { inTurn, skewed } from './scenarios.js';
import { errorsOf, open, rowOf } from './support.js';

useFakeTime();

const busy = { keys: skewed(300), calls: 1000, gap: 100, settle: flush };

describe('a derived wrapper', () => {
  function onSource() {
    let source;
    return {
      ...busy,
      wrap(load) {
        source = swr(load, { name: 'source', staleAfter: '8s', expireAfter: '20s' });
        return derived([source], (key) => source(key));
      },
      invalidate: (key) => source.invalidate(key),
      options: { maxEntries: 50, staleAfter: '5s' },
    };
  }

  test('has sizes under the lifetimes of its source, and no lifetimes', async () => {
    const { sizes, lifetimes } = await errorsOf(onSource());
    expect(sizes).toBeLessThan(0.03);
    expect(lifetimes).toBeUndefined();
  });

  test('has no sizes once writes to its source may have reached keys that it has evicted', async () => {
    const scenario = onSource();
    const writes = () => (_cached, index) => scenario.invalidate(index % 300);
    expect(await rowOf({ ...scenario, writes })).not.toHaveProperty('sizes');
  });
});

describe('the source of a derived wrapper', () => {
  /** The played wrapper is the source. `isDirect` picks the calls that do not go through the derived wrapper. */
  function readFromAbove(options, isDirect = () => false) {
    const above = new WeakMap();
    let count = 0;
    function call(source, key) {
      if (!above.has(source)) above.set(source, swr(derived([source], (id) => source(id))));
      return isDirect(count++) ? source(key) : above.get(source)(key);
    }
    return { keys: inTurn(10), calls: 3000, gap: 100, latency: 50, settle: flush, call, options };
  }

  test('counts no wait for the refreshes above it, and has no lifetimes, since those decide its calls', async () => {
    const row = await rowOf(readFromAbove({ staleAfter: '5s' }));
    expect(row.hitRate).toBeGreaterThan(0.95);
    expect(row.findings).toEqual([]);
    expect(row).not.toHaveProperty('lifetimes');
  });

  test('is sound without hits, if the derived wrapper has them', async () => {
    expect(await rowOf(readFromAbove({ expireAfter: '5s' }))).toMatchObject({ hitRate: 0, findings: [] });
  });

  test('has lifetimes if it is nearly always called directly', async () => {
    const scenario = readFromAbove({ staleAfter: '5s' }, (count) => count % 101 > 0);
    expect((await errorsOf(scenario)).lifetimes).toBeLessThan(0.15);
  });
});

describe('a wrapper with a store', () => {
  const perRun = () => ({ store: kvStore(new Map()) });

  test('has sizes for its memory, and no lifetimes while the store answers its misses', async () => {
    const { sizes, lifetimes } = await errorsOf({ ...busy, perRun, options: { maxEntries: 30, expireAfter: '20s' } });
    expect(sizes).toBeLessThan(0.03);
    expect(lifetimes).toBeUndefined();
  });

  test('is not called useless when the store answers what memory cannot', async () => {
    const row = await rowOf({ ...busy, keys: inTurn(200), perRun, options: { maxEntries: 2, expireAfter: '1h' } });
    expect(row.hitRate).toBeLessThan(0.05);
    expect(row.findings).toEqual([]);
  });
});

test('a decorated method is one row for all instances', async () => {
  const inspector = open();
  class Users {
    async get(id) {
      return id;
    }
  }
  const descriptor = Object.getOwnPropertyDescriptor(Users.prototype, 'get');
  Object.defineProperty(Users.prototype, 'get', swrMethod({})(Users.prototype, 'get', descriptor));
  const instances = range(3).map(() => new Users());
  for (const users of [...instances, ...instances]) await users.get(1);
  expect(inspector.report()).toMatchObject([{ name: expect.stringContaining('get'), hitRate: 0.5 }]);
});

test('the page counts the calls of the last ten minutes alone', async () => {
  const inspector = open();
  const cached = swr(async () => 1, { name: 'users' });
  for (const _ of range(30)) await Promise.all([cached(), advance(60_000)]);
  await cached();
  const response = await inspector.fetch(new Request('http://localhost/?cache=users'));
  expect(await response.text()).toContain('"10 calls in the last ten minutes"');
});

describe('the page of a wrapper', () => {
  const pageOf = async (inspector) => (await inspector.fetch(new Request('http://localhost/?cache=users'))).text();

  test('draws no bar for ten seconds that are not over', async () => {
    const inspector = open();
    const cached = swr(async () => 1, { name: 'users' });
    for (const _ of range(3)) await Promise.all([cached(), advance(10_000)]);
    await cached();
    const [, bars] = /<path d="([^"]*)"/.exec(await pageOf(inspector));
    expect(bars.match(/M/g)).toHaveLength(3);
  });

  test('puts each answer in one band of ages', async () => {
    const inspector = open();
    const cached = swr(async () => 1, { name: 'users' });
    await cached();
    for (const wait of [2000, 3000, 1000, 14_000]) await advance(wait).then(() => cached());
    expect(await pageOf(inspector)).toContain('0.3s: 0%; 0.3–1s: 0%; 1–3s: 25%; 3–10s: 50%; 10–30s: 25%"');
  });

  test('shows the failed loads, and says that there is no lifetime', async () => {
    const inspector = open();
    const cached = swr(async (id) => id || Promise.reject(new Error()), { name: 'users' });
    await Promise.allSettled(range(4).map((id) => cached(id)));
    const page = await pageOf(inspector);
    expect(page).toContain('Failed loads</dt><dd>25%<small>1 of 4<');
    expect(page).toContain('no lifetime of its own');
  });
});
