import { kvStore } from 'swr-memo/kv';
import { expect, test } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { createOrigin, flush, setup, useFakeTime, watch } from '../support/origin.js';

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

test('close() waits for onRemove to dispose of a value that was being written', async () => {
  const [commits, disposals] = [createOrigin(), createOrigin()];
  const link = { claim: async () => ({ lease: { commit: commits.fn } }), close() {} };
  const { cached, loads } = setupWithStore({ store: { open: () => link }, onRemove: disposals.fn });
  cached('k');
  await flush();
  await loads[0].resolve('v');
  const closed = watch(cached.close());
  await commits.loads[0].resolve(true);
  expect(closed.state).toBe('pending');
  await disposals.loads[0].resolve();
  expect(closed.state).toBe('resolved');
});
