import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { advance, flush, jump, range, setup, useFakeTime } from '../support/origin.js';
import { HOUR, MINUTE, SECOND } from '../support/outage.js';

useFakeTime();

/** A wrapper over an origin that answers with its `value`, or fails for the keys that `fails` names. */
function setupOrigin(options) {
  const origin = { value: 'old', fails: () => false, loads: [] };
  async function load(key) {
    origin.loads.push(key);
    if (origin.fails(key)) throw new Error('down');
    return origin.value;
  }
  const open = () => swr(load, { onError() {}, ...options });
  const goDown = () => Object.assign(origin, { fails: () => true });
  const comeBack = () => Object.assign(origin, { fails: () => false, value: 'new' });
  return { cached: open(), open, origin, goDown, comeBack };
}

const STORES = [
  ['no store', () => ({})],
  ['kvStore', () => ({ name: 'n', store: kvStore(new Map()) })],
];

describe.each(STORES)('with %s', (_, storeOptions) => {
  describe.each(['update', 'refresh'])('a failed %s', (helper) => {
    test.each([{}, { staleAfter: '1h' }, { background: false }, { refreshCooldown: '1m' }])(
      'leaves the value stale and failing, and a call replaces it (%o)',
      async (options) => {
        const { cached, goDown, comeBack } = setupOrigin({ ...storeOptions(), ...options });
        await cached('k');
        await advance(MINUTE);
        goDown();
        await expect(cached[helper]('k')).rejects.toThrow('down');
        expect([cached.peek('k'), cached.stats()]).toMatchObject([{ value: 'old', status: 'stale' }, { failing: 1 }]);
        comeBack();
        expect(await cached('k')).toBe('old');
        await cached.idle();
        expect([cached.peek('k'), cached.stats()]).toMatchObject([{ value: 'new', status: 'fresh' }, { failing: 0 }]);
      },
    );

    test('leaves alone a value that has overtaken it', async () => {
      const { cached, loads } = setup(storeOptions());
      await cached.set(['k'], 'old');
      await advance(MINUTE);
      cached[helper]('k');
      await flush();
      await cached.set(['k'], 'newer');
      await loads[0].reject('down');
      expect([cached.peek('k').status, cached.stats().failing]).toEqual(['fresh', 0]);
    });
  });

  test('the lifetimes of a result that comes after a freeze count from its time limit', async () => {
    const { cached, loads } = setup({ ...storeOptions(), staleAfter: '50m', expireAfter: '1h' });
    await cached.set(['k'], 'first', { staleAfter: 0 });
    await cached('k');
    await flush();
    jump(2 * HOUR);
    await loads[0].resolve('dead');
    const answer = cached('k');
    await flush();
    await loads[1].resolve('new');
    expect(await answer).toBe('new');
  });
});

test('a freeze does not lengthen the background limit', async () => {
  const { cached, loads, errors } = setup({ staleAfter: 0 });
  await cached.set(['k'], 'first');
  await cached('k');
  jump(2 * HOUR);
  await loads[0].resolve('late');
  await cached('k');
  await advance(30 * SECOND);
  expect(errors).toMatchObject([{ error: { name: 'TimeoutError' } }]);
});

test("a failed update marks the store's record stale, for a process that starts later", async () => {
  const { cached, open, goDown } = setupOrigin({ name: 'n', store: kvStore(new Map()), staleAfter: '1h' });
  await cached('k');
  goDown();
  await cached.update('k').catch(() => {});
  expect(await open().withStatus('k')).toMatchObject({ value: 'old', status: 'stale' });
});

test.each([
  ['alone', (cached) => cached.refresh('k')],
  ['beside a miss', (cached) => Promise.all([cached('k'), cached.refresh('k')]).then(([, value]) => value)],
])('refresh in a new process takes only a recent record (%s)', async (_, refresh) => {
  const { cached, open, comeBack } = setupOrigin({ name: 'n', store: kvStore(new Map()) });
  await cached('k');
  comeBack();
  await advance(SECOND);
  expect(await open().refresh('k')).toBe('old');
  await advance(3 * SECOND);
  expect(await refresh(open())).toBe('new');
});

test('refresh loads within its cooldown if the key has only a cached error', async () => {
  const { cached, goDown, comeBack } = setupOrigin({ refreshCooldown: '1m', errorExpireAfter: '1m' });
  goDown();
  await cached('k').catch(() => {});
  comeBack();
  expect(await cached.refresh('k')).toBe('new');
});

describe('under keepWarm, a key without a value', () => {
  async function setupCold(options, keys = ['k']) {
    const parts = setupOrigin({ staleAfter: '1m', keepWarm: Infinity, ...options });
    parts.goDown();
    await Promise.allSettled(keys.map((key) => parts.cached(key)));
    return parts;
  }

  test.each([{}, { errorExpireAfter: '3s' }, { errorStaleAfter: 100, errorExpireAfter: '1h' }, STORES[1][1]()])(
    'counts as failing, and is loaded once the origin is back (%#)',
    async (options) => {
      const { cached, comeBack } = await setupCold(options);
      await advance(5 * SECOND);
      expect(cached.stats().failing).toBe(1);
      comeBack();
      await advance(5 * SECOND);
      expect([cached.peek('k').value, cached.stats().failing]).toEqual(['new', 0]);
      checkInvariants(cached);
    },
  );

  test.each([
    ['throws', () => Promise.reject('down')],
    ['hangs', () => new Promise(() => {})],
  ])('is warmed again after it has expired while the origin %s', async (_, fail) => {
    let isDown = false;
    const options = { staleAfter: '5s', expireAfter: '20s', keepWarm: Infinity, gcInterval: '1s', onError() {} };
    const cached = swr(() => (isDown ? fail() : 'value'), options);
    await Promise.all(range(50).map((key) => cached(key)));
    isDown = true;
    await advance(10 * MINUTE);
    expect(cached.stats()).toMatchObject({ entries: 0, failing: 50 });
    isDown = false;
    await advance(65 * SECOND);
    expect(cached.stats()).toMatchObject({ entries: 50, failing: 0 });
  });

  test('is one of at most 100, which back off together', async () => {
    const { cached, origin } = await setupCold({ staleAfter: '1h' }, range(5000));
    await advance(HOUR - 1);
    expect([cached.stats().failing, origin.loads.length - 5000 < 50]).toEqual([100, true]);
    checkInvariants(cached);
  });

  test("is given up if it fails again after another key's success", async () => {
    const { cached, origin } = await setupCold({}, ['none']);
    origin.fails = (key) => key === 'none';
    await cached('k');
    await advance(HOUR);
    expect([origin.loads.filter((key) => key === 'none').length, cached.stats().failing]).toEqual([2, 0]);
  });

  test.each([
    { errorExpireAfter: '30s' },
    { errorExpireAfter: '5m' },
    { errorStaleAfter: '10s', errorExpireAfter: '1h' },
    { errorStaleAfter: '10s', errorExpireAfter: '1h', staleIfError: false },
  ])('stays given up, though its error is cached (%o)', async (options) => {
    const { cached, origin } = await setupCold(options, range(20));
    origin.fails = (key) => key !== 'k';
    await cached('k');
    await advance(2 * HOUR);
    origin.loads.length = 0;
    await advance(HOUR);
    expect([new Set(origin.loads), cached.stats().failing]).toEqual([new Set(['k']), 0]);
    checkInvariants(cached);
  });

  test('is not given up for a load that began before that success', async () => {
    const { cached, loads } = setup({ staleAfter: '1h', keepWarm: Infinity });
    cached('k');
    await loads[0].reject('down');
    await advance(SECOND);
    cached('other');
    await loads[2].resolve('back');
    await loads[1].reject('down');
    await advance(SECOND);
    await loads[3].resolve('new');
    expect(cached.peek('k').value).toBe('new');
  });

  test.each([
    ['staleIfError is false', { staleIfError: () => false }, () => {}],
    ['it is invalidated', {}, (cached) => cached.invalidate('k')],
    ['a tag is invalidated', { tags: () => ['t'] }, (cached) => cached.invalidateTag('t')],
    ['the wrapper is cleared', {}, (cached) => cached.clear()],
    ['the wrapper is closed', {}, (cached) => cached.close()],
    ['it is no longer in use', { keepWarm: 500 }, () => {}],
  ])('is given up if %s', async (_, options, act) => {
    const { cached, origin } = await setupCold(options);
    await act(cached);
    await advance(HOUR);
    expect([origin.loads.length, cached.stats().failing]).toEqual([1, 0]);
    checkInvariants(cached);
  });
});
