import pLimit from 'p-limit';
import { batched, swr, withSignal } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test, vi } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { advance, createOrigin, delay, flush, range, START, setup, useFakeTime } from '../support/origin.js';
import { above } from './support.js';

useFakeTime();

/** Three layers over an origin whose value the test sets. */
function setupStack(sourceOptions, options) {
  const origin = { value: 'old', isDown: false };
  const load = () => (origin.isDown ? Promise.reject('down') : origin.value);
  const bottom = swr(load, { tags: (_, key) => [`tag ${key}`], onError() {}, ...sourceOptions });
  const middle = above(bottom, { onError() {}, ...options });
  return { origin, bottom, middle, top: above(middle, { onError() {}, ...options }) };
}

const REMOVALS = [
  ['invalidate', ['k']],
  ['invalidateTag', ['tag k']],
  ['clear', []],
  ['set', [['k'], 'new']],
  ['update', ['k']],
  ['refresh', ['k']],
];

describe.each([
  ['holds the entry', {}],
  ['has evicted the entry', { maxEntries: 1 }],
])('while each source %s', (_, options) => {
  async function setupWarm() {
    const stack = setupStack(options, options);
    const top = above(stack.middle);
    for (const key of ['k', 'other']) await top(key);
    stack.origin.value = 'new';
    return { ...stack, top };
  }

  test.each(REMOVALS)('%s removes the values that read it, through every layer', async (write, args) => {
    const { bottom, top } = await setupWarm();
    const written = bottom[write](...args);
    if (write === 'update' || write === 'refresh') await written;
    expect([top.peek('k'), top.peek('other')?.value]).toEqual([undefined, write === 'clear' ? undefined : 'old']);
    expect(await top('k')).toBe('new');
    checkInvariants(top);
  });

  test('markStale makes them stale, and one refresh brings the new value', async () => {
    const { bottom, top } = await setupWarm();
    await bottom.markStale('k');
    expect([top.peek('k').status, top.peek('other').status]).toEqual(['stale', 'fresh']);
    expect(await top('k')).toBe('old');
    await top.idle();
    expect(top.peek('k')).toMatchObject({ value: 'new', status: 'fresh' });
  });
});

describe('a running load', () => {
  /** It has read 'old', and ends when the test says so. */
  async function startLoad(sourceOptions) {
    const { origin, bottom } = setupStack(sourceOptions);
    const { fn, loads } = createOrigin();
    const page = swr(derived([bottom], async (key) => [await bottom(key), await fn()][0]));
    const early = page('k');
    await flush();
    origin.value = 'new';
    return { bottom, page, loads, early };
  }

  test.each(REMOVALS)('is fenced by %s of what it has read', async (write, args) => {
    const { bottom, page, loads, early } = await startLoad();
    await bottom[write](...args);
    const late = page('k');
    await loads[0].resolve();
    await loads[1].resolve();
    expect([await early, await late, page.peek('k').value]).toEqual(['old', 'new', 'new']);
  });

  test('is stored as stale after markStale, and as fresh after a write to another key', async () => {
    for (const [write, key, status] of [
      ['markStale', 'k', 'stale'],
      ['invalidate', 'other', 'fresh'],
    ]) {
      const { bottom, page, loads } = await startLoad();
      await bottom[write](key);
      await loads[0].resolve();
      expect(page.peek('k').status).toBe(status);
    }
  });

  test.each(['invalidate', 'markStale'])('takes no new caller after %s', async (write) => {
    const { bottom, page, loads } = await startLoad();
    await bottom[write]('k');
    await bottom('k').then(flush);
    const late = page('k');
    await flush();
    await loads[1].resolve();
    expect(await late).toBe('new');
  });

  test.each([
    ['kept', {}],
    ['too heavy to keep', { maxSize: 1, sizeOf: () => 2 }],
  ])('does not answer a caller who came after its source value, %s, had expired', async (_, options) => {
    const { page, loads } = await startLoad({ expireAfter: 100, ...options });
    await advance(100);
    const late = page('k');
    await loads[0].resolve();
    await loads[1].resolve();
    expect(await late).toBe('new');
  });

  test('is kept if it sets an entry before it reads that', async () => {
    const { bottom } = setupStack();
    const page = swr(derived([bottom], () => bottom.set(['k'], 'primed').then(() => bottom('k'))));
    await page();
    expect(page.peek().value).toBe('primed');
  });
});

describe('deadlines', () => {
  test('are the earliest of the values read, and its own', async () => {
    const short = swr(() => 1, { staleAfter: 100, expireAfter: 5000 });
    const long = swr(() => 2, { staleAfter: 900, expireAfter: 1000 });
    await short();
    await advance(50);
    const sum = derived([short, long], async () => (await short()) + (await long()));
    expect(await swr(sum).withStatus()).toMatchObject({ value: 3, staleAt: START + 100, expiresAt: START + 1050 });
    expect(await swr(sum, { expireAfter: 10 }).withStatus()).toMatchObject({
      staleAt: Infinity,
      expiresAt: START + 60,
    });
  });

  test('do not add up through three layers that share one slot', async () => {
    const options = { staleAfter: '1m', concurrency: pLimit(1) };
    const bottom = swr(() => delay(100).then(Date.now), options);
    const top = above(above(bottom, options), options);
    top('k');
    const ages = [];
    for (const _ of range(400)) {
      await advance(1000);
      ages.push(Date.now() - (await top('k')));
    }
    expect(Math.max(...ages)).toBeLessThan(61_000);
  });

  test('keep a value warm without a lifetime of its own', async () => {
    const { origin, middle } = setupStack({ staleAfter: 5000 });
    const top = above(middle, { keepWarm: '1h' });
    await top('k');
    origin.value = 'new';
    await advance(5000);
    expect(top.peek('k')).toMatchObject({ value: 'new', status: 'fresh' });
  });

  test.each([
    ['a value', () => 'v', { expireAfter: 0 }],
    ['an error', () => Promise.reject('down'), {}],
  ])('keep nothing that has read %s which the source did not keep', async (_, load, options) => {
    const source = swr(load, options);
    const page = swr(derived([source], () => source().catch(() => 'v')));
    expect([await page(), page.peek()]).toEqual(['v', undefined]);
  });
});

test('an outage below backs the refreshes off, and its end brings the new value', async () => {
  const { origin, top } = setupStack({ staleAfter: 100 });
  await top('k');
  Object.assign(origin, { isDown: true, value: 'new' });
  for (const _ of range(600)) {
    await advance(100);
    expect(await top('k')).toBe('old');
  }
  expect(top.stats().loads).toBeLessThan(15);
  expect(top.stats().failing).toBe(1);
  origin.isDown = false;
  for (const _ of range(10)) await advance(10_000).then(() => top('k'));
  expect([await top('k'), top.stats().failing]).toEqual(['new', 0]);
});

test.each(['markStale', 'update'])('values advance while %s below comes faster than a load ends', async (write) => {
  let origin = 0;
  const bottom = swr((_, value = origin) => delay(80).then(() => value));
  const top = swr(derived([bottom], async () => [await bottom('k'), await delay(80)][0]));
  await bottom.set(['k'], 0);
  top();
  await advance(100);
  const lags = [];
  while (origin < 60) {
    const current = ++origin;
    bottom[write]('k');
    top().then((value) => lags.push(current - value));
    await advance(50);
  }
  expect(lags.length).toBeGreaterThan(55);
  expect(Math.max(...lags)).toBeLessThanOrEqual(6);
});

test('a new version below reaches a layer that has polled first', async () => {
  let version = 1;
  const bottom = swr(() => version, { version: { check: () => version, every: 1500 } });
  const top = above(bottom, { version: { check: () => version, every: 1000 } });
  await top('k').then(flush);
  version++;
  await advance(1500);
  await top('k').then(flush);
  expect(top.peek('k')).toMatchObject({ value: 2, status: 'fresh' });
});

test.each(['update', 'refresh'])('a failed %s below makes the values stale, and they recover', async (helper) => {
  const { origin, bottom, top } = setupStack();
  await top('k');
  Object.assign(origin, { isDown: true, value: 'new' });
  await expect(bottom[helper]('k')).rejects.toBe('down');
  expect(top.peek('k')).toMatchObject({ value: 'old', status: 'stale' });
  origin.isDown = false;
  await top('k').then(() => top.idle());
  expect(top.peek('k')).toMatchObject({ value: 'new', status: 'fresh' });
});

test('a value that is gone below is removed above', async () => {
  const { origin, bottom, top } = setupStack({ staleAfter: 0, staleIfError: false });
  await top('k');
  origin.isDown = true;
  await bottom('k').then(flush);
  expect(top.peek('k')).toBeUndefined();
});

test('neither an unlisted wrapper nor work that outlives the load is followed', async () => {
  const [token, user] = [swr(() => 'token', { expireAfter: 10 }), swr((id) => id)];
  const page = swr(
    derived([user], () => delay(5).then(() => user('late')) && token()),
    { staleAfter: '1h' },
  );
  await page();
  await advance(20);
  await user.clear();
  expect(page.peek().value).toBe('token');
});

test('a fallback for a source that was too slow is stale, and is replaced', async () => {
  const slow = swr(() => delay(100).then(() => 'real'));
  const page = swr(derived([slow], () => Promise.race([slow(), delay(10).then(() => 'fallback')])));
  page();
  await advance(100);
  expect(await page()).toBe('fallback');
  await flush();
  expect(page.peek()).toMatchObject({ value: 'real', status: 'fresh' });
});

test('a recursive wrapper follows itself', async () => {
  const values = [1, 1, 1];
  const node = swr((id) => values[id]);
  const sum = swr(derived([node], async (id) => (await node(id)) + (id ? await sum(id - 1) : 0)));
  await sum(2);
  values[0] = 10;
  await node.invalidate(0);
  expect([await sum(2), await sum(1)]).toEqual([12, 11]);
});

test('an error is cached although other keys of a source are written meanwhile', async () => {
  const { bottom } = setupStack();
  const load = () => bottom('k').then(() => bottom.set(['other'], 'v').then(() => Promise.reject('down')));
  const page = swr(derived([bottom], load), { errorExpireAfter: 100 });
  await expect(page()).rejects.toBe('down');
  expect(page.peek().error).toBe('down');
});

test('a wrapper that never keeps a result counts that, and warns', async () => {
  const missing = swr(() => Promise.reject(404));
  const onError = vi.fn();
  const page = swr(
    derived([missing], () => missing().catch(() => 'none')),
    { onError },
  );
  for (const _ of range(300)) await page();
  expect(page.stats().unkept).toBe(300);
  expect(onError.mock.calls).toMatchObject([
    [{ error: { message: expect.stringMatching(/not kept.*errorExpireAfter/) } }],
  ]);
});

test('a retry does not inherit the error that the first attempt has read', async () => {
  const { cached, loads } = setup();
  const page = above(cached, { retry: { count: 1, delay: 10 } });
  page('k');
  await loads[0].reject('down');
  await advance(10);
  await loads[1].resolve('v');
  expect(page.peek('k').value).toBe('v');
});

test('a batched source that is smaller than its batch is followed for each id', async () => {
  const load = vi.fn((ids) => ids);
  const source = swr(batched(load), { maxEntries: 2 });
  const page = above(source);
  await Promise.all(range(10).map((id) => page(id)));
  await source.invalidate(3);
  expect([page.stats().entries, page.peek(3), load.mock.calls.length]).toEqual([9, undefined, 1]);
});

test("a stale record of a source's store is refreshed for the layer above", async () => {
  const data = new Map();
  const open = (value) => swr(() => value, { name: 'n', store: kvStore(data), staleAfter: 100 });
  await open('old')('k');
  await advance(100);
  expect(await above(open('new')).update('k')).toBe('new');
});

test.each([
  ['inside', (source, fn) => derived([source], withSignal(fn))],
  ['outside', (source, fn) => withSignal(derived([source], fn))],
])('works with withSignal %s', async (_, combine) => {
  const source = swr((key) => key);
  const page = swr(combine(source, async (signal, key) => [signal.aborted, await source(key)]));
  expect(await page('k')).toEqual([false, 'k']);
  await source.invalidate('k');
  expect(page.peek('k')).toBeUndefined();
});

describe('refuses', () => {
  const [plain, scoped] = [swr(() => {}), swr(batched((ids) => ids, { scope: () => 'tenant' }))];
  const fn = () => {};
  test.each([
    [/array of wrappers/, () => derived(plain, fn)],
    [/source 1 of derived must be made by swr/, () => derived([plain, fn], fn)],
    [/must be a function/, () => derived([plain])],
    [/cannot be batched/, () => derived([plain], batched(fn))],
    [/cannot be batched/, () => batched(derived([plain], fn))],
    [/cannot have a store/, () => above(plain, { name: 'n', store: kvStore(new Map()) })],
    [/needs a key/, () => above(scoped)],
    [/needs a key/, () => above(above(scoped, { key: (id) => ['tenant', id] }))],
  ])('with %s', (message, create) => {
    expect(create).toThrow(TypeError);
    expect(create).toThrow(message);
  });
});

test('a refresh waits for a stale source below a layer that has evicted its entry', async () => {
  const { origin, bottom, middle } = setupStack({}, { maxEntries: 1 });
  const top = above(middle);
  for (const key of ['k', 'other']) await top(key);
  origin.value = 'new';
  await bottom.markStale('k');
  expect(await top('k')).toBe('old');
  await top.idle();
  expect(top.peek('k')).toMatchObject({ value: 'new', status: 'fresh' });
});

test('refresh removes the values that read the old entry, even if a later load is stored first', async () => {
  const { cached, loads } = setup();
  const top = above(cached);
  top('k');
  await flush();
  await loads[0].resolve('bad');
  const refreshed = cached.refresh('k');
  await cached.markStale('k');
  await cached('k');
  await loads[2].resolve('newest');
  await loads[1].resolve('new');
  await refreshed;
  expect(await top('k')).toBe('newest');
});
