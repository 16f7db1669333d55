import { createCache } from 'cache-manager';
import { Keyv as Keyv6 } from 'keyv';
import { Keyv as Keyv5 } from 'keyv5';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildRelease, hasCommit, RELEASES } from '../redis/support/release.js';
import { loadsOf, range, start } from './support.js';

const RELEASE = RELEASES.at(-1);

const refuse = () => {
  throw new Error('refused');
};

describe.each([
  ['Keyv 5', Keyv5],
  ['Keyv 6', Keyv6],
])('over %s', (_, Keyv) => {
  describe.each([
    ['one tier', (last) => createCache({ stores: [last] })],
    ['two tiers', (last) => createCache({ stores: [new Keyv(), last] })],
    ['nonBlocking', (last) => createCache({ stores: [new Keyv(), last], nonBlocking: true })],
  ])('cache-manager with %s', (_, over) => {
    /** The cache of a process that has just started. Only `data` outlives a process. */
    const open = (data) => over(new Keyv({ store: data }));

    test('rejects a write that is refused', async () => {
      const data = new Map();
      const { cached } = start(open(data));
      await cached(1);
      data.set = refuse;
      await expect(cached.invalidate(1)).rejects.toThrow(/refused|Keyv could not write/);
      delete data.set;
    });

    test('reports a read that is refused, and loses no record by it', async () => {
      const data = new Map();
      await loadsOf(open(data), range(5));
      data.get = refuse;
      const { cached, errors } = start(open(data));
      await cached(0);
      delete data.get;
      expect([errors[0]?.message, await loadsOf(open(data), range(5))]).toEqual([
        expect.stringContaining('refused'),
        0,
      ]);
    });
  });
});

describe.skipIf(!hasCommit(RELEASE))(`beside release ${RELEASE}`, () => {
  let release;
  beforeAll(async () => {
    release = await import(await buildRelease(RELEASE));
  });

  test.each([
    ['its own memory', () => createCache()],
    ['two tiers of Keyv 5', () => createCache({ stores: [new Keyv5(), new Keyv5({ namespace: 'app' })], ttl: 1 })],
    ['two tiers of Keyv 6', () => createCache({ stores: [new Keyv6(), new Keyv6({ namespace: 'app' })], ttl: 1 })],
  ])('what the release has stored through cache-manager with %s still opens', async (_, open) => {
    const cache = open();
    const { cached } = start(cache, { build: release });
    await Promise.all(range(10).map((key) => cached(key)));
    await cached.invalidate(3);
    expect([await loadsOf(cache, [3]), await loadsOf(cache, range(10))]).toEqual([1, 0]);
  });
});
