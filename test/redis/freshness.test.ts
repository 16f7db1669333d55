import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { range } from '../support/origin.js';
import { eventually } from './support/fleet.js';
import { openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

describe.skipIf(!hasRedis)('four stores on one Redis', () => {
  const server = useEmptyRedis();

  /** Each holds the first token. */
  async function startFleet(options, loadTime = 200) {
    const origin = { issued: 0 };
    const stores = await Promise.all(range(4).map(() => openStore('ioredis', server, { timeout: '5s' })));
    const fleet = stores.map(({ wrap }) => wrap(() => sleep(loadTime, ++origin.issued), options).cached);
    expect(await Promise.all(fleet.map((cached) => cached()))).toEqual([1, 1, 1, 1]);
    return { origin, fleet };
  }

  test('share one load when each calls refresh', async () => {
    const { fleet } = await startFleet();
    for (const token of [2, 3]) {
      await eventually(async () =>
        expect(await Promise.all(fleet.map((cached) => cached()))).toEqual(Array(4).fill(token - 1)),
      );
      expect(await Promise.all(fleet.map((cached) => cached.refresh()))).toEqual(Array(4).fill(token));
    }
  });

  test('all drop the bad value when one calls refresh', async () => {
    const { origin, fleet } = await startFleet();
    await fleet[0].refresh();
    await eventually(async () => expect(await Promise.all(fleet.map((cached) => cached()))).toEqual([2, 2, 2, 2]));
    expect(origin.issued).toBe(2);
  });

  test('all replace a value whose update has failed', async () => {
    const origin = { row: 'old' };
    const stores = await Promise.all(range(4).map(() => openStore('ioredis', server)));
    const load = () => origin.row ?? Promise.reject(new Error('down'));
    const [writer, ...others] = stores.map(({ wrap }) => wrap(load, { staleAfter: '1h' }).cached);
    for (const cached of [writer, others[0]]) await cached();
    origin.row = undefined;
    await expect(writer.update()).rejects.toThrow('down');
    expect(await others[1].withStatus()).toMatchObject({ value: 'old', status: 'stale' });
    origin.row = 'new';
    const fleet = [writer, ...others];
    await eventually(async () =>
      expect(await Promise.all(fleet.map((cached) => cached()))).toEqual(Array(4).fill('new')),
    );
  });

  test.each(['refresh', 'update'])('all drop a value once the retry of a failed %s has replaced it', async (helper) => {
    const stores = await Promise.all(range(2).map(() => openStore('ioredis', server)));
    const [{ cached, fn }, other] = stores.map(({ wrap }) => wrap(() => 'bad', { background: false }));
    await cached().then(() => other.cached());
    fn.mockRejectedValueOnce(new Error('down')).mockResolvedValue('new');
    await expect(cached[helper]()).rejects.toThrow('down');
    await eventually(async () => expect([await cached(), await other.cached()]).toEqual(['new', 'new']));
  });

  test('keep a key warm with one load', async () => {
    const { origin, fleet } = await startFleet({ staleAfter: (token) => (token === 1 ? 1500 : '1h'), keepWarm: '1h' });
    await eventually(() => expect(fleet.map((cached) => cached.peek().value)).toEqual([2, 2, 2, 2]));
    expect(origin.issued).toBe(2);
  });
});
