// Both Vitest and Jest run this file, with their default fake timers.
import { batched, swr } from 'swr-memo';

const framework = globalThis.vi ?? jest;
afterEach(() => framework.useRealTimers());

function setup(batchOptions = {}, options = {}) {
  const batches = [];
  async function load(ids) {
    batches.push([...ids]);
    return ids.map((id) => `${id}.${batches.length}`);
  }
  return { batches, getUser: swr(batched(load, batchOptions), options) };
}

test.each(['before', 'after'])(
  'misses resolve as one batch, in a wrapper made %s the timers are faked',
  async (when) => {
    const early = when === 'before' && setup();
    framework.useFakeTimers();
    const { getUser, batches } = early || setup();
    expect(await Promise.all([1, 2].map(getUser))).toEqual(['1.1', '2.1']);
    expect(await getUser(3)).toBe('3.2');
    expect(batches).toEqual([[1, 2], [3]]);
  },
);

test.each([
  ['advanceTimersByTimeAsync', 0],
  ['advanceTimersByTimeAsync', 1],
  ['runAllTimersAsync'],
  ['runOnlyPendingTimersAsync'],
])('%s sends a batch, once', async (advance, ...args) => {
  framework.useFakeTimers();
  const { getUser, batches } = setup();
  const users = Promise.all([1, 2].map(getUser));
  await framework[advance](...args);
  expect(batches).toEqual([[1, 2]]);
  expect(await users).toEqual(['1.1', '2.1']);
  framework.useRealTimers();
  await new Promise((resolve) => setTimeout(resolve, 5));
  expect(batches).toEqual([[1, 2]]);
});

test('a batch with a wait leaves when the fake clock has advanced that far', async () => {
  framework.useFakeTimers();
  const { getUser, batches } = setup({ wait: 100 });
  const first = getUser(1);
  await framework.advanceTimersByTimeAsync(99);
  const second = getUser(2);
  expect(batches).toEqual([]);
  await framework.advanceTimersByTimeAsync(1);
  expect([await first, await second]).toEqual(['1.1', '2.1']);
});

test('refreshes leave together after refreshWait on the fake clock', async () => {
  framework.useFakeTimers();
  const { getUser } = setup({}, { staleAfter: '1m' });
  await Promise.all([1, 2].map(getUser));
  await framework.advanceTimersByTimeAsync(60_000);
  expect(await Promise.all([1, 2].map(getUser))).toEqual(['1.1', '2.1']);
  await framework.advanceTimersByTimeAsync(50);
  await getUser.idle();
  expect(await Promise.all([1, 2].map(getUser))).toEqual(['1.2', '2.2']);
});

describe.each([
  ['real timers', () => framework.useRealTimers()],
  ['new fake timers', () => framework.useRealTimers().useFakeTimers()],
  ['clearAllTimers()', () => framework.clearAllTimers()],
])('after %s', (kind, dropTimers) => {
  /** Resolves as `promise` does, on whichever clock is installed. */
  async function finish(promise) {
    if (kind !== 'real timers') await framework.advanceTimersByTimeAsync(1000);
    return promise;
  }

  test.each([0, 20])('a miss that was left waiting blocks no later one, with wait: %i', async (wait) => {
    framework.useFakeTimers();
    const { getUser } = setup({ wait });
    getUser(1);
    dropTimers();
    await getUser.clear();
    expect(await finish(Promise.all([1, 2].map(getUser)))).toEqual([
      expect.stringMatching(/^1/),
      expect.stringMatching(/^2/),
    ]);
  });

  test.each([true, false])('a refresh that was left waiting blocks no later one, with clear(): %s', async (clears) => {
    framework.useFakeTimers();
    const { getUser } = setup({}, { staleAfter: 0, concurrency: 1 });
    await getUser.set([1], 'old');
    await getUser(1);
    await framework.advanceTimersByTimeAsync(1);
    dropTimers();
    if (clears) await getUser.clear();
    await getUser.set([2], 'old');
    expect(await getUser(2)).toBe('old');
    await finish(getUser.idle());
    expect(getUser.peek(2).value).toMatch(/^2/);
  });
});
