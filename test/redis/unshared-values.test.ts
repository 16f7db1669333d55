import { describe, expect, test } from 'vitest';
import { createOrigin, range } from '../support/origin.js';
import { eventually } from './support/fleet.js';
import { messagesOf, openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

class Decimal {}

describe.skipIf(!hasRedis)('six cold stores, whose first load gives a value that cannot be serialized', () => {
  const server = useEmptyRedis();

  /** Resolves once the other five are loading, though none of their loads has ended. */
  async function start() {
    const { fn, loads } = createOrigin();
    const stores = await Promise.all(range(6).map((index) => openStore(index % 2 ? 'redis' : 'ioredis', server)));
    const members = stores.map(({ wrap }) => wrap(fn));
    // A first use waits for the subscription. The write that follows a claim is answered after it.
    await Promise.all(members.map(({ cached }) => cached.invalidate('other')));
    const calls = members.map(({ cached }) => cached(1));
    await Promise.all(members.map(({ cached }) => cached.invalidate('other')));
    await eventually(() => expect(loads).toHaveLength(1));
    await loads[0].resolve({ price: new Decimal() });
    await eventually(() => expect(loads).toHaveLength(6));
    return { members, calls, others: loads.slice(1), loads };
  }

  test('load side by side after it, keep their values, and say why', async () => {
    const { members, calls, others, loads } = await start();
    for (const load of others) await load.resolve({ price: new Decimal() });
    const rows = await Promise.all(calls);
    for (const [index, { cached }] of members.entries()) expect(await cached(1)).toBe(rows[index]);
    expect(loads).toHaveLength(6);
    expect(members.flatMap(({ errors }) => messagesOf(errors))).toContainEqual(
      expect.stringContaining('value.price is an instance of Decimal'),
    );
  });

  test('keep nothing that is invalidated during those loads', async () => {
    const { members, calls, others } = await start();
    await (await openStore('ioredis', server)).wrap().cached.invalidate(1);
    for (const load of others) await load.resolve({ price: new Decimal() });
    await Promise.all(calls);
    await eventually(() => expect(members.filter(({ cached }) => cached.peek(1))).toEqual([]));
  });

  test('share the next value that can be serialized', async () => {
    const { calls, others } = await start();
    for (const load of others) await load.resolve('plain');
    await Promise.all(calls);
    expect(await (await openStore('ioredis', server)).wrap().cached(1)).toBe('plain');
  });
});
