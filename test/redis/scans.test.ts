import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { range } from '../support/origin.js';
import { eventually, inTheEnd } from './support/fleet.js';
import { openStore, ownRedis, statOf } from './support/local.js';
import { hasRedis } from './support/server.js';

describe.skipIf(!hasRedis)("clear, beside 100,000 keys that are not the store's", () => {
  async function setup(options, storeOptions) {
    const server = await ownRedis('--enable-debug-command', 'yes');
    server.cli('debug', 'populate', 100_000);
    const { wrap } = await openStore('ioredis', server, storeOptions);
    const { cached } = wrap(undefined, options);
    const fill = (prefix) => Promise.all(range(200).map((key) => cached(prefix + key)));
    const records = () => Number(server.cli('eval', "return #redis.call('KEYS', '*record*')", 0));
    return { server, wrap, cached, fill, records };
  }

  test.each([1, 4])('scans nothing if the records expire within an hour, with %i partitions', async (partitions) => {
    const { server, cached, fill } = await setup({ expireAfter: '1h' }, { partitions });
    await fill('a');
    await cached.clear();
    // Coming across a void record starts no scan either.
    await fill('a');
    await sleep(200);
    expect([statOf(server, 'cmdstat_scan:calls'), cached.stats().loads]).toEqual([0, 400]);
  });

  test('frees a long-lived record that was set in the same turn', async () => {
    const { cached, records } = await setup({ expireAfter: '1m' });
    await cached('short');
    await Promise.all([cached.set(['long'], 'v', { expireAfter: '1d' }), cached.clear()]);
    await inTheEnd(() => expect(records()).toBe(0));
  });

  test('frees the records although more clears keep coming, and then stops scanning', async () => {
    const { server, cached, fill, records } = await setup();
    await fill('a');
    let isClearing = true;
    const clears = (async () => {
      while (isClearing) await Promise.all([cached.set(['k'], 'v'), cached.clear(), sleep(20)]);
    })();
    await inTheEnd(() => expect(records()).toBeLessThan(2)).finally(() => {
      isClearing = false;
    });
    await clears;
    await inTheEnd(() => expect(server.cli('hexists', 'swr-memo:{users}:meta', 'cursor')).toBe('0'));
  });

  test('during a scan also frees the records that the scan has passed', async () => {
    const { server, cached, fill, records } = await setup();
    await cached('k');
    await cached.clear();
    await fill('b');
    await eventually(() => expect(statOf(server, 'cmdstat_scan:calls')).toBeGreaterThan(30));
    await cached.clear();
    expect(server.cli('hget', 'swr-memo:{users}:meta', 'rescan')).toBe('1');
    await inTheEnd(() => expect(records()).toBe(0));
  });
});
