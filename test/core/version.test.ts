import { AsyncLocalStorage } from 'node:async_hooks';
import { swr, TimeoutError, withSignal } from 'swr-memo';
import { expect, test, vi } from 'vitest';
import { advance, createOrigin, flush, jump, range, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

function setupVersioned({ keepUsedWithin, ...options } = {}) {
  const check = vi.fn(async () => ({ build: 1 }));
  const parts = setup({ version: { check, every: 1000, keepUsedWithin }, ...options });
  return { ...parts, check, change: () => check.mockImplementation(async () => ({ build: 2 })) };
}

test('polls from the first call until close(), and an equal version changes nothing', async () => {
  const { cached, loads, check } = setupVersioned();
  await advance(5000);
  expect(check).not.toHaveBeenCalled();
  cached('k');
  await loads[0].resolve('v');
  await advance(3000);
  expect(cached.peek('k').status).toBe('fresh');
  await cached.close();
  await advance(3000);
  expect(check).toHaveBeenCalledTimes(4);
});

test('a change refreshes recently used entries, and drops the rest and cached errors', async () => {
  const { cached, loads, change } = setupVersioned({ keepUsedWithin: 500, errorExpireAfter: '1h' });
  for (const key of ['used', 'unused', 'failed']) cached(key);
  await Promise.all([loads[0].resolve('old'), loads[1].resolve('old'), loads[2].reject('error')]);
  await advance(600);
  await Promise.allSettled([cached.call('self', 'used'), cached('failed')]);
  change();
  await advance(400);
  expect([...cached.entries()]).toMatchObject([{ key: 'used', status: 'stale', value: 'old' }]);
  expect(loads.slice(3)).toMatchObject([{ args: ['used'], self: 'self' }]);
  await loads[3].resolve('new');
  expect(await cached('used')).toBe('new');
});

test('a change keeps to the cap, and fences older loads', async () => {
  const { cached, loads, change } = setupVersioned({ concurrency: 2 });
  const early = cached('cold');
  for (const id of range(50)) cached.set([id], 'old');
  await flush();
  change();
  await advance(1000);
  await loads[0].resolve('outdated');
  expect([await early, cached.peek('cold')]).toEqual(['outdated', undefined]);
  expect(cached.stats()).toMatchObject({ active: 2, queued: 48 });
});

test('a failed or hung check changes nothing, is reported, and polling goes on', async () => {
  const checks = createOrigin();
  const { cached, loads, errors } = setup({ timeout: 100, version: { check: withSignal(checks.fn), every: 1000 } });
  cached.set(['k'], 'v');
  await checks.loads[0].resolve(1);
  await advance(1000);
  await checks.loads[1].reject('down');
  await advance(1100);
  await checks.loads[2].resolve(2);
  expect(checks.loads[2].args[0].aborted).toBe(true);
  expect(cached.peek('k').status).toBe('fresh');
  expect(errors).toMatchObject([
    { source: 'version', error: 'down', key: undefined, args: [] },
    { source: 'version', error: expect.any(TimeoutError) },
  ]);
  await advance(1000);
  await checks.loads[3].resolve(2);
  expect(loads).toHaveLength(1);
});

test('a call makes up for a poll whose timer never fired', async () => {
  const { cached, check } = setupVersioned();
  await cached.set(['k'], 'v');
  await flush();
  jump(1000);
  await Promise.all([cached('k'), cached('k')]);
  expect(check).toHaveBeenCalledTimes(2);
});

test("the refreshes after a late poll do not run in that call's context, but its waitUntil covers them", async () => {
  const request = new AsyncLocalStorage();
  const work = [];
  const waitUntil = (promise) => request.getStore() === 'late' && work.push(promise);
  let version = 1;
  const load = async () => [version, await flush(), request.getStore()];
  const cached = swr(load, { version: { check: () => version, every: 1000 }, waitUntil });
  await request.run('first', () => Promise.all([cached('a'), cached('b')]));
  version++;
  jump(1000);
  await request.run('late', () => cached('b'));
  while (work.length) await work.pop();
  expect(cached.peek('a').value).toEqual([2, undefined, undefined]);
});

test('the value of an update that a new version overtakes is refreshed, though the key had no entry', async () => {
  let version = 1;
  const { cached, loads } = setup({ background: false, version: { check: () => version, every: 100 } });
  cached.update('k');
  await advance(0);
  version++;
  await advance(100);
  await loads[0].resolve('of version 1');
  await loads[1].resolve('of version 2');
  expect(cached.peek('k')).toMatchObject({ value: 'of version 2', status: 'fresh' });
});
