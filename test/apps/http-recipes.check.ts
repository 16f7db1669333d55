import { swr, withSignal } from 'swr-memo';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../packed/tools.js';
import { advance, range, START, useFakeTime, watch } from '../support/origin.js';
import { runRecipe } from './run-recipe.js';

const MINUTE = 60_000;

const shared = await runRecipe('`fetch` with a timeout', '{ HttpError, isTransient }', { swr, withSignal });
const run = (heading, result, given) => runRecipe(heading, result, { swr, withSignal, ...shared, ...given });

/** A server that gives these statuses in turn. */
async function answering(statuses, headers) {
  const origin = await serve((_request, response) => response.writeHead(statuses.shift(), headers).end('[1]'));
  onTestFinished(origin.stop);
  return `http://${origin.address}/`;
}

test('fetch with a timeout retries a 500 but no 404, and caches the body', async () => {
  const statuses = [404, 500, 200, 500];
  const url = await answering(statuses);
  const getJson = await runRecipe('`fetch` with a timeout', 'getJson', { swr, withSignal });
  await expect(getJson(url)).rejects.toMatchObject({ status: 404 });
  expect([await getJson(url), await getJson(url), statuses]).toEqual([[1], [1], [500]]);
});

test('Retry-After: a server that sends it gets no further request', async () => {
  const statuses = [503, 200];
  const url = await answering(statuses, { 'Retry-After': '3600' });
  const getJson = await run('Honouring `Retry-After`', 'getJson');
  await expect(getJson(`${url}a`)).rejects.toMatchObject({ status: 503 });
  await expect(getJson(`${url}b`)).rejects.toMatchObject({ status: 429 });
  expect(statuses).toEqual([200]);
});

test('A conditional refresh: the body is sent only when it has changed', async () => {
  let body = 'first';
  const statuses = [];
  const origin = await serve(({ headers }, response) => {
    statuses.push(headers['if-none-match'] === `"${body}"` ? 304 : 200);
    response.writeHead(statuses.at(-1), { ETag: `"${body}"` }).end(body);
  });
  onTestFinished(origin.stop);
  const getPage = await run('A conditional refresh with an ETag', 'getPage');
  const url = `http://${origin.address}/`;
  await getPage(url);
  for (body of ['first', 'second']) {
    await getPage
      .markStale(url)
      .then(() => getPage(url))
      .then(getPage.idle);
    expect(await getPage.withStatus(url)).toMatchObject({ status: 'fresh', value: { body } });
  }
  expect(statuses).toEqual([200, 304, 200]);
});

describe('with fake time', () => {
  useFakeTime();

  test('Caching 404s: one is asked for once, ends the value and is remembered, unlike a 500', async () => {
    const fetchUser = vi.fn().mockRejectedValue(new shared.HttpError(500));
    const getUser = await run('Caching 404s', 'getUser', { fetchUser });
    await getUser.set([1], 'user');
    getUser.update(1);
    await advance(1000);
    expect([getUser.peek(1).value, fetchUser.mock.calls.length]).toEqual(['user', 3]);

    fetchUser.mockClear().mockRejectedValue(new shared.HttpError(404));
    getUser.update(1);
    await advance(1000);
    await expect(getUser(1)).rejects.toMatchObject({ status: 404 });
    expect(fetchUser).toHaveBeenCalledOnce();
  });

  describe('Retry-After', () => {
    const refusal = (status, header) => new Response(null, { status, headers: header && { 'Retry-After': header } });

    async function start() {
      const fetch = vi.fn(async () => Response.json(Date.now()));
      return { fetch, getJson: await run('Honouring `Retry-After`', 'getJson', { fetch }) };
    }

    test.each([
      [429, '600'],
      [503, '600'],
      [503, new Date(START + 11 * MINUTE).toUTCString()],
    ])('a %d with %s holds back the refreshes, misses and retries of every key', async (status, header) => {
      const { fetch, getJson } = await start();
      const callAll = () => Promise.all(range(20).map((id) => getJson(`/${id}`)));
      const before = await callAll();
      await advance(MINUTE);
      fetch.mockClear().mockResolvedValueOnce(refusal(status, header));
      await expect(getJson('/refused')).rejects.toMatchObject({ status });

      for (const _ of range(60)) {
        expect(await callAll()).toEqual(before);
        await expect(getJson('/cold')).rejects.toMatchObject({ status: 429 });
        await advance(10_000);
      }
      expect(fetch).toHaveBeenCalledOnce();

      const resumedAt = Date.now();
      expect(await getJson('/cold')).toBe(resumedAt);
      for (const _ of range(7)) await callAll().then(() => advance(10_000));
      expect(Math.min(...(await callAll()))).toBeGreaterThanOrEqual(resumedAt);
    });

    test('a shorter one does not end a longer one', async () => {
      const { fetch, getJson } = await start();
      fetch.mockResolvedValueOnce(refusal(429, '600')).mockResolvedValueOnce(refusal(429, '1'));
      await Promise.allSettled([getJson('/a'), getJson('/b')]);
      await advance(MINUTE);
      await expect(getJson('/c')).rejects.toMatchObject({ status: 429 });
    });

    test.each([undefined, 'soon'])('a 503 with %s is retried as usual', async (header) => {
      const { fetch, getJson } = await start();
      fetch.mockResolvedValueOnce(refusal(503, header));
      const call = watch(getJson('/a'));
      await advance(100);
      expect(call.value).toBe(START + 100);
    });
  });
});
