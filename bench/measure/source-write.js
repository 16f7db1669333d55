import { derived } from '../../dist/derived.js';
import { swr } from '../../dist/index.js';
import { finish, median, range, readInput } from '../support/harness.js';

const { sizes, readers } = readInput();

/** Each entry of the source has `readers` derived values. Returns a function that times one write. */
async function stackOf(entries) {
  const source = swr(async (id) => id, { maxEntries: Infinity });
  const readSource = (id) => source(Math.floor(id / readers));
  const cached = swr(derived([source], readSource), { maxEntries: Infinity });
  for (const id of range(entries)) await cached(id);

  return async (round) => {
    const key = (round * 1009) % (entries / readers);
    const start = performance.now();
    const written = source.invalidate(key);
    const time = (performance.now() - start) * 1e6;
    await written;
    const removed = entries - cached.stats().entries;
    if (removed !== readers) throw new Error(`a write removed ${removed} values, and ${readers} had read its entry`);
    for (const place of range(readers)) await cached(key * readers + place);
    return time;
  };
}

// The sizes take turns, so that the slow spells of a shared machine fall on all alike.
const stacks = [];
for (const entries of sizes) stacks.push({ timeWrite: await stackOf(entries), times: [] });
for (const round of range(Math.min(100_000 / readers, 5000))) {
  for (const { timeWrite, times } of stacks) times.push(await timeWrite(round));
}
finish(stacks.map(({ times }) => median(times)));
