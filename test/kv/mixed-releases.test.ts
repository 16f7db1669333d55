import * as core from 'swr-memo';
import * as kv from 'swr-memo/kv';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { calls } from '../redis/records/calls.js';
import { buildRelease, hasCommit, PREDATES_READER_OPTIONS, RELEASES } from '../redis/support/release.js';
import { advance, createOrigin, flush, jump, START, useFakeTime } from '../support/origin.js';

/** The first release has no kvStore. */
const KV_RELEASES = RELEASES.slice(1);

// The clock of each build never goes back, so each test begins later than the one before it.
let hours = 0;

describe.skipIf(!KV_RELEASES.every(hasCommit)).each(KV_RELEASES)('beside release %s', (release) => {
  const builds = { current: { ...core, ...kv } };
  beforeAll(async () => {
    builds.released = await import(await buildRelease(release));
  });
  useFakeTime();

  let data;
  beforeEach(() => {
    data = new Map();
    jump(++hours * 3_600_000);
  });

  function start(build, fn = () => 'new', options = {}) {
    const { swr, kvStore } = builds[build];
    jump(1);
    return swr(fn, { name: 'users', store: kvStore(data), tags: () => ['tag'], ...options });
  }

  describe.each([
    ['released', 'current'],
    ['current', 'released'],
  ])('what the %s build does, the %s build sees:', (one, other) => {
    test('values, with their types and deadlines', async () => {
      for (const { args, value } of calls) await start(one, () => value, { expireAfter: '1m' })(...args);
      const reader = start(other);
      for (const { args, value } of calls) expect(await reader(...args)).toStrictEqual(value);
      const { storedAt, expiresAt } = reader.peek(42);
      expect([storedAt > START, expiresAt - storedAt]).toEqual([true, 60_000]);
    });

    test('versions', async () => {
      const at = (version) => ({ version: { check: () => version, every: '1h' } });
      await start(one, () => flush().then(() => 'old'), at(1))('k');
      expect([await start(other, undefined, at(1))('k'), await start(other, undefined, at(2))('k')]).toEqual([
        'old',
        'new',
      ]);
    });

    test('markStale', async () => {
      await start(other, () => 'old')('k');
      await start(one).markStale('k');
      expect(await start(other).withStatus('k')).toMatchObject({ value: 'old', status: 'stale' });
    });

    const writes = { invalidate: ['k'], invalidateTag: ['tag'], clear: [], set: [['k'], 'new'], update: ['k'] };
    test.each(Object.entries(writes))('%s, for a record and for a running load', async (method, args) => {
      await start(other, () => 'old')('k');
      await start(one)[method](...args);
      expect(await start(other)('k')).toBe('new');

      data.clear();
      const { fn, loads } = createOrigin();
      start(other, fn)('k');
      await flush();
      await start(one)[method](...args);
      await loads[0].resolve('outdated');
      expect([await start(one)('k'), await start(other)('k')]).toEqual(['new', 'new']);
    });

    test.each([
      ['clear', ':epoch'],
      ['invalidateTag', ':tag-'],
    ])('%s, though its marker is lost', async (method, marker) => {
      await start(other, () => 'old')('k');
      await start(one)[method]('tag');
      data.delete([...data.keys()].find((key) => key.includes(marker)));
      await start(other)('creates the marker');
      expect(await start(other)('k')).toBe('new');
    });
  });

  describe.each([
    ['current', 'current'],
    ['current', 'released'],
    ['released', 'current'],
  ])('with an update by the %s build, and then one by the %s', (...writers) => {
    /** The backend holds 'before', and both updates are loading. One build has one wrapper for both. */
    async function overlap() {
      await start('released', () => 'before')('k');
      const { fn, loads } = createOrigin();
      const by = { current: start('current', fn), released: start('released', fn) };
      for (const writer of writers) {
        jump(1);
        by[writer].update('k').catch(() => {});
        await flush();
      }
      return loads;
    }

    /** What a process that starts now gets, in each build. Its own load fails, so that it stores nothing. */
    async function expectServed(...values) {
      for (const build of ['released', 'current']) {
        const reader = start(build, () => Promise.reject('a miss'), { onError() {} });
        expect([...values, 'a miss']).toContain(await reader('k').catch(String));
      }
    }

    test.each([
      ['first', 'second'],
      ['second', 'first'],
    ])("the second's value wins when the %s ends before the %s", async (...order) => {
      const [first, second] = await overlap();
      for (const name of order) await { first, second }[name].resolve(name);
      await expectServed('second');
    });

    // A release makes no such promise for its own update.
    test.runIf(writers[0] === 'current')('the value from before both goes, though the second fails', async () => {
      const [first, second] = await overlap();
      await first.resolve('first');
      await expectServed('first');
      await second.reject(new Error('failure'));
      await expectServed('first');
    });

    const voiding = { invalidate: ['k'], invalidateTag: ['tag'], clear: [], set: [['k'], 'set'] };
    test.each(['released', 'current'].flatMap((build) => Object.keys(voiding).map((method) => [method, build])))(
      'neither is stored after %s by the %s build',
      async (method, build) => {
        const loads = await overlap();
        await start(build)[method](...voiding[method]);
        for (const load of loads) {
          await load.resolve('outdated');
          await expectServed('set');
        }
      },
    );
  });

  test.runIf(PREDATES_READER_OPTIONS.includes(release))("the release's records keep their own deadlines", async () => {
    await start('released', () => 'old')('k');
    await advance(5000);
    expect(await start('current', undefined, { expireAfter: '1s' })('k')).toBe('old');
  });

  test("the release's records need the reader's tags", async () => {
    await start('released', () => 'old')('k');
    expect(await start('current', undefined, { tags: () => ['added'] })('k')).toBe('new');
  });

  test("prune removes the release's expired records, and leaves the others readable", async () => {
    await start('released', () => 'old', { expireAfter: 100 })('expires');
    await start('released', () => 'old')('stays');
    await advance(100);
    expect([await kv.kvStore(data).prune(), await start('released')('stays')]).toEqual([1, 'old']);
  });
});
