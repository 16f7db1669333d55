import { batched, byContent, swr } from 'swr-memo';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { advance, delay, flush, range, START, setup, setupStale, useFakeTime } from '../support/origin.js';

useFakeTime();

let warnings;
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});
afterEach(() => vi.restoreAllMocks());

const broken = () => Promise.reject(new Error('broken for good'));
const oneWarning = (pattern) => [expect.stringMatching(pattern)];

describe('failures in the background', () => {
  test.each([
    ['a call', () => {}],
    ['markStale', (cached) => cached.markStale('k')],
  ])('warn after a minute, with %s every 10 s', async (_, write) => {
    const cached = swr(broken, { staleAfter: 0 });
    await cached.set(['k'], 'old');
    for (const round of range(12)) {
      expect(warnings).toHaveLength(round > 6 ? 1 : 0);
      write(cached);
      await cached('k');
      await advance(10_000);
      expect(cached.stats().failing).toBe(1);
    }
    expect(warnings).toEqual(oneWarning(/refreshes have been failing for a minute.*broken for good.*onError/));
  });

  test.each([
    ['fail', () => delay(3000).then(broken)],
    ['hang', () => new Promise(() => {})],
  ])('warn if updates that %s keep coming', async (_, load) => {
    const cached = swr(load, { staleAfter: 0 });
    await cached.set(['k'], 'old');
    for (const _ of range(90)) {
      cached.update('k');
      await cached('k');
      await advance(2000);
    }
    expect([cached.stats().failing, warnings]).toEqual([1, oneWarning(/failing for a minute/)]);
  });

  test('warn if the store refuses every value', async () => {
    const link = { claim: async () => ({ lease: { commit: async () => false } }), async write() {} };
    const cached = swr(() => 'new', { name: 'n', store: { open: () => link }, staleAfter: 0 });
    await cached.set(['k'], 'old');
    for (const _ of range(3)) {
      expect(await cached('k')).toBe('old');
      await advance(30_000);
    }
    expect(warnings).toEqual(oneWarning(/failing for a minute.*store refuses/));
  });

  test('of version checks warn after a minute', async () => {
    await swr(() => 'v', { version: { check: broken, every: 10_000 } })();
    await advance(50_000);
    expect(warnings).toEqual([]);
    await advance(100_000);
    expect(warnings).toEqual(oneWarning(/version checks have been failing.*broken for good/));
  });

  test('go to onError alone, and count in failing until a value arrives', async () => {
    const { cached, loads, errors } = await setupStale({ expireAfter: '1h' });
    for (const index of range(2)) {
      await cached('k');
      await loads[index].reject('down');
      await advance(60_000);
    }
    expect([errors.map(({ source }) => source), cached.stats().failing]).toEqual([['load', 'load'], 1]);
    await cached('k');
    await loads[2].resolve('new');
    expect(cached.stats().failing).toBe(0);
  });
});

test.each([
  [undefined, oneWarning(/joined a load that has run for 30 s.*timeout/)],
  [Infinity, []],
])('joining a hung miss with timeout: %s', async (timeout, expected) => {
  const cached = swr(() => new Promise(() => {}), { timeout });
  cached();
  await advance(29_999);
  cached();
  expect(warnings).toEqual([]);
  await advance(1);
  cached();
  expect(warnings).toEqual(expected);
});

describe('a lifetime function', () => {
  test('that returns epoch milliseconds keeps nothing', async () => {
    const cached = swr(() => 'token', { expireAfter: () => Date.now() + 3_600_000 });
    expect([await cached(), cached.peek()]).toEqual(['token', undefined]);
    expect(warnings).toEqual(oneWarning(/not kept.*expireAfter.*use a Date/));
  });

  test.each([
    [START / 1000 + 3600, oneWarning(/expireAfter seems to return a time in seconds/)],
    [new Date(START / 1000 + 3600), oneWarning(/seconds \* 1000/)],
    ['3w', []],
    [22 * 86_400_000, []],
    [new Date(0), []],
    [new Date(START + 1000), []],
  ])('that returns %o', async (lifetime, expected) => {
    await swr(() => 'token', { expireAfter: () => lifetime })();
    expect(warnings).toEqual(expected);
  });
});

test.each([
  ['a plain wrapper', () => swr((id) => id), oneWarning(/that map passes.*ids\.map/)],
  ['a key of all arguments', () => swr((id) => id, { key: byContent }), oneWarning(/that map passes/)],
  ['a key of the first', () => swr((id) => id, { key: (id) => id }), []],
  ['a function of two', () => swr((id, index) => id + index), []],
  ['batched', () => swr(batched((ids) => ids)), []],
])('ids.map with %s', async (_, create, expected) => {
  await Promise.all([4, 5, 6].map(create()));
  expect(warnings).toEqual(expected);
});

test('a helper warns if it is passed to forEach', () => {
  [4, 5].forEach(swr((id) => id).invalidate);
  expect(warnings).toEqual(oneWarning(/that map passes.*wrapper\.invalidate\(id\)/));
});

test.each(['invalidate', 'markStale', 'update'])('%s warns if it is used as a callback', async (helper) => {
  const [getConfig, getPage] = [swr(() => 'config'), swr((page = 1) => page)];
  await Promise.all([getConfig(), getPage(), getPage(2)]);
  await getPage[helper](2);
  await getConfig[helper]('change', 'config.json');
  expect(warnings).toEqual(oneWarning(`${helper} got arguments`));
});

test.each([
  ['invalidateTag', [7]],
  ['set', ['k', 'v']],
  ['set', [['k'], 'v', { expireAfter: new Date(Number.NaN) }]],
  ['set', [['k'], 'v', { expireAfter: START + 1000 }]],
  ['invalidate', ['no key']],
  ['markStale', ['no key']],
  ['update', ['no key']],
])('%s rejects %o, and tells onError once', async (helper, args) => {
  const { cached, errors } = setup({ key: (id) => (id === 'k' ? id : id.no.key) });
  const error = await cached[helper](...args).catch((reason) => reason);
  await flush();
  expect(error).toBeInstanceOf(Error);
  expect(errors).toMatchObject([{ source: 'hook', error }]);
});

test('a tag that was made from the value, in place of an argument, gets a warning', async () => {
  await swr((id) => ({ id }), { tags: (_user, id) => [`user:${id}`] })(7);
  expect(warnings).toEqual([]);
  await swr((id) => ({ id }), { tags: (id) => [`user:${id}`] })(7);
  expect(warnings).toEqual(oneWarning(/tag was made from an object.*\(value, \.\.\.args\)/));
});

test.each([broken, async (value) => value])('a clone that returns a promise is reported (%#)', async (clone) => {
  const cached = swr(() => 'value', { clone });
  await expect(cached()).rejects.toThrow(/clone must be the copy, not a promise/);
  expect([cached.peek(), warnings]).toEqual([undefined, oneWarning(/not kept.*not a promise/)]);
});

test('a warm key that never had a value gets no warning of old values', async () => {
  const cached = swr(broken, { staleAfter: '1m', keepWarm: '1h' });
  cached();
  await advance(600_000);
  expect([cached.stats().failing, warnings]).toEqual([1, []]);
});
