import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { byContent, swr } from 'swr-memo';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { advance, flush, jump, range, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

let warnings;
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});
afterEach(() => vi.restoreAllMocks());

class UserFilter {
  active = true;
}
const client = new (class Client {})();
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function repeat(count, call) {
  for (const index of range(count)) await call(index);
}

describe('a warning names the wrapper, the cause and the cure, once, for', () => {
  test('a new instance with every call', async () => {
    const cached = swr(function findUsers() {});
    await repeat(499, () => cached(client, { filter: new UserFilter() }));
    expect(warnings).toEqual([]);
    await repeat(501, () => cached(client, { filter: new UserFilter() }));
    expect(warnings).toEqual([expect.stringMatching(/findUsers: 500 misses.*UserFilter.*byContent/)]);
  });

  test('new instances, after hits on calls that have none', async () => {
    const cached = swr(function findUsers() {}, { key: (filter) => [Symbol.for('users'), filter] });
    await Promise.all([cached('all'), cached('all')]).then(() => cached('all'));
    await repeat(600, () => cached(new UserFilter()));
    expect(warnings).toEqual([expect.stringMatching(/findUsers: 500 misses.*UserFilter/)]);
  });

  test.each([
    ['Buffer', () => ({ file: Buffer.from('hi') })],
    ['UserFilter', () => [{ filters: new Map([['active', new UserFilter()]]) }]],
    ['UserFilter', () => new UserFilter()],
    ['Failure', () => new Set([new (class Failure extends Error {})()])],
  ])('a %s whose class clone: true loses', async (name, make) => {
    const cached = swr((id) => (id < 20 ? undefined : make()), { name: 'files', clone: true });
    await repeat(30, cached);
    expect(warnings).toEqual([expect.stringMatching(`files: clone: true loses the class of a ${name} .*function`)]);
  });

  test('a URL under clone: true, unless the runtime refuses to copy it, as Node does from 22', async () => {
    const url = new URL('https://example.test');
    const cached = swr(() => url, { name: 'links', clone: true });
    const isRefused = await (async () => structuredClone(url))().then(
      () => false,
      () => true,
    );
    if (isRefused) await expect(cached()).rejects.toThrow('the value cannot be copied');
    else await cached();
    expect(warnings).toEqual([expect.stringMatching(isRefused ? 'cannot be copied' : 'loses the class of a URL')]);
  });

  test('an async key, also one that rejects', async () => {
    const cached = swr((id) => id, { name: 'users', key: async (id) => (id ? id : Promise.reject('bad')) });
    await repeat(1000, async (id) => expect(await cached(id)).toBe(id));
    expect(warnings).toEqual([expect.stringMatching(/users: key returns a promise.*synchronous/)]);
  });

  test.each([
    ['an iterator', async function* () {}],
    ['an iterator', function* () {}],
    ['an iterator', () => new Map().entries()],
    ['a stream', () => new ReadableStream()],
    ['a stream', () => Readable.from([])],
    ['a Response', () => new Response('body')],
  ])('%s as the value (%#)', async (what, fn) => {
    await repeat(3, swr(fn, { name: 'feed' }));
    expect(warnings).toEqual([expect.stringMatching(`feed: the value is ${what}.*cache its contents`)]);
  });

  test.each([
    [{ expireAfter: () => new Date(Number.NaN) }, 'expireAfter must be a valid date'],
    [{ tags: () => 'tag' }, 'tags must be an array'],
    [{ maxSize: 1, sizeOf: () => JSON.parse('{') }, 'JSON'],
    [{ staleAfter: () => Promise.reject(Object.create(null)) }, 'staleAfter must be'],
  ])('a failing option with no onError (%o)', async (options, message) => {
    const cached = swr(() => 'v', { name: 'users', ...options });
    await repeat(3, cached);
    expect(warnings).toEqual([expect.stringMatching(`users: a result was not kept.*${message}`)]);
    expect(cached.stats().unkept).toBe(3);
  });

  test('a failing store with no onError', async () => {
    const fail = () => Promise.reject(new Error('no route'));
    const cached = swr(() => 'v', { name: 'users', store: { open: () => ({ claim: fail, write: fail }) } });
    await repeat(3, cached);
    await cached.clear().catch(() => {});
    expect(warnings).toEqual([expect.stringMatching(/users: the store failed: no route/)]);
    expect(cached.stats().storeErrors).toBe(4);
  });

  test('a queue that backs up', async () => {
    const cached = swr(() => sleep(200), { name: 'prices', staleAfter: '1s' });
    for (const _ of range(20)) {
      for (const id of range(1000)) cached(id);
      await advance(500);
    }
    expect(warnings).toEqual([expect.stringMatching(/prices: a refresh queued.*concurrency to about 200 /)]);
  });
});

test('with onError, a warning goes there, as a hook', async () => {
  const { cached, loads, errors } = setup();
  cached('k');
  await loads[0].resolve([].values());
  expect(errors).toMatchObject([
    { source: 'hook', key: 'k', error: { message: expect.stringContaining('only once') } },
  ]);
  expect(warnings).toEqual([]);
});

test('the hook that hears of a value finds the change complete', async () => {
  const removed = [];
  const cached = swr(() => [].values(), {
    staleAfter: 0,
    onError: () => cached.invalidate(),
    onRemove: ({ reason }) => removed.push(reason),
  });
  await cached();
  await flush();
  expect([removed, cached.stats().entries]).toEqual([['invalidated'], 0]);
  await cached.close();
  expect(removed).toHaveLength(1);
});

test('a timeout names the wrapper', async () => {
  const call = swr(() => new Promise(() => {}), { name: 'users', timeout: 5 })();
  await advance(5);
  await expect(call).rejects.toThrow('users timed out after 5 ms');
});

describe('there is no warning for', () => {
  afterEach(() => expect(warnings).toEqual([]));

  test('thousands of cold keys beside one long-lived client', async () => {
    const cached = swr(() => {});
    await repeat(5000, (id) => cached(client, { id }));
    expect(cached.stats().misses).toBe(5000);
  });

  test('instances that are used again, or keyed by content', async () => {
    const [cached, keyed] = [swr(() => {}), swr(() => {}, { key: byContent })];
    await repeat(1000, async () => {
      const filter = new UserFilter();
      await Promise.all([cached(filter), keyed(filter)]);
      await cached(filter);
    });
    expect([cached.stats().hits, keyed.stats().hits]).toEqual([1000, 999]);
  });

  test('instances that are used again after a peek', async () => {
    const cached = swr(() => {});
    await repeat(1000, async () => {
      const filter = new UserFilter();
      await cached(filter);
      cached.peek(filter);
      await cached(filter);
    });
    expect(cached.stats().hits).toBe(1000);
  });

  test('values that can be read again', async () => {
    const page = { next() {}, [Symbol.iterator]: () => [].values() };
    const strict = new Proxy({}, { get: (_, name) => (name === 'then' ? undefined : JSON.parse('{')) });
    const values = [
      [],
      new Map(),
      'text',
      page,
      { next: 2, body: 'a', read: true },
      new Response(),
      new Socket(),
      strict,
    ];
    const cached = swr((index) => values[index]);
    await repeat(values.length, cached);
    expect(cached.stats().entries).toBe(values.length);
  });

  test('a proxy that answers every property, of which no method is called', async () => {
    const method = vi.fn();
    const cached = swr(
      () => new Proxy({}, { get: (_, name) => (name === 'then' ? undefined : method), has: () => true }),
    );
    await cached();
    expect([cached.stats().entries, method.mock.calls]).toEqual([1, []]);
  });

  test('what clone: true copies faithfully, and whatever a clone function does', async () => {
    const value = { at: new Date(), bare: Object.create(null), bytes: Uint8Array.of(1), error: new RangeError('no') };
    Object.assign(value, { cycle: [value, /a/, new Map([[1, new Set([{}])]])] });
    Object.assign(value.error, { detail: {} });
    expect(await swr(() => value, { clone: true })()).toMatchObject({ at: value.at });
    expect(await swr(() => new UserFilter(), { clone: (filter) => ({ ...filter }) })()).toEqual({ active: true });
  });

  test('a failed load, or a result that a lifetime or maxSize keeps out', async () => {
    const cached = swr((size) => size || Promise.reject('down'), {
      expireAfter: (size) => (size === 1 ? 0 : '1h'),
      maxSize: 5,
      sizeOf: (size) => size,
    });
    await Promise.allSettled([0, 1, 6].map((size) => cached(size)));
    expect(cached.stats()).toMatchObject({ entries: 0, unkept: 1 });
  });

  test.each([
    ['is short beside staleAfter', { staleAfter: '1m' }, () => sleep(200)],
    ['an outage causes', { staleAfter: '1s' }, () => sleep(200).then(() => Promise.reject('down'))],
  ])('a wait that %s', async (_, options, fn) => {
    const cached = swr(fn, options);
    for (const id of range(1000)) cached.set([id], 'old');
    await advance(60_000);
    for (const id of range(1000)) cached(id);
    await advance(20_000);
    expect(cached.stats().refreshes).toBe(1000);
  });

  test('a host that freezes before a refresh begins', async () => {
    const cached = swr(() => 'v', { staleAfter: 0 });
    await cached();
    cached();
    jump(60_000);
    await flush();
    expect(cached.stats().refreshes).toBe(1);
  });
});
