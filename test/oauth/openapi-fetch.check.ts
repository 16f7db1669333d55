import createClient from 'openapi-fetch';
import { swr } from 'swr-memo';
import { expect, test } from 'vitest';
import { jump, range, useFakeTime } from '../support/origin.js';
import { CALLERS, setupWarm } from './support.js';

const FAILURE = { status: 500, body: { message: 'broken' } };

// An error with an empty body has no `error`, so the status decides.
const isFailure = ({ response }) => !response.ok;

/** Caches the API's prices through a client that resolves with its errors. */
async function setup(options) {
  const { api, getToken } = await setupWarm();
  const client = createClient({ baseUrl: api.url });
  client.use({
    async onRequest({ request }) {
      request.headers.set('Authorization', `Bearer ${(await getToken()).value}`);
    },
  });
  const errors = [];
  const onError = ({ error }) => errors.push(error);
  const getPrices = swr(() => client.GET('/prices'), { staleAfter: '10s', onError, ...options });

  return {
    api,
    errors,
    getPrices,
    answerWith: (answer) => Object.assign(api.prices, answer),
    /** The different results that the callers get. */
    async callTogether() {
      const results = new Set(await Promise.all(range(CALLERS).map(() => getPrices())));
      await getPrices.idle();
      return [...results].map(({ data, error }) => ({ data, error }));
    },
  };
}

useFakeTime();

test('without isFailure, one 500 replaces the good value, as fresh', async () => {
  const { getPrices, answerWith, callTogether } = await setup();
  await getPrices();
  jump(10_000);
  answerWith(FAILURE);
  await callTogether();
  expect(getPrices.peek()).toMatchObject({ status: 'fresh', value: { error: FAILURE.body } });
});

test.each([
  ['a body', FAILURE.body],
  ['no body', undefined],
])('with isFailure, the good value outlives a 500 with %s', async (_, body) => {
  const { api, errors, getPrices, answerWith, callTogether } = await setup({ isFailure });
  await getPrices();
  jump(10_000);
  answerWith({ status: 500, body });
  expect(await callTogether()).toEqual([{ data: [1] }]);
  expect(errors.map(({ error, response }) => [response.status, error || undefined])).toEqual([[500, body]]);
  expect(getPrices.stats()).toMatchObject({ errors: 1, failing: 1 });

  answerWith({ status: 200, body: [2] });
  expect([await callTogether(), await callTogether()]).toEqual([[{ data: [1] }], [{ data: [2] }]]);
  expect(api.answers).toEqual([200, 500, 200]);
});

test('on a cold key, all callers get the failure as the client gives it, and it is not cached', async () => {
  const { api, answerWith, callTogether } = await setup({ isFailure });
  answerWith(FAILURE);
  expect(await callTogether()).toEqual([{ error: FAILURE.body }]);
  answerWith({ status: 200, body: [1] });
  expect([await callTogether(), api.answers]).toEqual([[{ data: [1] }], [500, 200]]);
});

test('a 404 can end the value and be cached, as a thrown error can', async () => {
  const isNotFound = ({ response }) => response.status === 404;
  const { api, getPrices, answerWith, callTogether } = await setup({
    isFailure,
    staleIfError: (failure) => !isNotFound(failure),
    errorExpireAfter: (failure) => (isNotFound(failure) ? '30s' : 0),
  });
  await getPrices();
  jump(10_000);
  answerWith({ status: 404, body: 'gone' });
  expect([await callTogether(), await callTogether()]).toEqual([[{ data: [1] }], [{ error: 'gone' }]]);
  expect(api.answers).toEqual([200, 404]);
});
