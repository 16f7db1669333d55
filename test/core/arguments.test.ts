import { batched, byContent, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test, vi } from 'vitest';
import { advance, flush, range, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

/** Reads its argument only after an await. */
const lateReader = () =>
  vi.fn(async (query) => {
    await flush();
    return query.page;
  });

describe('when the caller changes an argument', () => {
  test('a retry gets it as it was', async () => {
    const { cached, loads } = setup({ retry: 1 });
    const query = { page: 1 };
    const call = cached(query);
    query.page = 2;
    await loads[0].reject('down');
    await advance(100);
    expect(loads[1].args).toEqual([{ page: 1 }]);
    await loads[1].resolve('page 1');
    expect([await call, cached.peek({ page: 1 }).value, loads.length]).toEqual(['page 1', 'page 1', 2]);
  });

  test('a refresh that may have read the change is repeated', async () => {
    const cached = swr(lateReader(), { staleAfter: 0 });
    const query = { page: 1 };
    await cached(query);
    await cached(query);
    await flush();
    query.page = 2;
    await cached.idle();
    expect(cached.peek({ page: 1 }).value).toBe(1);
  });

  test('the wrapper pays for a repeat once', async () => {
    const fn = lateReader();
    const cached = swr(fn);
    const query = { page: 0 };
    for (const page of [0, 1, 2, 3]) {
      const call = cached(query);
      query.page++;
      expect(await call).toBe(page);
    }
    expect([fn.mock.calls.length, cached.stats().loads]).toEqual([5, 4]);
  });

  test('an error in doubt is neither cached nor given to the others', async () => {
    const load = async (query) => (((await flush()) ?? query.page === 2) ? Promise.reject('no page 2') : 'page 1');
    const cached = swr(load, { errorExpireAfter: '1h' });
    const query = { page: 1 };
    const calls = [cached(query), cached({ page: 1 })];
    query.page = 2;
    expect(await Promise.all(calls)).toEqual(['page 1', 'page 1']);
  });

  test('tags, lifetimes and hooks get it as it was', async () => {
    const seen = [];
    const cached = swr(async ({ shop }) => shop, {
      tags: (_, { shop }) => [shop],
      expireAfter: (_, { shop }) => (shop === 'a' ? 10 : 20),
      onRefresh: ({ args }) => seen.push(args[0].shop),
    });
    const query = {};
    await Promise.all(['a', 'b'].map((shop) => cached(Object.assign(query, { shop }))));
    expect(cached.peek({ shop: 'a' }).expiresAt - Date.now()).toBe(10);
    await cached.invalidateTag('a');
    expect([...cached.entries()].map(({ value }) => value)).toEqual(['b']);
    expect(seen.sort()).toEqual(['a', 'b']);
  });

  test.each([
    [() => new Date(1), (date) => date.setTime(2)],
    [() => new Map([[{ a: 1 }, [1]]]), (map) => [...map.values()][0].pop()],
    [() => new Set([1]), (set) => set.add(2)],
    [() => new URL('https://example.test/a?b=1'), (url) => url.searchParams.delete('b')],
    [() => new URLSearchParams('a=1&a=2'), (params) => params.delete('a')],
    [() => new Headers({ user: 'a' }), (headers) => headers.set('user', 'b')],
    [() => Buffer.from([1, 255]), (bytes) => bytes.fill(0)],
    [() => Float64Array.of(1, 2.5).subarray(1), (numbers) => numbers.fill(0)],
    [() => Uint8Array.of(1).buffer, (buffer) => new Uint8Array(buffer).fill(0)],
    [() => Object.assign(new Array(3), { 1: /a\/b/gi }), (list) => list.fill(0)],
    [() => Object.assign(Object.create(null), { a: 1 }), (object) => delete object.a],
    [() => JSON.parse('{"__proto__":1}'), (object) => Object.assign(object, { a: 1 })],
  ])('the copy is of the same type and content (%#)', async (make, change) => {
    const client = new (class Client {})();
    const argument = make();
    const cached = swr(async (...args) => args);
    const call = cached(client, argument);
    change(argument);
    const [sameClient, copy] = await call;
    expect(sameClient).toBe(client);
    expect(Object.getPrototypeOf(copy)).toBe(Object.getPrototypeOf(argument));
    expect(cached.peek(client, copy).key).toBe(cached.peek(client, make()).key);
  });

  describe('and every later call gets a copy, the copy', () => {
    async function copyOf(...args) {
      const cached = swr(async (...given) => given);
      const query = { page: 1 };
      const call = cached(...args.map(() => query));
      query.page++;
      await call;
      return cached(...args);
    }

    test('keeps the properties that are no part of the key', async () => {
      const [client, hidden] = [{}, Symbol('hidden')];
      const query = Object.defineProperties({ id: 1 }, { client: { value: client }, [hidden]: { value: 2 } });
      const [copy, match] = await copyOf(query, /(?<digit>\d)/.exec('a1'));
      expect([copy === query, copy.client === client, copy[hidden], { ...copy }]).toEqual([false, true, 2, { id: 1 }]);
      expect([match.index, match.groups.digit, [...match]]).toEqual([1, '1', ['1', '1']]);
    });

    test('is the original, where that is frozen throughout', async () => {
      const template = ((strings) => strings)`a\n${1}b`;
      const frozen = Object.freeze({ list: Object.freeze([1]) });
      const [strings, outer] = await copyOf(template, { frozen });
      expect([strings === template, strings.raw[0], outer.frozen === frozen]).toEqual([true, 'a\\n', true]);
    });

    test.each([
      ['holds something that is not', Object.freeze({ list: [1] })],
      ['is a Date', Object.freeze(new Date(1))],
      ['has a getter', Object.freeze(Object.defineProperty({}, 'a', { get: () => 1, enumerable: true }))],
    ])('is new, where a frozen original %s', async (_, original) => {
      const [copy] = await copyOf(original);
      expect([copy === original, copy]).toEqual([false, original]);
    });
  });

  test('so that it cannot be read at all, as a revoked draft, the load still ends well', async () => {
    const { proxy, revoke } = Proxy.revocable({ page: 1 }, {});
    const cached = swr(async (query) => query.page, { tags: (_, { page }) => [`${page}`] });
    const call = cached(proxy);
    revoke();
    expect([await call, cached.peek({ page: 1 }).value]).toEqual([1, 1]);
  });

  test('and then freezes it, the function still gets it as it was', async () => {
    const query = { page: 1, list: [1] };
    const call = swr(async (given) => given)(query);
    Object.freeze(Object.assign(query, { page: 2, more: true }).list);
    Object.freeze(query);
    expect(await call).toEqual({ page: 1, list: [1] });
  });

  test('so that it makes no key at all, the load still ends well', async () => {
    const query = { page: 1 };
    const call = swr(lateReader())(query);
    query.page = query;
    expect(await call).toBe(1);
  });
});

describe('beside an argument that changes, a constant', () => {
  const EUR = { code: 'EUR', units: [{ name: 'cent' }] };
  const rates = new Map([[EUR, 2]]);
  const pricer = () =>
    vi.fn(async (currency, query) => {
      await flush();
      return rates.get(currency) * query.page;
    });

  test('is itself in the repeat, and in every later load', async () => {
    const fn = pricer();
    const price = swr(fn);
    const query = { page: 1 };
    for (const page of [1, 2, 3]) {
      const call = price(EUR, query);
      query.page++;
      expect(await call).toBe(2 * page);
    }
    expect([await price(EUR, { page: 9 }), fn.mock.calls.length]).toEqual([18, 5]);
  });

  test('is itself in a load that had to wait', async () => {
    const price = swr(pricer(), { maxLoads: 1 });
    const query = {};
    expect(await Promise.all([1, 2, 3].map((page) => price(EUR, Object.assign(query, { page }))))).toEqual([2, 4, 6]);
  });

  test('is itself for tags and lifetimes', async () => {
    const price = swr(pricer(), { tags: (_, currency, { page }) => [`${rates.get(currency)}:${page}`] });
    const query = { page: 1 };
    const call = price(EUR, query);
    query.page++;
    await call;
    expect(price.stats().entries).toBe(1);
    await price.invalidateTag('2:1');
    expect(price.stats().entries).toBe(0);
  });

  test('is itself when the other can no longer be read', async () => {
    const { proxy, revoke } = Proxy.revocable({ page: 1 }, {});
    const call = swr(pricer())(EUR, proxy);
    revoke();
    expect(await call).toBe(2);
  });

  test('is itself at any position, among arguments of any kind', async () => {
    const query = { page: 1 };
    const sparse = Object.assign(new Array(3), { 1: new Map([[{}, new Date(1)]]) });
    const args = [undefined, sparse, null, flush, Symbol.for('s'), query, 'text', EUR, undefined];
    const call = swr(async (...given) => given)(...args);
    query.page++;
    const given = await call;
    expect([given.length, given.filter((argument, index) => argument !== args[index])]).toEqual([9, [{ page: 1 }]]);
  });

  test('is still watched, and is copied once it changes too', async () => {
    const { cached, loads } = setup();
    const [first, second] = [{ page: 1 }, { page: 1 }];
    const call = cached(first, second);
    first.page++;
    await loads[0].resolve('in doubt');
    expect(loads[1].args[1]).toBe(second);
    second.page++;
    await loads[1].resolve('in doubt');
    expect(loads[2].args).toEqual([{ page: 1 }, { page: 1 }]);
    first.page++;
    second.page++;
    await loads[2].resolve('sound');
    expect([await call, loads.length]).toEqual(['sound', 3]);
  });
});

describe('the function', () => {
  test("gets the caller's own objects while they are unchanged", async () => {
    const { cached, loads } = setup({ retry: 1, staleAfter: 0 });
    const query = { page: 1 };
    cached(query);
    await loads[0].reject('down');
    await advance(100);
    await loads[1].resolve('v');
    await cached(query);
    await flush();
    expect(loads.map(({ args }) => args[0] === query)).toEqual([true, true, true]);
  });

  test.each([undefined, byContent])('may fill in and sort its argument, and loads once (key: %o)', async (key) => {
    const fn = vi.fn(async (query) => {
      query.limit ??= 10;
      return query.ids.sort().join();
    });
    const cached = swr(fn, { key });
    expect([await cached({ ids: [2, 1] }), await cached({ ids: [2, 1] })]).toEqual(['1,2', '1,2']);
    expect(fn).toHaveBeenCalledTimes(1);
  });

  test('may page through its argument, fail and be retried', async () => {
    let failures = 1;
    async function readAll(query) {
      const pages = [];
      for (; query.page <= 3; query.page++) {
        await flush();
        if (query.page === 3 && failures-- > 0) throw new Error('down');
        pages.push(query.page);
      }
      return pages;
    }
    const cached = swr(readAll, { retry: { count: 1, delay: 0 } });
    const call = cached({ page: 1 });
    while (!vi.getTimerCount()) await flush();
    await advance(1);
    expect([await call, cached.peek({ page: 1 }).value]).toEqual([
      [1, 2, 3],
      [1, 2, 3],
    ]);
  });

  test('that fills in its argument is still refreshed for a new version', async () => {
    let version = 1;
    const load = (query) => {
      query.limit ??= 10;
      return version;
    };
    const cached = swr(load, { background: false, version: { check: () => version, every: 10 } });
    await cached({});
    version = 2;
    await advance(10);
    expect(await cached({})).toBe(2);
  });
});

describe('under the key option, with arguments that no longer give the key', () => {
  const key = (query) => query.page;

  test('the result goes to that caller alone, and the others load with their own', async () => {
    const fn = lateReader();
    const cached = swr(fn, { key, onError() {} });
    const query = { page: 1 };
    const calls = [cached(query), cached({ page: 1 }), cached({ page: 1 })];
    query.page = 2;
    expect(await Promise.all(calls)).toEqual([2, 1, 1]);
    expect([cached.peek({ page: 1 }).value, fn.mock.calls.length]).toEqual([1, 3]);
  });

  test('a caller under softTimeout takes the stale value', async () => {
    const cached = swr(lateReader(), { key, staleAfter: 0, softTimeout: Infinity, onError() {} });
    await cached.set([{ page: 1 }], 'old');
    const query = { page: 1 };
    const calls = [cached(query), cached({ page: 1 })];
    query.page = 2;
    expect([...(await Promise.all(calls)), cached.peek({ page: 1 }).value]).toEqual(['old', 'old', 'old']);
  });

  test('the caller who started a refresh under softTimeout gets its result, if the stale value has gone', async () => {
    const { cached, loads } = setup({ key, staleAfter: 0, softTimeout: Infinity });
    await cached.set([{ page: 1 }], 'old');
    const call = cached({ page: 1 });
    await cached.clear();
    loads[0].args[0].page++;
    await loads[0].resolve('new');
    expect([await call, loads.length]).toEqual(['new', 1]);
  });

  test('a queued refresh is dropped, with a warning', async () => {
    const { cached, loads, errors } = setup({ key, staleAfter: 0 });
    const query = { page: 1 };
    cached.set([query], 'old');
    cached(query);
    query.page = 2;
    await cached.idle();
    expect(loads).toEqual([]);
    expect(errors.map(({ error }) => error.message)).toEqual([
      expect.stringMatching(/refresh was dropped.*new object/),
    ]);
  });

  test('a new version drops the entry that it cannot refresh', async () => {
    let version = 1;
    const cached = swr(() => version, { key, background: false, version: { check: () => version, every: 10 } });
    const query = { page: 1 };
    await cached(query);
    query.page = version = 2;
    await advance(10);
    expect(await cached({ page: 1 })).toBe(2);
  });

  test.each([{}, { name: 'pages', store: kvStore(new Map()) }])(
    'after an await, the waiting callers load side by side, with a warning (%#)',
    async (options) => {
      const { cached, loads, errors } = setup({ key: JSON.stringify, ...options });
      const calls = range(3000).map(() => cached({ page: 1 }));
      await flush();
      loads[0].args[0].limit = 10;
      await loads[0].resolve('first');
      expect(loads).toHaveLength(3000);
      for (const load of loads) load.args[0].limit = 10;
      await Promise.all(loads.map((load, index) => load.resolve(index)));
      expect(new Set(await Promise.all(calls)).size).toBe(3000);
      expect(cached.stats()).toMatchObject({ entries: 0, unkept: 3000, joined: 0, active: 0 });
      expect(errors.map(({ error }) => error.message)).toEqual([expect.stringMatching(/changed during a load.*copy/)]);
    },
  );

  test('a failure goes to that caller alone, and is not retried', async () => {
    const { cached, loads } = setup({ key, retry: 1, errorExpireAfter: '1h' });
    const query = { page: 1 };
    const calls = Promise.allSettled([cached(query), cached({ page: 1 })]);
    query.page = 2;
    await loads[0].reject('no page 2');
    await loads[1].resolve('page 1');
    expect(await calls).toMatchObject([{ reason: 'no page 2' }, { value: 'page 1' }]);
  });

  test.each([
    [
      'batched',
      (load) =>
        swr(
          batched((queries) => queries.map(load)),
          { key },
        ),
      0,
    ],
    ['maxLoads', (load) => swr(load, { key, maxLoads: 1 }), 1],
    ['a store', (load) => swr(load, { key, name: 'pages', store: kvStore(new Map()) }), 0],
  ])('the function does not run with them, if the load had to wait for %s', async (_, wrap, startedAtOnce) => {
    const load = vi.fn(key);
    const cached = wrap(load);
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    const query = {};
    const calls = [1, 2, 3].map((page) => cached(Object.assign(query, { page })));
    const joined = cached({ page: 2 });
    const refusal = { reason: { name: 'TypeError', message: expect.stringContaining('arguments changed') } };
    expect(await Promise.allSettled(calls)).toMatchObject([
      startedAtOnce ? { value: 1 } : refusal,
      refusal,
      { value: 3 },
    ]);
    expect([await joined, load.mock.calls.length]).toEqual([2, 2 + startedAtOnce]);
  });

  test('a batch of which no id may run is not sent', async () => {
    const load = vi.fn();
    const cached = swr(batched(load), { key, maxLoads: 1 });
    const query = { page: 1 };
    const call = cached(query);
    query.page = 2;
    await expect(call).rejects.toThrow(TypeError);
    expect([load.mock.calls, cached.stats()]).toMatchObject([[], { loads: 0, active: 0, queued: 0 }]);
  });

  test('a retry does not run with them', async () => {
    const { cached, loads } = setup({ key, retry: 1 });
    const query = { page: 1 };
    const call = cached(query);
    await loads[0].reject('down');
    query.page = 2;
    await advance(100);
    await expect(call).rejects.toThrow(TypeError);
    expect(loads).toHaveLength(1);
  });
});

describe('under the key option, a function that changes its argument before its first await', () => {
  const options = { key: JSON.stringify, tags: (_, { shop }) => [shop], expireAfter: () => '1h', retry: 1 };
  function fillIn(query) {
    query.limit ??= 10;
    return query.limit;
  }

  test.each([
    ['alone', fillIn],
    ['in a batch', batched((queries) => queries.map(fillIn))],
  ])('runs once for all its callers, and is cached: %s', async (_, fn) => {
    const cached = swr(fn, options);
    expect(await Promise.all(range(50).map(() => cached({ shop: 'a' })))).toEqual(range(50).map(() => 10));
    expect(cached.stats()).toMatchObject({ loads: 1, entries: 1, unkept: 0 });
    await cached.invalidateTag('a');
    expect(cached.peek({ shop: 'a' })).toBeUndefined();
  });

  test('is retried, but not cached, since the retry may be for another key', async () => {
    let failures = 2;
    async function translate(query) {
      const { language = 'en' } = query;
      delete query.language;
      if (failures-- > 0) throw new Error('down');
      return language;
    }
    const cached = swr(translate, { ...options, retry: 2, onError() {} });
    const call = cached({ shop: 'a', language: 'fr' });
    await advance(300);
    await call;
    expect(cached.stats()).toMatchObject({ entries: 0, unkept: 1, errors: 0 });
    expect(await cached({ shop: 'a', language: 'fr' })).toBe('fr');
  });
});

test.each([
  ['a primitive', 1],
  ['an object', { id: 1 }],
])('a key function that is not pure fails no call with %s, and is warned of', async (_, argument) => {
  let count = 0;
  const { cached, loads, errors } = setup({ key: () => count++, retry: 1 });
  const call = cached(argument);
  await loads[0].reject('down');
  await advance(100);
  await loads[1].resolve('v');
  expect([await call, cached.stats()]).toMatchObject(['v', { entries: 0, unkept: 1 }]);
  expect(errors.map(({ error }) => error.message)).toEqual([expect.stringContaining('make key pure')]);
});
