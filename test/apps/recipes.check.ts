import { createRequire } from 'node:module';
import { swr } from 'swr-memo';
import { describe, expect, test } from 'vitest';
import { advance, createOrigin, jump, range, useFakeTime, watch } from '../support/origin.js';
import { runRecipe } from './run-recipe.js';

const HOUR = 3_600_000;

const run = (heading, result, given) =>
  runRecipe(heading, result, { swr, require: createRequire(import.meta.url), ...given });

test('Invalidating by prefix or condition', async () => {
  const [getPage, dropBlog] = await run('Invalidating by prefix or condition', '[getPage, dropBlog]', {
    complete: async (path) => (path === '/contact' ? '<form>' : 'text'),
  });
  for (const path of ['/blog/a', '/blog/b', '/contact', '/about']) await getPage(path);
  await Promise.all([dropBlog(), getPage.invalidateTag('has-form')]);
  expect([...getPage.entries()].map(({ key }) => key)).toEqual(['/about']);
});

describe('with fake time', () => {
  useFakeTime();

  test('Sizing concurrency: values stay near staleAfter in age', async () => {
    const fetchUser = () => new Promise((resolve) => setTimeout(() => resolve(Date.now()), 200));
    const getUser = await run('Sizing `concurrency`', 'getUser', { fetchUser });
    const callAll = () => Promise.all(range(1000).map((id) => getUser(id)));
    await Promise.all([callAll(), advance(200)]);
    for (const _ of range(150)) await callAll().then(() => advance(200));
    expect(Date.now() - Math.min(...(await callAll()))).toBeLessThan(5500);
  });

  test('Keeping a key warm: it is loaded without calls, and outlives a failure', async () => {
    const { fn, loads } = createOrigin();
    const getPrices = await run('Keeping a key warm', 'getPrices', { fetchPrices: fn });
    await loads[0].resolve([1]);
    await advance(30_000);
    await loads[1].reject(new Error('down'));
    expect(getPrices.peek()).toMatchObject({ value: [1] });
    await advance(1000);
    await loads[2].resolve([2]);
    expect([await getPrices(), loads.length]).toEqual([[2], 3]);
  });

  test('Keeping a key warm: a first load that fails is tried again without a call', async () => {
    const backAt = Date.now() + 5000;
    const fetchPrices = async () => (Date.now() < backAt ? Promise.reject(new Error('down')) : [1]);
    const getPrices = await run('Keeping a key warm', 'getPrices', { fetchPrices });
    await advance(4000);
    expect([getPrices.peek(), getPrices.stats().failing]).toEqual([undefined, 1]);
    await advance(6000);
    expect([getPrices.peek()?.value, getPrices.stats().failing]).toEqual([[1], 0]);
  });

  test('Keeping a key warm: the loads end an hour after the latest call', async () => {
    const getPrices = await run('Keeping a key warm', 'getPrices', { fetchPrices: Date.now });
    const calledAt = Date.now();
    await advance(3 * HOUR);
    expect(calledAt + HOUR - getPrices.peek().value).toBeOneOf([0, 30_000]);
  });

  // test/oauth runs the recipes for tokens against a real server.
  describe.each([10, 60, 3600])('A token with its own expiry, of %d s', (expiresIn) => {
    const fetchToken = () => ({ expiresIn, expiresAt: Date.now() + expiresIn * 1000 });
    const start = () => run('A token with its own expiry', 'getToken', { fetchToken });

    test('100 calls in a row take one load', async () => {
      const getToken = await start();
      for (const _ of range(100)) await getToken().then(getToken.idle);
      expect(getToken.stats().loads).toBe(1);
    });

    test('with a call every 10 minutes, only the first waits', async () => {
      const getToken = await start();
      for (const _ of range(18)) await getToken().then(() => advance(HOUR / 6));
      expect(getToken.stats()).toMatchObject({ misses: 1, hits: 17 });
    });

    test.each([0.89, 0.9, 0.999])('after a suspension for %d of its life, it has a margin left', async (share) => {
      const getToken = await start();
      await getToken();
      jump(expiresIn * 1000 * share);
      expect((await getToken()).expiresAt - Date.now()).toBeGreaterThan(expiresIn * 100);
    });
  });

  test('Following sources: a page has their earliest deadlines, and goes with its user', async () => {
    const [getPage, getUser] = await run('Following sources', '[getPage, getUser]', {
      fetchUser: (id) => ({ id }),
      fetchPrices: () => [1],
      render: ({ id }, prices) => `${id}: ${prices}`,
    });
    expect([getPage.stats().loads, getPage.peek(7)]).toEqual([1, undefined]);
    await getPage(8);
    await getUser.invalidate(7);
    expect(getPage.peek(8)).toMatchObject({
      value: '8: 1',
      staleAt: Date.now() + 30_000,
      expiresAt: Date.now() + HOUR,
    });
  });

  test('A value as an argument: the function runs again only when the value differs', async () => {
    let name = 'Ada';
    const getUser = swr((id) => ({ id, name }));
    const [getSummary, summarize] = await run('When you do not need it', '[getSummary, summarize]', {
      getUser,
      complete: (prompt) => prompt,
    });
    const summaries = [];
    for (name of ['Ada', 'Ada', 'Grace']) summaries.push(await getUser.update(1).then(() => getSummary(1)));
    expect([summaries, summarize.stats().loads]).toEqual([['Describe Ada', 'Describe Ada', 'Describe Grace'], 2]);
  });

  test('Failing fast on a cold key: an origin that hangs opens the breaker', async () => {
    const { fn, loads } = createOrigin();
    const getUser = await run('Failing fast on a cold key', 'getUser', { fetchUser: fn });
    await getUser.set(['warm'], 'cached', { staleAfter: 0 });
    for (const id of range(5)) getUser(id);
    await advance(2000);
    await expect(getUser('cold')).rejects.toMatchObject({ isBrokenCircuitError: true });
    expect([await getUser('warm'), loads.length]).toEqual(['cached', 5]);
    await advance(10_000);
    const call = watch(getUser('cold'));
    await advance(0).then(() => loads[5].resolve('loaded'));
    expect(call.value).toBe('loaded');
  });
});

test('A caller who stops waiting leaves the load to the others', async () => {
  const { fn, loads } = createOrigin();
  const getUserSoon = await run('A caller who wants to stop waiting', 'getUserSoon', { getUser: swr(fn) });
  await expect(getUserSoon(1)).rejects.toMatchObject({ name: 'TimeoutError' });
  await loads[0].resolve('user');
  expect([await getUserSoon(1), loads.length]).toEqual(['user', 1]);
});

test('Helpers on a wrapper that uses this', async () => {
  const shop = await run('Helpers on a wrapper that uses `this`', 'shop');
  expect(shop.price.stats()).toMatchObject({ loads: 2, errors: 0, entries: 0 });
  expect(await shop.price.withStatus.call(shop, 250)).toMatchObject({ value: '2.5 EUR' });
});
