import { swr } from '../../dist/index.js';
import { finish, memoryInUse } from '../support/harness.js';

// Every key is loaded, and then called while stale. Its refresh never ends.
const cached = swr((key, hang) => (hang ? new Promise(() => {}) : key), {
  key: (key) => key,
  staleAfter: 0,
  expireAfter: '1h',
  maxEntries: 1000,
  tags: (key) => [key, 'all'],
});

const before = await memoryInUse();
const samples = [];
for (let count = 1; count <= 1_000_000; count++) {
  await cached(`user:${count}`, false);
  await cached(`user:${count}`, true);
  if (count % 200_000 === 0) samples.push({ count, bytes: (await memoryInUse()) - before, ...cached.stats() });
}
finish(samples);
