import { batched, swr, swrMethod, withSignal } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { kvStore } from 'swr-memo/kv';
import { instrument, traceLoads } from 'swr-memo/otel';
import { redisStore } from 'swr-memo/redis';
import { expect, test } from 'vitest';

const fn = async () => 'v';
const client = { duplicate: fn, evalsha: fn, status: 'ready', options: {} };

function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}

const firstFrame = (error) => error.stack.split('\n').find((line) => line.trimStart().startsWith('at '));

test.each([
  ['expiresAfter', 'expireAfter'],
  ['expire_after', 'expireAfter'],
  ['STALE_AFTER', 'staleAfter'],
  ['errorsExpiresAfter', 'errorExpireAfter'],
  ['timeoutMs', 'timeout'],
  ['gcTimeOut', 'gcTimeout'],
  ['concurency', 'concurrency'],
  ['tag', 'tags'],
  ['nmae', 'name'],
  ['jittar', 'jitter'],
])('the option %s suggests %s', (given, meant) => {
  expect(() => swr(fn, { [given]: 1 })).toThrow(`unknown option ${given}; did you mean ${meant}?`);
});

test.each(['', 'x', 'time', 'scope', 'somethingElse'])('the option %o is near to none, so all are listed', (given) => {
  expect(() => swr(fn, { [given]: 1 })).toThrow(`unknown option ${given}; use staleAfter, `);
});

test.each([
  ['retry', () => swr(fn, { retry: { count: 1, dealy: 5 } }), 'retry.dealy; did you mean delay?'],
  ['version', () => swr(fn, { version: { check: fn, evry: 5 } }), 'version.evry; did you mean every?'],
  ['batched', () => batched(fn, { groupby: fn }), 'groupby; did you mean groupBy?'],
  ['set', () => swr(fn).set([], 'v', { expiresAfter: 5 }), 'expiresAfter; did you mean expireAfter?'],
  ['kvStore', () => kvStore(new Map(), { serialiser: JSON }), 'serialiser; did you mean serializer?'],
  ['redisStore', () => redisStore(client, { partition: 2 }), 'partition; did you mean partitions?'],
])('a near miss in the options of %s gets a suggestion', async (_, action, message) => {
  await expect(async () => action()).rejects.toThrow(message);
});

test.each([
  ['an unknown option', () => swr(fn, { expiresAfter: 5 })],
  ['a nested option', () => swr(fn, { retry: { count: 1, delay: 'soon' } })],
  ['options that conflict', () => swr(fn, { staleAfter: 2, expireAfter: 1 })],
  ['the function of swr', () => swr(5)],
  ['an option of batched', () => batched(fn, { wait: Infinity })],
  ['the function of batched', () => batched(5)],
  ['a derived wrapper with a store', () => swr(derived([], fn), { name: 'n', store: kvStore(new Map()) })],
  ['an option of swrMethod', () => swrMethod({ timeout: 0 })],
  ['the function of withSignal', () => withSignal(5)],
  ['an option of kvStore', () => kvStore(new Map(), { timeout: 'soon' })],
  ['the backend of kvStore', () => kvStore(5)],
  ['an option of redisStore', () => redisStore(client, { partitions: 0 })],
  ['the client of redisStore', () => redisStore(5)],
  ['an option of instrument', () => instrument(swr(fn), { meter: 5 })],
  ['an option of traceLoads', () => traceLoads(swr(fn), { tracer: 5 })],
])("the stack of the error for %s begins at the user's line", (_, action) => {
  const error = errorOf(action);
  expect(error.stack).toContain(error.message);
  expect(firstFrame(error)).toContain('option-errors.test.ts');
});

test("an error from the user's own getter keeps its stack", () => {
  const options = {
    get staleAfter() {
      throw new Error('no configuration');
    },
  };
  expect(firstFrame(errorOf(() => swr(fn, options)))).toContain('staleAfter');
});
