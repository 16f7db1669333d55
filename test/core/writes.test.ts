import { describe, expect, test, vi } from 'vitest';
import { advance, flush, range, START, setup, setupStale, useFakeTime } from '../support/origin.js';

useFakeTime();

const writes = {
  invalidate: (cached) => cached.invalidate('k'),
  invalidateTag: (cached) => cached.invalidateTag('tag'),
  clear: (cached) => cached.clear(),
  markStale: (cached) => cached.markStale('k'),
  set: (cached) => cached.set(['k'], 'written'),
  update: (cached) => cached.update('k'),
};
const tags = () => ['tag'];

describe.each(Object.entries(writes))('%s wins over', (_, write) => {
  test('a first load, which still answers its own caller and no other', async () => {
    const onRefresh = vi.fn();
    const { cached, loads } = setup({ tags, onRefresh });
    const early = cached('k');
    write(cached);
    const late = cached('k');
    await loads[0].resolve('outdated');
    expect(await early).toBe('outdated');
    expect(cached.peek('k')?.value).not.toBe('outdated');
    expect(onRefresh).not.toHaveBeenCalled();
    await loads[1]?.resolve('written');
    expect([await late, await cached('k')]).toEqual(['written', 'written']);
  });

  test('a refresh that ends after its successor', async () => {
    const { cached, loads } = await setupStale({ tags });
    await cached('k');
    await flush();
    write(cached);
    cached('k');
    await flush();
    await loads[1]?.resolve('written');
    await loads[0].resolve('outdated');
    expect(await cached('k')).toBe('written');
  });

  test('an error', async () => {
    const { cached, loads } = setup({ tags, errorExpireAfter: '1h' });
    const early = cached('k');
    write(cached);
    await loads[0].reject('outdated');
    await expect(early).rejects.toBe('outdated');
    expect(cached.peek('k')?.ok).not.toBe(false);
  });
});

test('a write made by a lifetime function fences the load that it judges', async () => {
  const { cached, loads } = setup({ expireAfter: () => cached.invalidate('k') && '1h' });
  cached('k');
  await loads[0].resolve('v');
  expect(cached.peek('k')).toBeUndefined();
});

describe('update', () => {
  test('loads at once while others get the cached value', async () => {
    const { cached, loads } = await setupStale();
    const update = cached.update('k');
    expect(await cached('k')).toBe('old');
    await loads[0].resolve('new');
    expect([await update, await cached('k')]).toEqual(['new', 'new']);
    expect(loads).toMatchObject([{ self: undefined }]);
  });

  test('rejects when it fails, and the good value stays', async () => {
    const { cached, loads } = await setupStale({ errorExpireAfter: '1h' });
    const update = cached.update('k');
    await loads[0].reject('down');
    await expect(update).rejects.toBe('down');
    expect(cached.peek('k').value).toBe('old');
  });
});

test('markStale keeps the value, even one with no deadline, and the next call refreshes it', async () => {
  const { cached, loads } = setup();
  await cached.set(['k'], 'old');
  cached.markStale('k');
  expect(cached.peek('k').status).toBe('stale');
  await flush();
  expect(loads).toHaveLength(0);
  expect(await cached('k')).toBe('old');
  await flush();
  expect(loads).toHaveLength(1);
});

describe('set', () => {
  test('takes durations and dates, and the rest from the options', async () => {
    const { cached } = setup({ staleAfter: 10, expireAfter: (value) => value });
    cached.set(['a'], 500, { staleAfter: new Date(START + 20) });
    cached.set(['b'], 500, { expireAfter: '1s' });
    expect([...cached.entries()]).toMatchObject([
      { staleAt: START + 20, expiresAt: START + 500 },
      { staleAt: START + 10, expiresAt: START + 1000 },
    ]);
  });

  test.each([
    [['k', 'new'], /first argument of set must be the array/],
    [[['k'], 'new', { expireAfter: 'soon' }], /expireAfter must be a duration/],
    [[['k'], 'new', { ttl: 5 }], /unknown option ttl/],
  ])('rejects %j and loses nothing', async (args, message) => {
    const { cached } = await setupStale();
    await expect(cached.set(...args)).rejects.toThrow(message);
    expect(cached.peek('k').value).toBe('old');
  });
});

test('set rejects when tags fails, reports it, and loses nothing', async () => {
  const { cached, errors } = await setupStale({ tags: (value) => [value] });
  await expect(cached.set(['k'], 5)).rejects.toThrow('the result of tags must be strings');
  expect([cached.peek('k').value, errors[0].source]).toEqual(['old', 'hook']);
});

describe('invalidateTag', () => {
  const setupTagged = () => setup({ tags: (value) => value });

  test('removes the entries that carry one of the tags now', async () => {
    const { cached } = setupTagged();
    cached.set([1], ['a', 'b']);
    cached.set([2], ['c']);
    cached.set([3], ['a']);
    cached.set([3], ['d']);
    cached.invalidateTag('a', 'c');
    expect([...cached.entries()].map((entry) => entry.key)).toEqual([3]);
  });

  test('that a running load does not carry leaves it to be joined and stored', async () => {
    const { cached, loads } = setupTagged();
    const calls = range(100).map((index) => cached.invalidateTag(`other${index}`) && cached('k'));
    await loads[0].resolve(['own']);
    expect(new Set(await Promise.all(calls)).size).toBe(1);
    expect([cached.peek('k').value, loads.length]).toEqual([['own'], 1]);
  });

  test.each([
    ['carries the tag', (load) => load.resolve(['a']), { value: ['a'] }],
    ['fails', (load) => load.reject('down'), { reason: 'down' }],
  ])('has the late callers share one new load if the running one %s', async (_, end, first) => {
    const { cached, loads } = setupTagged();
    const early = [cached('k'), cached('k')];
    cached.invalidateTag('a');
    const late = [cached('k'), cached('k')];
    await end(loads[0]);
    cached.invalidateTag('a');
    await loads[1].resolve(['a', 'second']);
    expect(await Promise.allSettled(early)).toMatchObject([first, first]);
    expect((await Promise.all(late)).map(String)).toEqual(['a,second', 'a,second']);
    expect([cached.peek('k'), loads.length]).toEqual([undefined, 2]);
  });

  test('leaves a replaced load open to later writes', async () => {
    const { cached, loads } = setupTagged();
    cached('k');
    cached.invalidateTag('a');
    cached('k');
    cached.invalidate('k');
    await loads[0].resolve(['first']);
    expect(cached.peek('k')).toBeUndefined();
  });

  test('still fences a load after thousands of other tags', async () => {
    const { cached, loads } = setupTagged();
    cached('k');
    for (const index of range(3000)) cached.invalidateTag(`tag${index}`);
    await advance(1);
    await loads[0].resolve(['tag2999']);
    expect(cached.peek('k')).toBeUndefined();
  });

  test('distrusts a load that has outlasted its notes, unless it has no tags', async () => {
    const { cached, loads } = setupTagged();
    for (const key of ['tagged', 'bare']) cached(key);
    for (const index of range(50_000)) cached.invalidateTag(`tag${index}`);
    cached('recent');
    cached.invalidateTag('other');
    await Promise.all([loads[0].resolve(['tag0']), loads[1].resolve([]), loads[2].resolve(['tag0'])]);
    expect([...cached.entries()].map(({ key }) => key)).toEqual(['bare', 'recent']);
  });

  test('rejects an array given in place of the tags', async () => {
    await expect(setupTagged().cached.invalidateTag(['a'])).rejects.toThrow('tags must be strings');
  });
});

test.each([
  ['removes cached errors, on a wrapper that has tags', (page) => [page], 'the page'],
  ['leaves cached errors, on a wrapper that has none', undefined, '404'],
])('invalidateTag %s', async (_, tags, expected) => {
  const { cached, loads } = setup({ errorExpireAfter: '1h', tags });
  cached('new');
  await loads[0].reject('404');
  await cached.set(['other'], 'other page');
  await cached.invalidateTag('the page');
  const call = cached('new').catch((error) => error);
  await loads[1]?.resolve('the page');
  expect([await call, cached.peek('other').value]).toEqual([expected, 'other page']);
});

test('a rewritten entry has exactly its new tags', async () => {
  const { cached } = setup({ tags: (value) => [...value] });
  for (const value of ['aab', 'bc']) await cached.set(['k'], value);
  await cached.invalidateTag('a');
  expect(cached.peek('k').value).toBe('bc');
  await cached.invalidateTag('b');
  expect(cached.peek('k')).toBeUndefined();
});
