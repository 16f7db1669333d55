import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { range } from '../support/origin.js';
import { CLIENTS, CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { openStore, useEmptyRedis } from './support/local.js';
import { hasRedis, startCluster, startRedis, startSentinel, until } from './support/server.js';

const sees = (cached, keys, value, timeout = 5000) =>
  until(async () => (await Promise.all(keys.map((key) => cached(key)))).every((seen) => seen === value), timeout);

describe.skipIf(!hasRedis)('on a cluster', () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startCluster();
  });
  afterAll(() => cluster.stop());

  test.each(CLIENTS_UNDER_TEST)('with %s, an invalidation wins over a set that met TRYAGAIN', async (kind) => {
    const { wrap } = await openStore(kind, cluster);
    const { cached } = wrap(undefined, { name: kind });
    await cached('k');
    const migration = cluster.migrate(`{${kind}}`);
    migration.move(`swr-memo:{${kind}}:meta`);
    const set = cached.set(['k'], 'old');
    await sleep(30);
    migration.finish();
    await Promise.all([set, cached.invalidate('k')]);
    await sleep(200);
    expect(await wrap(() => 'new', { name: kind }).cached('k')).toBe('new');
  });
});

describe.skipIf(!hasRedis)('a client that sends a command', () => {
  const server = useEmptyRedis();

  /** Holds the next run of the script back, and returns a function that sends it. */
  function intercept(client, { sendNow }) {
    const { evalsha } = client;
    let held;
    client.evalsha = (...args) => {
      client.evalsha = evalsha;
      held = () => client.evalsha(...args);
      return sendNow ? held() : new Promise(() => {});
    };
    return () => held();
  }

  test('after it has timed out cannot undo a later write', async () => {
    const { client, wrap } = await openStore('ioredis', server, { timeout: 100 });
    const { cached } = wrap();
    await cached('k');
    const sendLate = intercept(client, { sendNow: false });
    await expect(cached.set(['k'], 'old')).rejects.toThrow('100 ms');
    await cached.invalidate('k');
    await sendLate();
    expect(await wrap(() => 'new').cached('k')).toBe('new');
  });

  test('later than a lease lasts does not lengthen the lifetimes', async () => {
    const { client, wrap } = await openStore('ioredis', server, { lease: 200 });
    const lifetimes = { staleAfter: '1m', expireAfter: '10m' };
    const { cached } = wrap(undefined, lifetimes);
    await cached('other');
    const { evalsha } = client;
    client.evalsha = (...args) => sleep(500).then(() => evalsha.apply(client, args));
    await cached.set(['k'], 'set');
    client.evalsha = evalsha;
    const original = await cached.withStatus('k');
    const adopted = await wrap(undefined, lifetimes).cached.withStatus('k');
    expect(adopted.value).toBe('set');
    for (const time of ['storedAt', 'staleAt', 'expiresAt']) expect(adopted[time]).toBeLessThanOrEqual(original[time]);
  });

  test('and reads the reply late does not shorten the lifetimes of the next', async () => {
    const { client, wrap } = await openStore('ioredis', server);
    const { cached } = wrap();
    await cached('other');
    const { evalsha } = client;
    client.evalsha = (...args) => evalsha.apply(client, args).then((reply) => sleep(1000, reply));
    await cached.invalidate('other');
    client.evalsha = evalsha;
    const setAt = Date.now();
    await cached.set(['k'], 'set');
    expect((await wrap().cached.withStatus('k')).storedAt).toBeGreaterThan(setAt - 900);
  });

  test("twice cannot undo another process's write", async () => {
    const [{ client, wrap }, other] = await Promise.all(range(2).map(() => openStore('ioredis', server)));
    const { cached } = wrap();
    await cached('k');
    const sendAgain = intercept(client, { sendNow: true });
    await cached.set(['k'], 'old');
    await other.wrap().cached.invalidate('k');
    await sendAgain();
    expect(await other.wrap(() => 'new').cached('k')).toBe('new');
  });
});

describe.skipIf(!hasRedis)('with Sentinel', () => {
  test('every client shares and hears, in its database, and lost writes hold again after a failover', async () => {
    const server = await startSentinel();
    onTestFinished(server.stop);
    const keys = range(200);
    let truth = 'old';
    const clientOptions = { database: 2 };
    const stores = await Promise.all(CLIENTS.map((kind) => openStore(kind, server, { clientOptions })));
    // Each client writes under one name, and reads under all.
    const wrappers = stores.map(({ wrap }) =>
      CLIENTS.map((name) => wrap(() => truth, { name, tags: (_value, key) => [`tag${key}`] })),
    );
    const all = wrappers.flat();
    for (const { cached } of all) await sees(cached, keys, 'old');
    expect(all.flatMap(({ fn }) => fn.mock.calls)).toHaveLength(keys.length * CLIENTS.length);
    const old = server.primary();
    const replica = server.nodes.find((node) => node !== old);
    await until(() => replica.cli('-n', 2, 'dbsize') === old.cli('-n', 2, 'dbsize'));

    // The replica stays connected, and is sent nothing that it can apply before it takes over.
    old.cli('config', 'set', 'requirepass', 'unknown');
    old.cli('-a', 'unknown', '--no-auth-warning', 'client', 'kill', 'type', 'replica');
    truth = 'new';
    for (const [index, own] of wrappers.entries()) {
      const { cached } = own[index];
      await Promise.all(keys.map((key) => (key % 2 ? cached.invalidate(key) : cached.invalidateTag(`tag${key}`))));
    }
    for (const { cached } of all) await eventually(() => expect(cached.stats().entries).toBe(0));
    expect(all.flatMap(({ errors }) => errors)).toEqual([]);
    await old.kill();
    await until(() => server.primary() === replica);
    for (const { client } of stores) await client.ping();

    // A new wrapper has no memory of its own, and so shows what Redis has.
    for (const name of CLIENTS) await sees(stores[0].wrap(() => truth, { name }).cached, keys, 'new');
    for (const { cached } of all) await sees(cached, keys, 'new');
  }, 60_000);

  test.each(['ioredis', 'redis'])('%s hears of writes while the old primary still answers', async (kind) => {
    const server = await startSentinel();
    onTestFinished(server.stop);
    const clientOptions = kind === 'ioredis' ? { failoverDetector: true } : {};
    let truth = 'old';
    const { cached } = (await openStore(kind, server, { clientOptions })).wrap(() => truth);
    await cached('k');
    await server.failOver();
    const writer = (await openStore('ioredis', server.primary())).wrap().cached;
    truth = 'new';
    await writer.invalidate('k');
    await sees(cached, ['k'], 'new', 7000);
    await writer.set(['k'], 'newer');
    await sees(cached, ['k'], 'newer', 1000);
  });
});

describe.skipIf(!hasRedis)('after a restart from a snapshot', () => {
  async function rollBack(write) {
    const server = await startRedis();
    onTestFinished(server.stop);
    let truth = 'old';
    const { wrap } = await openStore('ioredis', server);
    const open = () => wrap(() => truth, { tags: () => ['t'] }).cached;
    const cached = open();
    await Promise.all([cached('k'), cached('other'), cached.invalidate('kept by the snapshot')]);
    await cached('kept by the snapshot');
    server.cli('save');
    truth = 'new';
    await write(cached);
    await server.kill();
    await server.start();
    await until(() => server.cli('pubsub', 'numsub', 'swr-memo:changes:0').endsWith('1'));
    await sleep(100);
    return open();
  }

  test.each([
    ['invalidate', (cached) => cached.invalidate('k')],
    ['set', (cached) => cached.set(['k'], 'new')],
    ['update', (cached) => cached.update('k')],
  ])('a lost %s holds, and nothing else is removed', async (_, write) => {
    const cached = await rollBack(write);
    expect(await Promise.all(['k', 'other', 'kept by the snapshot'].map((key) => cached(key)))).toEqual([
      'new',
      'old',
      'old',
    ]);
  });

  test.each([
    ['clear', (cached) => cached.clear()],
    ['invalidateTag', (cached) => cached.invalidateTag('t')],
    ['write among 60,000', (cached) => Promise.all(['k', ...range(60_000)].map((key) => cached.invalidate(key)))],
  ])('a lost %s holds', async (_, write) => {
    expect(await (await rollBack(write))('k')).toBe('new');
  });
});
