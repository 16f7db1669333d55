import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { createOrigin, range } from '../support/origin.js';
import { CLIENTS, CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { keysIn, openStore, scriptRuns, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

const HOUR = 3_600_000;

describe.skipIf(!hasRedis)('a reader judges a record by its own options', () => {
  const server = useEmptyRedis();
  const openFleet = () => Promise.all(CLIENTS.map((kind) => openStore(kind, server)));

  /** Makes every record look as if it had been stored two hours ago. */
  function ageRecords() {
    for (const key of keysIn(server, '*record*')) server.cli('hincrby', key, 'storedAt', -2 * HOUR);
  }

  describe.each(CLIENTS_UNDER_TEST)('with %s', (kind) => {
    test('a record is a miss once it is older than expireAfter, through either script', async () => {
      const { wrap } = await openStore(kind, server);
      const writer = wrap(() => 'old').cached;
      await Promise.all([writer(1), writer(2)]);
      ageRecords();
      await writer(3);
      const { cached, errors } = wrap(() => 'new', { expireAfter: '1h' });
      // After a lone miss has found a record, the next one tries the short script.
      expect([await cached(1), await cached(3), await cached(2), errors]).toEqual(['new', 'old', 'new', []]);
      expect(await wrap().cached(1)).toBe('new');
    });

    test('a record that lacks a tag is a miss, and one with more tags is not, through either script', async () => {
      const { wrap } = await openStore(kind, server);
      const writer = wrap(() => 'old', { tags: (_value, key) => (key < 3 ? ['a', 'b', 'c'] : ['a']) }).cached;
      await Promise.all(range(5).map((key) => writer(key)));
      const { cached } = wrap(() => 'new', { tags: () => ['c', 'a'] });
      const values = [];
      for (const key of [4, 0, 1, 2, 3]) values.push(await cached(key));
      expect(values).toEqual(['new', 'old', 'old', 'old', 'new']);
    });
  });

  test('deadlines are shortened, counted from when the record was stored, and never lengthened', async () => {
    const { wrap } = await openStore('ioredis', server);
    await wrap(undefined, { staleAfter: '1h', expireAfter: '9h' }).cached(1);
    const { storedAt, staleAt, expiresAt } = await wrap(undefined, {
      staleAfter: '2h',
      expireAfter: '3h',
    }).cached.withStatus(1);
    expect((staleAt - storedAt) / HOUR).toBeCloseTo(1, 2);
    expect(expiresAt - storedAt).toBe(3 * HOUR);
  });

  test('a record keeps its own deadlines only if set was given lifetimes', async () => {
    const { wrap } = await openStore('ioredis', server);
    const writer = wrap().cached;
    await Promise.all([writer.set([1], 'old', { expireAfter: '1d' }), writer.set([2], 'old')]);
    ageRecords();
    const { cached } = wrap(() => 'new', { expireAfter: '1h' });
    expect([await cached(1), await cached(2)]).toEqual(['old', 'new']);
  });

  test('a tag that a release adds reaches the records from before it', async () => {
    const { wrap } = await openStore('redis', server);
    await wrap(() => 'old').cached(1);
    const { cached } = wrap(() => 'new', { tags: () => ['t'] });
    await cached.invalidateTag('t');
    expect(await cached(1)).toBe('new');
  });

  test.each([
    ['has expired', { expireAfter: '1h' }],
    ['lacks a tag', { tags: () => ['t'] }],
    ['is stale', { staleAfter: '1h' }],
    ['is always stale', { staleAfter: 0 }],
  ])('the fleet loads a record that %s once', async (_, options) => {
    const fleet = await openFleet();
    await fleet[0].wrap(() => 'old').cached(1);
    ageRecords();
    const { fn, loads } = createOrigin();
    const wrappers = fleet.map(({ wrap }) => wrap(fn, options).cached);
    const before = scriptRuns(server);
    const calls = wrappers.map((cached) => cached(1));
    await eventually(() => expect(scriptRuns(server) - before).toBeGreaterThanOrEqual(2 * fleet.length));
    await eventually(() => expect(loads).toHaveLength(1));
    await sleep(300);
    await loads[0].resolve('new');
    await Promise.all([...calls, ...wrappers.map((cached) => cached.idle())]);
    expect([wrappers.map((cached) => cached.peek(1).value), loads.length]).toEqual([fleet.map(() => 'new'), 1]);
  });

  test('a record that is stale for the reader is served, and stays if its refresh fails', async () => {
    const { wrap } = await openStore('ioredis', server);
    await wrap(() => 'old').cached(1);
    ageRecords();
    const { cached, fn } = wrap(() => Promise.reject(new Error('down')), { staleAfter: '1h' });
    expect(await cached.withStatus(1)).toMatchObject({ value: 'old', status: 'stale' });
    await cached.idle();
    expect([fn.mock.calls.length, await wrap().cached(1)]).toEqual([1, 'old']);
  });

  test('two releases that reject each other’s records load a key once each', async () => {
    const fleet = await openFleet();
    await fleet[0].wrap(() => 'untagged').cached(1);
    const { fn, loads } = createOrigin();
    const blue = fleet[0].wrap(fn, { tags: () => ['blue'] }).cached(1);
    await eventually(() => expect(loads).toHaveLength(1));
    const loadGreen = vi.fn(() => sleep(50, 'green'));
    const green = fleet.slice(1).map(({ wrap }) => wrap(loadGreen, { tags: () => ['green'] }).cached(1));
    await sleep(200);
    await loads[0].resolve('blue');
    expect(await Promise.all([blue, ...green])).toEqual(['blue', 'green', 'green', 'green']);
    expect(loadGreen).toHaveBeenCalledTimes(1);
  });

  test('tags that never repeat cost each process one load, and no call hangs', async () => {
    let count = 0;
    const wrappers = (await openFleet()).flatMap(({ wrap }) =>
      range(3).map(() => wrap(undefined, { tags: () => [`${count++}`] })),
    );
    await Promise.all(wrappers.map(({ cached }) => cached(1)));
    expect(wrappers.map(({ fn }) => fn.mock.calls.length)).toEqual(wrappers.map(() => 1));
  });
});
