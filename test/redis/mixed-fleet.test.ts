import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, join, openWrappers, startMember, writes } from './support/fleet.js';
import { keysIn } from './support/local.js';
import { buildRelease, hasCommit, PREDATES_READER_OPTIONS, RELEASES } from './support/release.js';
import { hasRedis, startRedis } from './support/server.js';

const storeOptions = { timeout: 2000, lease: 300 };

describe.skipIf(!hasRedis || !RELEASES.every(hasCommit)).each(RELEASES)('a fleet with a process of %s', (release) => {
  let server;
  const members = {};
  beforeAll(async () => {
    server = await startRedis();
    members.old = await startMember({ kind: 'ioredis', server, storeOptions, build: await buildRelease(release) });
    members.new = await startMember({ kind: 'redis', server, storeOptions });
  });
  afterAll(() => {
    for (const member of Object.values(members)) member.stop();
    return server.stop();
  });

  describe.each([
    ['old', 'new'],
    ['new', 'old'],
  ])('from %s to %s', (...order) => {
    const open = (options) =>
      openWrappers(
        order.map((age) => members[age]),
        options,
      );

    test('a value that cannot be serialized ends the wait for it, and clears nothing', async () => {
      const { wrappers, loads, origin, loadNumber } = await open({ unshareable: true });
      origin.value = 'kept';
      await wrappers[1].call('other');
      delete origin.value;
      const first = wrappers[0].call('k');
      await loadNumber(2);
      const second = wrappers[1].call('k');
      await eventually(() =>
        expect(keysIn(server, '*lease*').map((key) => server.cli('hget', key, 'awaited'))).toContain('1'),
      );
      loads[1].resolve('first');
      (await loadNumber(3)).resolve('second');
      expect([await first, await second]).toEqual([{ value: 'first' }, { value: 'second' }]);
      expect(await wrappers[1].peek('other')).toMatchObject({ value: { value: 'kept' } });
    });

    test('records are read, with their types and deadlines, under every kind of key', async () => {
      const { wrappers, loads, origin } = await open({ expireAfter: '1h' });
      origin.value = new Map([[1n, new Date(5)]]);
      const calls = [
        [1],
        ['a', 2],
        [{ b: [new Date(0)], a: new Set([1]) }],
        ['é\ud800'.repeat(20_000)],
        [{ text: 'x'.repeat(20_000) }, 1],
      ];
      for (const args of calls) {
        const [written, read] = [await wrappers[0].withStatus(...args), await wrappers[1].withStatus(...args)];
        expect(read.value).toEqual(origin.value);
        expect(Math.abs(written.expiresAt - read.expiresAt)).toBeLessThan(1000);
      }
      expect(loads).toHaveLength(calls.length);
    });

    test('a lease is honoured for as long as it is renewed', async () => {
      const { wrappers, loads, loadNumber } = await open();
      const first = wrappers[0].call('k');
      const load = await loadNumber(1);
      const second = wrappers[1].call('k');
      await sleep(700);
      load.resolve('v');
      expect([await first, await second, loads.length]).toEqual(['v', 'v', 1]);
    });

    test.each(writes)('%s is heard, and fences a load', async (method, args) => {
      const { wrappers, origin, loadNumber } = await open();
      const early = wrappers[1].call('k');
      const load = await loadNumber(1);
      origin.value = 'new';
      await wrappers[0][method](...args);
      load.resolve('outdated');
      await early;
      await eventually(async () => expect(await wrappers[1].call('k')).toBe('new'));

      origin.value = 'newer';
      await wrappers[0][method](...(method === 'set' ? [['k'], 'newer'] : args));
      await eventually(async () => expect(await wrappers[1].call('k')).toBe('newer'));
      expect([await wrappers[0].errors(), await wrappers[1].errors()]).toEqual([[], []]);
    });
  });

  describe.each([
    ['new', 'new'],
    ['new', 'old'],
    ['old', 'new'],
  ])('with an update by the %s process, and then one by the %s', (...writers) => {
    /** Both processes hold 'before', and both updates are loading. Any further load gives 'later'. */
    async function overlap() {
      const { wrappers, origin, loadNumber } = await openWrappers([members.old, members.new]);
      const by = { old: wrappers[0], new: wrappers[1] };
      await by.old.set(['k'], 'before');
      for (const wrapper of wrappers) expect(await wrapper.call('k')).toBe('before');
      const updates = [];
      for (const writer of writers) {
        const answer = by[writer].update('k');
        const load = await loadNumber(updates.length + 1);
        updates.push({ end: (outcome, result) => Promise.allSettled([answer, load[outcome](result)]) });
      }
      origin.value = 'later';
      const allServe = (...values) =>
        eventually(async () => {
          for (const wrapper of wrappers) expect(values).toContain(await wrapper.call('k'));
        });
      return { by, updates, allServe };
    }

    test("the second's value stays when the first ends last", async () => {
      const { updates, allServe } = await overlap();
      await updates[1].end('resolve', 'second');
      await updates[0].end('resolve', 'first');
      await allServe('second', 'later');
    });

    test("the second's value replaces the first's", async () => {
      const { updates, allServe } = await overlap();
      await updates[0].end('resolve', 'first');
      await updates[1].end('resolve', 'second');
      await allServe('second', 'later');
    });

    // A released process makes no such promise for its own update.
    test.runIf(writers[0] === 'new')('the value from before both goes, though the second fails', async () => {
      const { updates, allServe } = await overlap();
      await updates[0].end('resolve', 'first');
      await updates[1].end('reject', 'failure');
      await allServe('first', 'later');
    });

    const voiding = writes.filter(([method]) => method !== 'update' && method !== 'markStale');
    test.each(['old', 'new'].flatMap((age) => voiding.map(([method, args]) => [method, age, args])))(
      'neither is stored after %s by the %s process',
      async (method, age, args) => {
        const { by, updates, allServe } = await overlap();
        await by[age][method](...args);
        await updates[0].end('resolve', 'first');
        for (const wrapper of Object.values(by)) expect((await wrapper.peek('k'))?.value).not.toBe('first');
        await updates[1].end('resolve', 'second');
        await allServe('new', 'later');
        for (const wrapper of Object.values(by)) expect(['new', 'later']).toContain(await wrapper.call('k'));
      },
    );
  });

  describe('with other options in the new process', () => {
    async function open(oldOptions, newOptions) {
      const old = await openWrappers([members.old], oldOptions);
      const next = await openWrappers([members.new], newOptions, old.name);
      old.origin.value = 'old';
      next.origin.value = 'new';
      return [old.wrappers[0], next.wrappers[0], old.name];
    }

    const testIfEarly = test.runIf(PREDATES_READER_OPTIONS.includes(release));
    testIfEarly("the release's records keep their own deadlines, also where they replace a new one", async () => {
      const [old, next] = await open({ expireAfter: '1h' }, { expireAfter: '1m' });
      await next.call('replaced');
      await Promise.all([old.call('k'), old.update('replaced')]);
      for (const key of ['k', 'replaced']) {
        await eventually(async () => expect(await next.call(key)).toBe('old'));
        const { storedAt, expiresAt } = await next.peek(key);
        expect(Math.round((expiresAt - storedAt) / 60_000)).toBe(60);
      }
    });

    test('a record without the new tag is replaced, and the release reads and invalidates the new one', async () => {
      const [old, next] = await open({ tags: undefined, maxEntries: 1 }, {});
      await old.call('k');
      await old.call('other');
      expect([await next.call('k'), await old.call('k')]).toEqual(['new', 'new']);
      await old.invalidateTag('tag:k');
      await eventually(async () => expect(await next.peek('k')).toBeUndefined());
    });

    test("the release takes over a closed wrapper's load", async () => {
      const closing = await join({ kind: 'ioredis', server, storeOptions: { timeout: 2000, lease: '1h' } });
      const { wrappers, origin, loadNumber } = await openWrappers([closing, members.old]);
      wrappers[0].call('k');
      await loadNumber(1);
      origin.value = 'v';
      const call = wrappers[1].call('k');
      await wrappers[0].close();
      expect(await call).toBe('v');
    });

    test("clear frees the release's long-lived records, though the new process has short lifetimes", async () => {
      const [old, next, name] = await open({}, { expireAfter: '1m' });
      await old.call('k');
      await next.clear();
      await eventually(() => expect(keysIn(server, `*{${name}}:record*`)).toEqual([]));
    });
  });

  test('a process with partitions is told of it, even if it only reads', async () => {
    const partitioned = await join({ kind: 'ioredis', server, storeOptions: { partitions: 4 } });
    const { wrappers, origin } = await openWrappers([partitioned, members.old]);
    origin.value = 'v';
    for (const wrapper of wrappers) await wrapper.call('k');
    await wrappers[0].invalidate('k');
    await eventually(async () =>
      expect(await wrappers[0].errors()).toMatchObject([
        { message: expect.stringContaining('partitions is 4 here, but 1') },
      ]),
    );
  });
});
