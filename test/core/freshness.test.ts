import { batched, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test } from 'vitest';
import { advance, delay, flush, jump, range, setup, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

/** The key 'k' has been loaded with 'old'. */
async function setupLoaded(options) {
  const parts = setup(options);
  parts.cached('k');
  await flush();
  await parts.loads.shift().resolve('old');
  return parts;
}

test.each([
  [{ waitAfter: 'soon' }, /waitAfter must be a duration/],
  [{ staleAfter: '2m', waitAfter: '1m' }, /waitAfter must be at least staleAfter/],
  [{ waitAfter: '1m', expireAfter: '1m' }, /waitAfter must be below expireAfter/],
  [{ keepWarm: '1h' }, /keepWarm.*needs staleAfter/],
  [{ keepWarm: true, staleAfter: 1 }, /keepWarm must be a duration/],
  [{ keepWarm: '1h', staleAfter: 1, background: false }, /keepWarm.*background: false/],
  [{ refreshCooldown: -1 }, /refreshCooldown must be a duration/],
  [{ isFailure: true }, /isFailure must be a function/],
])('swr() refuses %o', (options, message) => {
  expect(() => swr(() => {}, options)).toThrow(message);
});

describe('waitAfter', () => {
  test('serves a stale value at once before that age, and waits from then on', async () => {
    const { cached, loads } = await setupLoaded({ staleAfter: 100, waitAfter: 1000 });
    await advance(999);
    expect(await cached('k')).toBe('old');
    await advance(1);
    const answer = cached('k');
    await loads[0].resolve('new');
    expect([await answer, loads.length]).toEqual(['new', 1]);
  });

  test.each([undefined, () => '1h'])('is the stale time if staleAfter is %s', async (staleAfter) => {
    const { cached } = await setupLoaded({ staleAfter, waitAfter: 1000 });
    await advance(999);
    expect(cached.peek('k').status).toBe('fresh');
    await advance(1);
    expect(cached.peek('k').status).toBe('stale');
  });

  /** Calls 100 times in an outage, and returns how many of the calls have waited. */
  async function countWaits(load, options) {
    const cached = swr(load, { waitAfter: 0, onError() {}, ...options });
    await cached.set(['k'], 'old');
    let waits = 0;
    for (const _ of range(100)) {
      const answer = watch(cached('k'));
      await flush();
      if (answer.state === 'pending') waits++;
      await advance(1200);
      expect(answer.value).toBe('old');
    }
    return [waits, cached.stats().loads];
  }
  const failAfter = (time) => () => delay(time).then(() => Promise.reject('down'));

  test('waits for each load that backoff allows, and falls back on the old value', async () => {
    const [waits, loads] = await countWaits(failAfter(300));
    expect(waits).toBe(loads);
    expect(loads).toBeLessThan(15);
  });

  test.each([
    ['take over a second', failAfter(1100), {}],
    ['time out', () => new Promise(() => {}), { timeout: 200 }],
  ])('keeps only two callers waiting if failures %s', async (_, load, options) => {
    const [waits, loads] = await countWaits(load, options);
    expect([waits, loads > 5]).toEqual([2, true]);
  });

  test.each([
    ['fails quickly', (load) => load.reject('down')],
    ['succeeds', (load) => load.resolve('new')],
  ])('waits again once a load %s', async (_, end) => {
    const { cached, loads } = await setupLoaded({ waitAfter: 0, timeout: 200, backoff: false });
    for (const _ of range(2)) await Promise.all([cached('k'), advance(200)]);
    expect(await cached('k')).toBe('old');
    await end(loads[2]);
    const answer = cached('k');
    await loads[3].resolve('newer');
    expect(await answer).toBe('newer');
  });

  test.each([undefined, false])('gives a new value as soon as the origin is back (backoff: %s)', async (backoff) => {
    const { cached, loads } = await setupLoaded({ waitAfter: '1h', backoff });
    await advance(3_600_000);
    const during = cached('k');
    await loads[0].reject('down');
    await advance(2000);
    const after = cached('k');
    await loads[1].resolve('new');
    expect([await during, await after]).toEqual(['old', 'new']);
  });

  test('waits for a new value after a freeze that outlasted the refresh', async () => {
    const { cached, loads } = await setupLoaded({ staleAfter: 100, waitAfter: 1000, timeout: 500 });
    await advance(100);
    await cached('k');
    jump(60_000);
    const answer = cached('k');
    await loads[1].resolve('new');
    expect(await answer).toBe('new');
  });

  test('does not wait for ever on an update that hangs', async () => {
    const { cached } = await setupLoaded({ waitAfter: 0 });
    cached.update('k');
    const answer = watch(cached('k'));
    await advance(30_000);
    expect(answer.value).toBe('old');
  });

  test('applies to a record from a store', async () => {
    const data = new Map();
    await swr(() => 'old', { name: 'n', store: kvStore(data) }).set(['k'], 'old', { staleAfter: '1d' });
    await advance(1000);
    expect(await swr(() => 'new', { name: 'n', store: kvStore(data), waitAfter: 1000 })('k')).toBe('new');
  });
});

describe.each([
  ['no store', () => ({})],
  ['kvStore', () => ({ name: 'n', store: kvStore(new Map()) })],
])('refresh, with %s', (_, storeOptions) => {
  test('shares one load, while other callers get the cached value', async () => {
    const { cached, loads } = await setupLoaded(storeOptions());
    const answers = Promise.all(range(200).map(() => cached.refresh('k')));
    await flush();
    expect(await cached('k')).toBe('old');
    await loads[0].resolve('new');
    expect([new Set(await answers), await cached('k'), loads.length]).toEqual([new Set(['new']), 'new', 1]);
  });

  test('rejects if the load fails, and the good value stays', async () => {
    const { cached, loads } = await setupLoaded(storeOptions());
    const answer = cached.refresh('k');
    await flush();
    await loads[0].reject('down');
    await expect(answer).rejects.toBe('down');
    expect(await cached('k')).toBe('old');
  });

  test('starts no load within the cooldown, whether the last one succeeded or failed', async () => {
    const { cached, loads } = await setupLoaded({ ...storeOptions(), refreshCooldown: 1000 });
    for (const index of range(2)) {
      await advance(999);
      expect([await cached.refresh('k'), loads.length]).toEqual(['old', index]);
      await advance(1);
      cached.refresh('k');
      await flush();
      await loads[index].reject('down');
    }
  });

  test('is a miss without a value, even within the cooldown', async () => {
    const { cached, loads } = await setupLoaded({ ...storeOptions(), refreshCooldown: 1000 });
    await cached.invalidate('k');
    const answers = Promise.all([cached.refresh('k'), cached('k')]);
    await flush();
    await loads[0].resolve('new');
    expect(await answers).toEqual(['new', 'new']);
  });
});

test("refresh takes another process's newer record, if that is recent", async () => {
  const data = new Map();
  let issued = 0;
  const [one, other] = range(2).map(() => swr(() => ++issued, { name: 'n', store: kvStore(data) }));
  expect([await one(), await other()]).toEqual([1, 1]);
  await advance(5000);
  expect([await one.refresh(), await other.refresh(), await other.refresh()]).toEqual([2, 2, 3]);
  await advance(5000);
  expect(await one.refresh()).toBe(4);
});

test('refresh without a value does not answer with a stale record', async () => {
  const data = new Map();
  const open = (value) => swr(() => value, { name: 'n', store: kvStore(data), staleAfter: 1000 });
  await open('old')();
  await advance(1000);
  expect(await open('new').refresh()).toBe('new');
});

test('refresh does not answer with a stale record whose entry is evicted at once', async () => {
  const data = new Map();
  const open = (value) => swr(() => value, { name: 'n', store: kvStore(data), staleAfter: 1000, maxEntries: 1 });
  await Promise.all(range(3).map((key) => open('old')(key)));
  await advance(1000);
  const cached = open('new');
  expect(await Promise.all(range(3).map((key) => cached.refresh(key)))).toEqual(['new', 'new', 'new']);
});

test.each([
  ['a call', (cached) => cached(), { staleAfter: 1000 }],
  ['a call past waitAfter', (cached) => cached(), { waitAfter: 1000 }],
  ['refresh', (cached) => cached.refresh(), { staleAfter: 1000 }],
])('%s replaces an old record that is heavier than maxSize', async (_, ask, options) => {
  const data = new Map();
  const open = (value) =>
    swr(() => value, { name: 'n', store: kvStore(data), maxSize: 1, sizeOf: () => 2, ...options });
  await open('old')();
  await advance(1000);
  expect([await ask(open('new')), await open('unused')()]).toEqual(['new', 'new']);
});

describe.each([
  ['markStale', (cached) => cached.markStale('k')],
  ['update', (cached) => cached.update('k')],
  ['invalidateTag', (cached) => cached.invalidateTag('t')],
  ['close', (cached) => cached.close()],
])('if %s comes while an old record is being read', (_, overtake) => {
  async function answerTo(ask, options) {
    const data = new Map();
    const backend = {
      async get(key) {
        const text = data.get(key);
        await delay(10);
        return text;
      },
      set: (key, text) => data.set(key, text),
      delete: (key) => data.delete(key),
    };
    const load = (value) => delay(100).then(() => value);
    const open = (value) =>
      swr(() => load(value), { name: 'n', store: kvStore(backend), tags: () => ['t'], ...options });
    open('old')('k');
    await advance(2000);
    const cached = open('new');
    const answer = watch(ask(cached));
    await advance(5);
    overtake(cached);
    await advance(500);
    return answer.value;
  }

  test('a call past waitAfter gets a new value', async () => {
    expect(await answerTo((cached) => cached('k'), { waitAfter: 1000 })).toBe('new');
  });

  test('refresh gets a new value', async () => {
    expect(await answerTo((cached) => cached.refresh('k'), { staleAfter: 1000 })).toBe('new');
  });
});

test('a refresh that cannot be kept removes the record, also while markStale is being written', async () => {
  const data = new Map();
  const backend = {
    get: (key) => delay(1).then(() => data.get(key)),
    set: (key, text) => data.set(key, text),
    delete: (key) => data.delete(key),
  };
  const values = ['bad', 'unkept', 'new'];
  const expireAfter = (value) => (value === 'unkept' ? 0 : '1h');
  const cached = swr(() => delay(10).then(() => values.shift()), { name: 'n', store: kvStore(backend), expireAfter });
  cached();
  await advance(100);
  cached.markStale();
  cached.refresh();
  await advance(100);
  const answer = watch(cached());
  await advance(100);
  expect(answer.value).toBe('new');
});

test('a refresh whose tag is invalidated meanwhile removes the record that it was to replace', async () => {
  const values = ['bad', 'void', 'new'];
  const load = () => delay(10).then(() => values.shift());
  const cached = swr(load, { name: 'n', store: kvStore(new Map()), tags: (value) => [value] });
  cached();
  await advance(100);
  cached.refresh();
  await advance(5);
  await cached.invalidateTag('void');
  await advance(100);
  const answer = watch(cached());
  await advance(100);
  expect(answer.value).toBe('new');
});

describe('isFailure', () => {
  const isFailure = (reply) => !!reply.error;
  const failure = { error: 500 };

  test('keeps a failure from being cloned, also after close', async () => {
    const cached = swr(() => failure, { isFailure, clone: true });
    expect(await cached()).toBe(failure);
    await cached.close();
    expect(await cached()).toBe(failure);
  });

  test('keeps the good value, and is reported and counted as an error', async () => {
    const { cached, loads, errors } = await setupLoaded({ isFailure, staleAfter: 0 });
    await cached('k');
    await loads[0].resolve(failure);
    expect([cached.peek('k').value, errors]).toMatchObject(['old', [{ source: 'load', error: failure }]]);
    expect(cached.stats()).toMatchObject({ errors: 1, failing: 1 });
  });

  test.each(['update', 'refresh'])('makes %s resolve with the failure, and keep the good value', async (helper) => {
    const { cached, loads } = await setupLoaded({ isFailure });
    const answer = cached[helper]('k');
    await loads[0].resolve(failure);
    expect([await answer, await cached('k')]).toEqual([failure, 'old']);
  });

  test('is retried, and cached for errorExpireAfter', async () => {
    const { cached, loads } = setup({ isFailure, retry: { count: 1, delay: 10 }, errorExpireAfter: 100 });
    const answers = Promise.all([cached('k'), cached('k')]);
    await loads[0].resolve(failure);
    await advance(10);
    await loads[1].resolve(failure);
    expect([...(await answers), await cached('k'), (await cached.withStatus('k')).value]).toEqual(
      Array(4).fill(failure),
    );
    expect([cached.peek('k').ok, loads.length]).toEqual([false, 2]);
  });

  test('removes the good value under staleIfError: false', async () => {
    const { cached, loads } = await setupLoaded({ isFailure, staleAfter: 0, staleIfError: (reply) => !reply.error });
    await cached('k');
    await loads[0].resolve(failure);
    expect(cached.peek('k')).toBeUndefined();
  });

  test('judges each id of a batch, with its arguments', async () => {
    const cached = swr(
      batched((ids) => ids),
      { isFailure: (_, id) => id === 2 },
    );
    expect(await Promise.all([cached(1), cached(2)])).toEqual([1, 2]);
    expect([...cached.entries()]).toMatchObject([{ key: 1 }]);
  });

  test.each([(reply) => reply.no.error, async () => false])(
    'that fails keeps nothing, and says why',
    async (option) => {
      const onError = [];
      const cached = swr(() => 'v', { isFailure: option, onError: ({ source }) => onError.push(source) });
      expect([await cached(), cached.peek(), onError[0]]).toEqual(['v', undefined, 'hook']);
    },
  );
});
