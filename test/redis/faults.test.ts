import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { range } from '../support/origin.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually, openWrappers, startMember } from './support/fleet.js';
import { startRelay } from './support/relay.js';
import { hasRedis, startRedis } from './support/server.js';

const LEASE = 600;

describe.skipIf(!hasRedis).each(CLIENTS_UNDER_TEST)('with %s', (kind) => {
  let server;
  beforeEach(async () => {
    server = await startRedis();
  });
  afterEach(() => server.stop());

  async function join(settings) {
    const member = await startMember({ kind, server, storeOptions: { timeout: 500, lease: LEASE }, ...settings });
    onTestFinished(member.stop);
    return member;
  }

  /** Two processes that both hold 'old' for 'k', while the origin has moved on to 'new'. */
  async function warmPair(secondSettings) {
    const fleet = await openWrappers(await Promise.all([join(), join(secondSettings)]));
    fleet.origin.value = 'old';
    for (const wrapper of fleet.wrappers) await wrapper.call('k');
    fleet.origin.value = 'new';
    return fleet;
  }

  const sees = (wrapper, key, value) => eventually(async () => expect(await wrapper.call(key)).toBe(value));

  test('when the holder is killed, another finishes within the lease and a second', async () => {
    const members = await Promise.all([join(), join()]);
    const { wrappers, origin, loadNumber } = await openWrappers(members);
    wrappers[0].call('k');
    await loadNumber(1);
    origin.value = 'v';
    const call = wrappers[1].call('k');
    members[0].signal('SIGKILL');
    expect(await Promise.race([call, sleep(LEASE + 1000)])).toBe('v');
  });

  test('a holder paused past its lease cannot overwrite the newer value', async () => {
    const members = await Promise.all([join(), join(), join()]);
    const { wrappers, origin, loadNumber } = await openWrappers(members);
    const early = wrappers[0].call('k');
    const load = await loadNumber(1);
    members[0].signal('SIGSTOP');
    origin.value = 'newer';
    await wrappers[1].call('k');
    origin.value = 'not to be loaded';
    load.resolve('outdated');
    members[0].signal('SIGCONT');
    expect(await early).toBe('outdated');
    expect([await wrappers[0].call('k'), await wrappers[2].call('k')]).toEqual(['newer', 'newer']);
  });

  test.each([
    ['killed, and restarted empty', () => server.kill(), () => server.start()],
    ['frozen', () => server.freeze(), () => server.thaw()],
  ])('while Redis is %s, calls go on, and invalidations arrive afterwards', async (_, fail, recover) => {
    const { wrappers, loads } = await warmPair();
    const [first, second] = wrappers;
    await fail();
    expect([await second.call('k'), await first.call('cold')]).toEqual(['old', 'new']);
    const reported = (await first.errors()).length;
    // Calls that waited for the timeout again would each report it.
    for (const key of range(20)) expect(await first.call(key)).toBe('new');
    expect((await first.errors()).length).toBeLessThanOrEqual(reported + 1);
    expect(await first.errors()).toContainEqual(expect.objectContaining({ source: 'store' }));
    await expect(first.invalidate('k')).rejects.toThrow();
    expect(await first.call('k')).toBe('new');

    await recover();
    await sees(second, 'k', 'new');
    let key = 100;
    await eventually(async () => {
      const before = loads.length;
      key++;
      for (const wrapper of wrappers) await wrapper.call(key);
      expect(loads.length - before).toBe(1);
    });
    expect([await first.call('k'), await second.call('k')]).toEqual(['new', 'new']);
  });

  test('while Redis is out of memory, calls go on, and every write still reaches the other', async () => {
    const { wrappers, origin } = await warmPair();
    const [first, second] = wrappers;
    const writes = {
      invalidate: ['a'],
      invalidateTag: ['tag:b'],
      markStale: ['c'],
      update: ['d'],
      set: [['e'], 'new'],
    };
    origin.value = 'old';
    for (const key of 'abcde') await second.call(key);
    origin.value = 'new';
    server.cli('config', 'set', 'maxmemory', 1);

    expect(await first.call('cold')).toBe('new');
    expect(await first.errors()).toMatchObject([{ source: 'store', message: expect.stringContaining('OOM') }]);
    for (const [index, [method, args]] of Object.entries(writes).entries()) {
      const write = first[method](...args);
      await (method === 'set' ? expect(write).rejects.toThrow('OOM') : write);
      await sees(second, 'abcde'[index], 'new');
    }
    await first.clear();
    await sees(second, 'k', 'new');
  });

  test.each(['cutSubscriber', 'silenceSubscriber'])(
    'an invalidation missed through %s is made up for',
    async (fault) => {
      const relay = await startRelay(server.port);
      onTestFinished(relay.stop);
      const { wrappers } = await warmPair({ server: { port: relay.port } });
      relay[fault]();
      await wrappers[0].invalidate('k');
      expect(await wrappers[1].call('k')).toBe('old');
      relay.mend();
      await sees(wrappers[1], 'k', 'new');
      expect(await wrappers[1].errors()).toContainEqual(expect.objectContaining({ source: 'store' }));
    },
  );

  test('a new process starts warm with the original deadlines, whatever its clock says', async () => {
    const skews = [3_600_000, 0, -3_600_000];
    const members = await Promise.all(skews.map((skew) => join({ skew })));
    const { wrappers, loads, origin } = await openWrappers(members, { staleAfter: '1m', expireAfter: '10m' });
    origin.value = 'v';
    const original = await wrappers[0].withStatus('k');
    await sleep(600);
    for (const index of [1, 2]) {
      const adopted = await wrappers[index].withStatus('k');
      for (const time of ['storedAt', 'staleAt', 'expiresAt']) {
        const shortenedBy = original[time] - skews[0] - (adopted[time] - skews[index]);
        expect(shortenedBy).toBeGreaterThanOrEqual(0);
        expect(shortenedBy).toBeLessThan(500);
      }
    }
    expect(loads).toHaveLength(1);
  });

  test.each([1, 3])(
    'a first set is shared by a process whose clock is behind, with partitions: %i',
    async (partitions) => {
      const members = await Promise.all([-3_600_000, 0].map((skew) => join({ skew, storeOptions: { partitions } })));
      const { wrappers, origin } = await openWrappers(members, { expireAfter: '20s' });
      origin.value = 'loaded';
      await wrappers[0].set(['k'], 'set');
      expect(await wrappers[1].call('k')).toBe('set');
    },
  );
});
