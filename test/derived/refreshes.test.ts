import { allCaches, batched, swr, withSignal } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { describe, expect, test, vi } from 'vitest';
import { advance, createOrigin, delay, flush, range, setup, useFakeTime, watch } from '../support/origin.js';
import { above, never } from './support.js';

useFakeTime();

const quiet = { onError() {} };

/** A page over users and prices, whose values are the times at which they were loaded. The users' origin then hangs. */
async function setupPage({ inTurn = true, layers = 0, userOptions = {}, pageOptions = {} } = {}) {
  const origin = { loadUser: Date.now as () => unknown };
  const lifetimes = { staleAfter: '30s', expireAfter: '24h', ...quiet };
  const user = swr(() => origin.loadUser(), { ...lifetimes, ...userOptions });
  const prices = swr(() => delay(50).then(Date.now), lifetimes);
  async function render() {
    const reads = inTurn ? [await user(), await prices()] : await Promise.all([user(), prices()]);
    await delay(200);
    return { user: reads[0], prices: reads[1] };
  }
  let page = swr(derived([user, prices], render), layers ? quiet : { ...quiet, ...pageOptions });
  for (const layer of range(layers)) page = above(page, layer < layers - 1 ? quiet : { ...quiet, ...pageOptions });
  page();
  await advance(250);
  origin.loadUser = never;
  return { origin, user, prices, page };
}

describe('while one source hangs', () => {
  test.each([
    ['read in turn', {}],
    ['read together', { inTurn: false }],
    ['three layers up', { layers: 3 }],
    ['under a short timeout', { pageOptions: { timeout: '2s' } }],
    ['with a long lifetime of its own', { pageOptions: { staleAfter: '1h' } }],
    ['with retries below', { userOptions: { retry: 3 } }],
    ['with waitAfter below', { userOptions: { waitAfter: '1m' } }],
  ])('the others stay current, %s', async (_, options) => {
    const { origin, page } = await setupPage(options);
    const ages = [];
    for (const _ of range(240)) {
      await advance(5000);
      ages.push(Date.now() - (await page()).prices);
    }
    expect(Math.max(...ages)).toBeLessThan(120_000);
    expect(page.stats()).toMatchObject({ errors: 0, failing: 1 });

    origin.loadUser = Date.now;
    const backAt = Date.now();
    for (const _ of range(48)) await advance(5000).then(() => page());
    expect((await page()).user).toBeGreaterThan(backAt);
    expect(page.stats().failing).toBe(0);
  });

  test.each([0, 2])('the others stay current for 200 pages, %i layers up', async (layers) => {
    let loadUser: () => unknown = Date.now;
    const lifetimes = { staleAfter: '30s', ...quiet };
    const user = swr((_id) => loadUser(), lifetimes);
    const prices = swr(() => Date.now(), lifetimes);
    const render = async (id) => ({ user: await user(id), prices: await prices() });
    const page = range(layers).reduce((below) => above(below, quiet), swr(derived([user, prices], render), quiet));
    async function ageAfterCalls(part) {
      await advance(30_000);
      const pages = await Promise.all(range(200).map((id) => page(id)));
      return Date.now() - Math.min(...pages.map((value) => value[part]));
    }
    await ageAfterCalls('prices');
    loadUser = never;
    for (const _ of range(8)) expect(await ageAfterCalls('prices')).toBeLessThanOrEqual(120_000);

    loadUser = Date.now;
    for (const _ of range(5)) await ageAfterCalls('user');
    expect(await ageAfterCalls('user')).toBeLessThanOrEqual(90_000);
  });

  test.each([0, 2])('a caller whose page expires during the refresh gets it at once, %i layers up', async (layers) => {
    const { page } = await setupPage({ layers, pageOptions: { expireAfter: '41s' } });
    await advance(40_000);
    await page();
    await advance(1000);
    const reply = watch(page());
    await advance(250);
    expect(reply).toMatchObject({ state: 'resolved', value: { user: expect.any(Number) } });
    expect(page.stats().loads).toBe(2);
  });

  test('that caller still waits for a source that is past its waitAfter', async () => {
    const { origin, page } = await setupPage({
      userOptions: { waitAfter: '35s' },
      pageOptions: { expireAfter: '41s' },
    });
    origin.loadUser = () => delay(3000).then(() => 'new');
    await advance(40_000);
    await page();
    await advance(1000);
    const reply = page();
    await advance(3000);
    expect((await reply).user).toBe('new');
  });

  test.each(['update', 'refresh'])('%s ends within its timeout, and its value is stale', async (helper) => {
    const { page } = await setupPage({ pageOptions: { timeout: '2s' } });
    await advance(40_000);
    const reply = page[helper]();
    await advance(2000);
    expect(Date.now() - (await reply).prices).toBeLessThan(2000);
    expect(page.peek().status).toBe('stale');
  });

  test('a refresh that reads many hung keys in turn still ends', async () => {
    let load: () => unknown = () => 1;
    const item = swr(() => load(), { staleAfter: '1m', key: (id) => id, ...quiet });
    async function count() {
      for (const id of range(200)) await item(id);
      return Date.now();
    }
    const total = swr(derived([item], count));
    const first = await total();
    load = never;
    await advance(60_000);
    await total();
    await advance(20_000);
    expect(total.peek().value).toBeGreaterThan(first);
  });
});

test.each([
  ['for 100 pages', { pages: 100 }],
  ['for 100 pages, when the sources time out first', { pages: 100, sourceOptions: { timeout: '10s' } }],
  ['for a page that has work of its own', { work: 3000, timeout: '10s' }],
  ['for such a page, over sources that were once slow', { work: 4000, timeout: '10s', firstLoad: 2500 }],
])('while two sources hang, the third stays current %s', async (_, scenario) => {
  const { pages = 1, work = 0, timeout, firstLoad = 0, sourceOptions } = scenario;
  let load = () => delay(firstLoad);
  const lifetimes = { staleAfter: '1m', ...quiet };
  const hung = range(2).map(() => swr((_id) => load(), { ...lifetimes, ...sourceOptions }));
  const prices = swr(() => Date.now(), lifetimes);
  async function render(id) {
    for (const source of hung) await source(id);
    return prices().finally(() => delay(work));
  }
  const page = swr(derived([...hung, prices], render), { timeout, ...quiet });
  const readAll = () => Promise.all(range(pages).map((id) => page(id)));
  readAll();
  await advance(10_000);
  load = never;
  for (const _ of range(15)) {
    await advance(60_000);
    expect(Date.now() - Math.min(...(await readAll()))).toBeLessThanOrEqual(200_000);
  }
});

describe('while one source throws', () => {
  /** Returns the greatest age of the prices in 20 minutes of calls, and how often each page has run. */
  async function runOutage({ keys, layers = 0, options = {} }) {
    let isDown = false;
    const lifetimes = { staleAfter: '1m', ...quiet };
    const user = swr((id) => (isDown ? Promise.reject('down') : id), lifetimes);
    const prices = swr(() => Date.now(), lifetimes);
    const render = (id) => user(id).then(() => prices());
    let page = swr(derived([user, prices], render), { ...quiet, ...options });
    for (const _ of range(layers)) page = above(page, { ...quiet, ...options });
    const readAll = () => Promise.all(range(keys).map((id) => page(id)));
    await readAll();
    isDown = true;
    let age = 0;
    for (const _ of range(40)) {
      await advance(30_000);
      age = Math.max(age, Date.now() - Math.min(...(await readAll())));
    }
    return { page, age, runs: page.stats().loads / keys };
  }

  test.each([
    ['for many keys', { keys: 200 }],
    ['under a long lifetime, two layers up', { keys: 1, layers: 2, options: { staleAfter: '1h' } }],
    ['under keepWarm', { keys: 1, options: { staleAfter: '1h', keepWarm: '1h' } }],
  ])('the others stay current %s, at about twice the usual runs', async (_, outage) => {
    const { age, runs } = await runOutage(outage);
    expect(age).toBeLessThanOrEqual(120_000);
    expect(runs).toBeLessThanOrEqual(45);
  });

  test('close() leaves no timer', async () => {
    const { page } = await runOutage({ keys: 3 });
    await page.idle();
    await allCaches.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('the ninth promise bounds the runs, even of values that have inherited only seconds', async () => {
    let isDown = false;
    const source = swr((id) => (isDown ? Promise.reject('down') : id), { staleAfter: '1h', ...quiet });
    const page = above(above(source, quiet), quiet);
    const readAll = (wrapper) => Promise.all(range(20).map((id) => wrapper(id)));
    await readAll(source);
    await advance(3_590_000);
    await readAll(page);
    isDown = true;
    const refreshes = async () => {
      for (const _ of range(120)) await advance(30_000).then(() => readAll(page));
      return page.stats().refreshes;
    };
    const inFirstHour = await refreshes();
    expect(inFirstHour).toBeLessThanOrEqual(2 * 20 + 50);
    expect((await refreshes()) - inFirstHour).toBeLessThanOrEqual(2 * 20);
  });
});

test.each(['a call past waitAfter', 'refresh', 'update'])(
  '%s gets the new value of a source that takes over half of the timeout',
  async (how) => {
    const slow = swr(() => delay(1200).then(Date.now), { staleAfter: '1m', waitAfter: '2m' });
    const top = above(above(slow, { waitAfter: '2m' }), { waitAfter: '2m', timeout: '2s' });
    top('k');
    await advance(3_600_000);
    const reply = (top[how] ?? top)('k');
    await advance(1200);
    expect(await reply).toBe(Date.now());
  },
);

test.each([
  ['10 s', { time: 10_000 }],
  ['18 s', { time: 18_000 }],
  ['800 ms under a timeout of 2 s', { time: 800, timeout: '2s' }],
  ['20 ms for each of 1,000 keys in turn', { time: 20, keys: 1000 }],
])('a refresh waits for a sound source that takes %s', async (_, { time, keys = 1, timeout }) => {
  const slow = swr((_id) => delay(time).then(Date.now), { staleAfter: '1m' });
  async function readAll() {
    let latest: number;
    for (const id of range(keys)) latest = await slow(id);
    return latest;
  }
  const top = above(swr(derived([slow], readAll), { timeout }), { timeout });
  top('k');
  await advance(120_000);
  await top('k');
  await advance(time * keys);
  expect(top.peek('k')).toMatchObject({ value: Date.now(), status: 'fresh' });
});

test("a source's miss that outlasts the refresh above it is still stored", async () => {
  let time = 0;
  const source = swr((_key) => delay(time).then(Date.now), { staleAfter: '1m', maxEntries: 1 });
  const top = above(source, quiet);
  top('k');
  await advance(1000);
  source('other');
  await advance(60_000);
  time = 40_000;
  await top('k');
  await advance(time);
  expect(source.peek('k').value).toBe(Date.now());
});

test.each([1, 3])('in an outage %d layers below, a value backs off by the lifetime of its source', async (layers) => {
  let isDown = false;
  const source = swr(() => (isDown ? Promise.reject('down') : Date.now()), { staleAfter: '1h', ...quiet });
  const page = range(layers).reduce((below) => above(below, quiet), source);
  const callForAnHour = async () => {
    for (const _ of range(360)) await advance(10_000).then(() => page('k'));
  };
  await source('k');
  // The page inherits only the last ten seconds of that lifetime.
  await advance(3_590_000);
  await page('k');
  isDown = true;
  await callForAnHour();
  expect([page, source].map((cached) => cached.stats().loads < 20)).toEqual([true, true]);
  isDown = false;
  await callForAnHour();
  expect(page.stats().failing).toBe(0);
});

describe('one refresh loads each key below it once', () => {
  /** 21 keys that each read the two before. */
  function setupLadder({ inTurn = true, load = () => 1, sourceOptions = {}, options = {} }) {
    const source = swr(() => load(), { staleAfter: 0, ...quiet, ...sourceOptions });
    async function add(n) {
      if (n < 2) return source();
      const [a, b] = inTurn ? [await sum(n - 1), await sum(n - 2)] : await Promise.all([sum(n - 2), sum(n - 1)]);
      return a + b;
    }
    const sum = swr(derived([source], add), { ...quiet, ...options });
    async function loadsOf(action) {
      const before = [sum, source].map((wrapper) => wrapper.stats().loads);
      action();
      await advance(5000);
      return [sum, source].map((wrapper, index) => wrapper.stats().loads - before[index]);
    }
    return { sum, loadsOf };
  }

  test.each([
    ['in turn', {}],
    ['together', { inTurn: false }],
    [
      'over a lifetime shorter than the refresh',
      { sourceOptions: { staleAfter: 1 }, load: () => delay(5).then(() => 1) },
    ],
    ['with a lifetime of its own', { sourceOptions: { staleAfter: '1h' }, options: { staleAfter: 0 } }],
  ])('when they read %s', async (name, options) => {
    const { sum, loadsOf } = setupLadder(options);
    await loadsOf(() => sum(20));
    for (const call of [sum, sum.update, sum.refresh]) {
      expect(await loadsOf(() => call(20))).toEqual([21, name.includes('own') ? 0 : 1]);
    }
    expect([sum.peek(20).value, sum.stats().failing]).toEqual([10_946, 0]);
  });

  test('and so does a miss', async () => {
    const { sum, loadsOf } = setupLadder({});
    expect((await loadsOf(() => sum(20)))[0]).toBe(21);
  });

  test('while the source fails, without backoff', async () => {
    let isDown = false;
    const load = () => (isDown ? Promise.reject('down') : 1);
    const { sum, loadsOf } = setupLadder({ load, sourceOptions: { backoff: false }, options: { backoff: false } });
    await loadsOf(() => sum(20));
    isDown = true;
    expect(await loadsOf(() => sum(20))).toEqual([21, 1]);
    expect(sum.stats().failing).toBe(21);
  });

  test('and the next refresh loads them again', async () => {
    let value = 1;
    const { sum, loadsOf } = setupLadder({ load: () => value });
    await loadsOf(() => sum(20));
    value = 2;
    await loadsOf(() => sum(20));
    expect(sum.peek(20).value).toBe(2 * 10_946);
  });
});

describe('a background refresh stays background work in its sources', () => {
  /** The top's refresh waits for a load of the source, which has an entry or has evicted it. */
  async function startRefresh(isEvicted, options = {}) {
    const { fn, loads } = createOrigin();
    const source = swr(withSignal(fn), { staleAfter: 100, maxEntries: 1, retry: 3, ...quiet });
    const onError = vi.fn();
    const top = above(above(source, quiet), { onError, ...options });
    await source.set(['k'], 'old');
    await top('k');
    if (isEvicted) await source.set(['other'], 'v');
    await advance(100);
    const reply = top('k');
    await flush();
    return { source, top, loads, reply, onError };
  }

  describe.each([
    ['refreshes', false],
    ['misses', true],
  ])('where it %s', (_, isEvicted) => {
    test.each(['allCaches', 'source'])('%s.close() stops it', async (closed) => {
      const { source, loads } = await startRefresh(isEvicted);
      await (closed === 'source' ? source : allCaches).close();
      await advance(60_000);
      expect(loads.map(({ args }) => args[0].aborted)).toEqual([true]);
    });

    test('close() lets it go on once a caller waits for it', async () => {
      const { top, loads } = await startRefresh(isEvicted);
      const reply = top.refresh('k');
      await allCaches.close();
      await loads[0].resolve('new');
      expect([await reply, loads.length]).toEqual(['new', 1]);
    });
  });

  test('it is background work again when its caller has stopped waiting', async () => {
    const { loads, reply } = await startRefresh(false, { softTimeout: 50 });
    await advance(50);
    expect(await reply).toBe('old');
    await allCaches.close();
    expect(loads[0].args[0].aborted).toBe(true);
  });

  test("it lets callers go first at a source's maxLoads", async () => {
    const { cached, loads } = setup({ staleAfter: 100, maxLoads: 1 });
    const page = above(cached);
    await cached.set(['k'], 'old');
    await page('k');
    await advance(100);
    cached('running');
    await page('k').then(flush);
    cached('caller');
    await loads[0].resolve('v');
    expect(loads[1].args).toEqual(['caller']);
  });

  test('its reads of a batched source still share a batch', async () => {
    const load = vi.fn((ids) => ids);
    const item = swr(batched(load), { staleAfter: 100 });
    const total = swr(derived([item], () => Promise.all(range(50).map((id) => item(id)))));
    await total();
    await advance(100);
    await total();
    await total.idle();
    expect([load.mock.calls.length, total.peek().status]).toEqual([2, 'fresh']);
  });
});
