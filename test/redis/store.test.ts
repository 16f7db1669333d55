import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { createClientPool } from 'redis';
import { createClientPool as createClientPool5 } from 'redis5';
import { swr } from 'swr-memo';
import { redisStore } from 'swr-memo/redis';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createOrigin, range } from '../support/origin.js';
import { runScript } from '../support/script.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { keysIn, openStore, scriptRuns, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

test.each([
  [[{}], /first argument of redisStore must be an ioredis or node-redis client/],
  [[undefined, { ttl: 1 }], /unknown option ttl; use prefix, timeout, lease, serializer/],
  [[undefined, { lease: Infinity }], /lease must be a finite duration/],
  [[undefined, { timeout: 0 }], /timeout must be a duration above 0/],
  [[undefined, { prefix: 'a{}' }], /prefix must be text without {}/],
  [[undefined, { partitions: 0 }], /partitions must be a whole number from 1 to 256/],
  [[undefined, { partitions: 2, prefix: '{app}:' }], /with partitions, the prefix must be free of braces/],
  [[undefined, { serializer: {} }], /serializer must be an object with stringify and parse/],
])('redisStore refuses %j', ([client, options], message) => {
  expect(() => redisStore(client ?? new Redis({ lazyConnect: true }), options)).toThrow(message);
});

test.each([createClientPool, createClientPool5])(
  'redisStore names a pool, and what to give it instead',
  (createPool) => {
    expect(() => redisStore(createPool())).toThrow(/a pool from createClientPool\(\).*createClient\(\)/);
  },
);

test('a server that accepts connections and never answers costs one timeout', async () => {
  const silent = createServer((socket) => socket.resume());
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  const client = new Redis(silent.address().port, '127.0.0.1');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const store = redisStore(client);
  onTestFinished(async () => {
    vi.useRealTimers();
    await store.close();
    client.disconnect();
    silent.close();
  });
  const onError = vi.fn();
  const cached = swr((id) => id, { name: 'n', store, onError });
  const first = cached(1);
  await vi.advanceTimersByTimeAsync(250);
  expect([await first, await cached(2)]).toEqual([1, 2]);
  expect(onError.mock.calls).toMatchObject([
    [{ source: 'store', error: { message: expect.stringContaining('250 ms') } }],
  ]);
});

describe.skipIf(!hasRedis).each(CLIENTS_UNDER_TEST)('with %s', (kind) => {
  const server = useEmptyRedis();
  const open = (options) => openStore(kind, server, options);
  const keys = (pattern) => keysIn(server, pattern);

  test('a miss that Redis can answer is one command, and a fresh hit none', async () => {
    const { wrap } = await open();
    await wrap().cached(1);
    const { cached, fn } = wrap();
    const before = scriptRuns(server);
    for (const _ of range(10)) expect(await cached(1)).toBe('loaded');
    expect(scriptRuns(server) - before).toBe(1);
    expect(fn).not.toHaveBeenCalled();
  });

  test('one subscriber serves many wrappers, and close() ends only that', async () => {
    const { client, store, wrap } = await open();
    const wrappers = range(5).map((index) => wrap(undefined, { name: `name${index}` }).cached);
    await Promise.all(wrappers.map((cached) => cached(1)));
    const subscribers = () => server.cli('pubsub', 'numsub', 'swr-memo:changes:0').split('\n')[1];
    expect(subscribers()).toBe('1');
    await store.close();
    await eventually(() => expect(subscribers()).toBe('0'));
    expect([await client.ping(), await wrappers[0](2)]).toEqual(['PONG', 'loaded']);
    await expect(wrappers[0].invalidate(1)).rejects.toThrow('the store is closed');
  });

  test('a wrapper is collected, and the process exits, without close()', async () => {
    const output = await runScript(`
      import { redisStore } from 'swr-memo/redis';
      import { connect } from './test/redis/support/clients.js';
      const { client, end } = await connect('${kind}', { port: ${server.port} });
      const store = redisStore(client);
      const value = new WeakRef(await swr(() => ({}), { name: 'n', store })());
      await collect();
      console.log(value.deref());
      end();
    `);
    expect(output).toBe('undefined');
  });

  test("a settled call or write does not keep its caller's context alive", async () => {
    const output = await runScript(`
      import { redisStore } from 'swr-memo/redis';
      import { connect } from './test/redis/support/clients.js';
      const { client, end } = await connect('${kind}', { port: ${server.port} });
      const cached = swr(() => 'v', { name: 'n', store: redisStore(client) });
      const context = new AsyncLocalStorage();
      const held = new WeakRef({});
      await context.run(held.deref(), () => cached(1).then(() => cached.set([2], 'v')));
      // The client keeps its latest command.
      await client.ping();
      await collect();
      console.log(held.deref(), cached.stats().entries);
      end();
    `);
    expect(output).toBe('undefined 2');
  });

  test.each([
    ['a database', { clientOptions: { database: 3 } }, 3, 'swr-memo:'],
    ['a prefix', { prefix: 'other:' }, 0, 'other:'],
    ...(kind === 'redis5' ? [] : [["a client's prefix", { clientOptions: { keyPrefix: 'app:' } }, 0, 'app:swr-memo:']]),
  ])('%s keeps fleets apart', async (_, options, database, prefix) => {
    const [outsider, first, second] = [await open(), await open(options), await open(options)].map(({ wrap }) =>
      wrap(),
    );
    await outsider.cached.set([1], 'outside');
    await first.cached(1);
    await second.cached(1);
    expect([first.fn.mock.calls.length, second.fn.mock.calls.length]).toEqual([1, 0]);
    expect(server.cli('-n', database, 'exists', `${prefix}{users}:meta`)).toBe('1');
    await first.cached.clear();
    await eventually(() => expect(second.cached.peek(1)).toBeUndefined());
    expect(outsider.cached.peek(1).value).toBe('outside');
  });

  test('every key expires by itself', async () => {
    const { cached } = (await open()).wrap((id) => (id === 'hung' ? new Promise(() => {}) : id), { tags: () => ['t'] });
    cached('hung');
    await cached(1);
    await cached.invalidateTag('other');
    expect(keys().map((key) => Number(server.cli('pttl', key)) > 0)).toEqual([true, true, true, true]);
  });

  test('writes that are not awaited take effect in order, also when the script is lost', async () => {
    const { wrap } = await open();
    const { cached } = wrap(() => 'updated');
    for (const round of range(2)) {
      server.cli('script', 'flush');
      await Promise.all([cached.set([round], 'first'), cached.update(round), cached.set([round], 'last')]);
      expect([await cached(round), await wrap().cached(round)]).toEqual(['last', 'last']);
    }
  });

  test('a stale record is served at once and refreshed, or waited on under softTimeout', async () => {
    const { wrap } = await open();
    const writer = wrap(() => 'old', { staleAfter: 0 }).cached;
    await Promise.all([writer(1), writer(2)]);
    const { cached } = wrap();
    expect(await cached.withStatus(1)).toMatchObject({ value: 'old', status: 'stale' });
    await cached.idle();
    expect(await wrap(() => 'not loaded').cached(1)).toBe('loaded');
    expect(await wrap(undefined, { softTimeout: Infinity }).cached(2)).toBe('loaded');
  });

  test('an error that means "gone" removes the value everywhere', async () => {
    const { wrap } = await open();
    const other = wrap().cached;
    await other(1);
    await expect(wrap(() => Promise.reject('gone'), { staleIfError: false }).cached.update(1)).rejects.toBe('gone');
    await eventually(() => expect(other.peek(1)).toBeUndefined());
    expect(keys('*record*')).toEqual([]);
  });

  test('a caller waits for another process no longer than its own load could take', async () => {
    const { wrap } = await open();
    const holder = wrap(() => new Promise(() => {}));
    holder.cached(1);
    await eventually(() => expect(holder.fn).toHaveBeenCalled());
    expect(await wrap(undefined, { timeout: 50 }).cached(1)).toBe('loaded');
  });

  test('close() gives up the lease of an aborted refresh', async () => {
    const { cached, fn } = (await open()).wrap(() => new Promise(() => {}), { staleAfter: 0 });
    await cached.set([1], 'old');
    await cached(1);
    await eventually(() => expect(fn).toHaveBeenCalled());
    await cached.close();
    await vi.waitFor(() => expect(keys('*lease*')).toEqual([]), 2000);
  });

  test('arguments compared by identity are rejected, and those changed before the load are copied', async () => {
    const { cached, fn } = (await open()).wrap();
    await expect(cached(new (class Session {})())).rejects.toThrow(/identity.*key option/);
    const query = { page: 1 };
    const call = cached(query);
    query.page = 2;
    expect([await call, await cached({ page: 1 })]).toEqual(['loaded', 'loaded']);
    expect(fn.mock.calls).toEqual([[{ page: 1 }]]);
  });

  describe('tags', () => {
    const options = { tags: (value) => [value] };

    test('that a running load does not carry leave it alone', async () => {
      const { wrap } = await open();
      const { fn, loads } = createOrigin();
      const call = wrap(fn, options).cached(1);
      await eventually(() => expect(loads).toHaveLength(1));
      await wrap().cached.invalidateTag('other');
      await loads[0].resolve('v');
      expect([await call, await wrap().cached(1)]).toEqual(['v', 'v']);
    });

    test.each([
      ['evicted', () => server.cli('del', 'swr-memo:{users}:tags')],
      ['pushed out by 50,000 others', (cached) => cached.invalidateTag(...range(50_000).map(String))],
    ])('stay invalidated when the note of it is %s', async (_, lose) => {
      const { wrap } = await open({ timeout: 10_000 });
      const { cached } = wrap(undefined, options);
      await cached.set([1], 'old');
      await cached.invalidateTag('old');
      await lose(cached);
      await cached.invalidateTag('later');
      expect(await cached(1)).toBe('loaded');
      expect(Number(server.cli('zcard', 'swr-memo:{users}:tags'))).toBeLessThanOrEqual(50_000);
    });
  });

  describe('version', () => {
    test('a change is one load for the fleet', async () => {
      const { wrap } = await open();
      let version = 1;
      const load = vi.fn(() => `v${version}`);
      const wrappers = range(3).map(() => wrap(load, { version: { check: () => version, every: 20 } }).cached);
      for (const cached of wrappers) expect(await cached(1)).toBe('v1');
      version = 2;
      await eventually(() => expect(wrappers.map((cached) => cached.peek(1)?.value)).toEqual(['v2', 'v2', 'v2']));
      expect(load).toHaveBeenCalledTimes(2);
    });

    test('a process that starts after a change does not keep the old records', async () => {
      const { wrap } = await open();
      const wrapAt = (version) => wrap(() => `v${version}`, { version: { check: () => version, every: '1h' } }).cached;
      const before = wrapAt(1);
      await before(1);
      await before.close();
      const after = wrapAt(2);
      await eventually(async () => expect(await after(1)).toBe('v2'));
    });
  });

  test('too many invalidations in an outage clear the name', async () => {
    const { wrap } = await open({ timeout: 200 });
    const { cached } = wrap();
    await cached.set(['untouched'], 'old');
    server.freeze();
    const results = await Promise.allSettled(range(1100).map((id) => cached.invalidate(id))).finally(server.thaw);
    expect(new Set(results.map(({ status }) => status))).toEqual(new Set(['rejected']));
    await eventually(async () => expect(await wrap().cached('untouched')).toBe('loaded'));
  });
});
