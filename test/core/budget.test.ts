import { swr } from 'swr-memo';
import { expect, test } from 'vitest';
import { advance, range, useFakeTime } from '../support/origin.js';

useFakeTime();

function setupStaleKeys(count, options) {
  const origin = { loads: 0, fails: () => true };
  const load = async (id) => {
    origin.loads++;
    if (origin.fails(id)) throw new Error('down');
    return 'new';
  };
  const cached = swr(load, { staleAfter: '1h', ...options });
  for (const id of range(count)) cached.set([id], 'old', { staleAfter: 0 });
  async function callFor(milliseconds, every = 100) {
    for (const _ of range(milliseconds / every)) {
      for (const id of range(count)) cached(id);
      await advance(every);
    }
  }
  const countFresh = () => [...cached.entries()].filter(({ status }) => status === 'fresh').length;
  return { cached, origin, callFor, countFresh };
}

test.each([{}, { concurrency: 500 }, { softTimeout: 10 }])(
  'an outage costs 5,000 stale keys one load each, then ten, then one a second, and ends soon (%o)',
  async (options) => {
    const { origin, callFor, countFresh } = setupStaleKeys(5000, options);
    await callFor(1000, 250);
    expect(origin.loads).toBe(5010);
    await callFor(3000, 250);
    expect(origin.loads).toBe(5013);
    origin.fails = () => false;
    await callFor(1500, 250);
    expect(countFresh()).toBe(5000);
  },
);

test('backoff: false lifts the budget', async () => {
  const { origin, callFor } = setupStaleKeys(100, { backoff: false });
  await callFor(1000);
  expect(origin.loads).toBe(1000);
});

test('a single failing key follows its own back-off', async () => {
  const { origin, callFor } = setupStaleKeys(1, { backoff: { initial: 10, max: 10 } });
  await callFor(1000, 10);
  expect(origin.loads).toBe(100);
});

test('a first refresh runs with the budget spent, and so does a miss', async () => {
  const { cached, origin, callFor } = setupStaleKeys(100);
  await callFor(500);
  origin.fails = (id) => id < 100;
  await cached.set([100], 'old', { staleAfter: 0 });
  await cached(100);
  await cached.idle();
  expect([await cached(100), await cached(101)]).toEqual(['new', 'new']);
});

test.each([
  ['after they broke', 0],
  ['while they went on failing beside it', 5],
])('50 busy keys that are broken for good hold up for under a minute one that failed %s', async (_, successes) => {
  const { cached, origin, callFor } = setupStaleKeys(50, { staleAfter: '30s' });
  origin.fails = (id) => id < 50;
  await cached.set([50], 'old');
  for (const _ of range(successes)) await Promise.all([cached.update(50), callFor(200)]);
  await callFor(3000);
  const callRarely = async (seconds) => {
    for (const _ of range(seconds / 5)) await Promise.all([callFor(5000, 500), cached(50)]);
  };
  origin.fails = () => true;
  await cached.markStale(50);
  await callRarely(300);
  origin.fails = (id) => id < 50;
  const recoveredAt = Date.now();
  await callRarely(60);
  expect(cached.peek(50).storedAt).toBeGreaterThanOrEqual(recoveredAt);
});

test('with short lifetimes, a long outage costs at most about two loads a second', async () => {
  const { origin, callFor } = setupStaleKeys(100, { staleAfter: '1s' });
  await callFor(100_000, 500);
  origin.loads = 0;
  await callFor(500_000, 500);
  expect(origin.loads / 500).toSatisfy((rate) => rate >= 1 && rate <= 2.1);
});
