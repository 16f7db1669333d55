import { kvStore } from 'swr-memo/kv';
import { expect, test } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { flush, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

const setupWithStore = (options) => setup({ name: 'n', store: kvStore(new Map()), ...options });

test('a load that an update has overtaken does not reach the store, even if the update fails', async () => {
  const { cached, loads } = setupWithStore();
  const first = cached('k');
  await flush();
  cached.update('k');
  await flush();
  await loads[1].reject('down');
  await loads[0].resolve('outdated');
  const next = cached('k');
  await flush();
  await loads[2].resolve('new');
  expect([await first, await next]).toEqual(['outdated', 'new']);
});

test('a stale record that is evicted as soon as it is read queues no refresh', async () => {
  const { cached } = setupWithStore({ staleAfter: 0, maxEntries: 1, concurrency: 1 });
  for (const key of [1, 2, 3, 4]) await cached.set([key], 'old');
  await cached(4).then(flush);
  await Promise.all([1, 2, 3].map((key) => cached(key)));
  expect(cached.stats().queued).toBe(1);
  checkInvariants(cached);
});
