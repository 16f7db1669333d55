import { swr } from 'swr-memo';
import { expect, test } from 'vitest';
import { seededRandom, zipf } from '../../bench/support/traffic.js';
import { range } from '../support/origin.js';
import { runScript } from '../support/script.js';

const ENTRIES = 200;

async function pointsAboveLru(keyAt) {
  const cached = swr(() => 'v', { maxEntries: ENTRIES });
  const lru = new Set();
  let lruHits = 0;
  const trace = range(40_000).map(keyAt);
  for (const key of trace) {
    await cached(key);
    if (lru.delete(key)) lruHits++;
    if (lru.add(key).size > ENTRIES) lru.delete(lru.values().next().value);
  }
  return (100 * (cached.stats().hits - lruHits)) / trace.length;
}

const random = seededRandom(3);
const popular = zipf(20_000, 0.9, random);
const recent = (index) => `recent ${Math.floor(index / 4 + Math.log(random()) * 100)}`;

test.each([
  ['recency alone predicts a reuse', recent],
  ['each key is used twice, far apart', (index) => (index >> 1) - (index & 1) * 80],
  [
    'the working set is replaced again and again',
    (index) => Math.floor(index / 1500) * 1000 + Math.floor(random() * 170),
  ],
])('the hit ratio stays near that of LRU where %s', async (_, keyAt) => {
  expect(await pointsAboveLru(keyAt)).toBeGreaterThan(-1.5);
});

test.each([
  ['some keys are popular', popular],
  ['scans pass through', (index) => (index % 3000 < 1000 ? `scan ${index}` : popular())],
  ['popularity returns after a spell of recency', (index) => (index < 5000 ? recent(index) : popular())],
])('the hit ratio is well above that of LRU where %s', async (_, keyAt) => {
  expect(await pointsAboveLru(keyAt)).toBeGreaterThan(4);
});

// In a process of its own, so that a call that never returns fails the test and does not hang the run.
test('a full cache whose entries expire and are loaded again keeps answering, each key with its own value', async () => {
  const answers = await runScript(`
    let now = 0;
    Date.now = () => now;
    const cached = swr(async (key) => key, { expireAfter: 50, maxEntries: 2 });
    let answers = '';
    for (const keys of ['db', 'b', 'babdc']) {
      for (const key of keys) answers += await cached(key);
      now += 60;
    }
    console.log(answers);
  `);
  expect(answers).toBe('dbbbabdc');
});

test('entries that had hits before the cache was first full outlast a scan', async () => {
  const cached = swr(() => 'v', { maxEntries: ENTRIES });
  for (const key of [...range(20), ...range(20)]) await cached(key);
  for (const index of range(ENTRIES * 5)) await cached(`scan ${index}`);
  expect(range(20).filter((key) => cached.peek(key))).toHaveLength(20);
});
