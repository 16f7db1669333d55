import { finish, makeKeys, memoryInUse, nestedQuery, readInput } from '../support/harness.js';
import { subjects } from '../support/subjects.js';

const { subject, workload } = readInput();
// swr-memo remembers at most 65,536 structured keys, so more entries than that would lower its average.
const entries = workload === 'nested' ? 50_000 : 200_000;
const keys = makeKeys(entries);
const value = { name: 'value' };
let loads = 0;
const load = async () => {
  loads++;
  return value;
};

const callWithKey = (cached, index) => cached(keys[index]);

const { setup, addEntry } = {
  plain: { addEntry: callWithKey },
  // A cache may keep more for a key once it has been hit.
  nested: {
    setup: { shape: 'object' },
    async addEntry(cached, index) {
      await cached(nestedQuery(index));
      await cached(nestedQuery(index));
    },
  },
  // One tag is the entry's own, and the other is shared by all.
  tagged: { setup: { options: { tags: (_, key) => [key, 'users'] } }, addEntry: callWithKey },
  warm: { setup: { options: { keepWarm: '2h' } }, addEntry: callWithKey },
}[workload];

// Loads and compiles the subject, so that its code is not counted.
await addEntry(await subjects[subject](load, { max: 10, ...setup }), 0);

loads = 0;
const before = await memoryInUse();
const cached = await subjects[subject](load, { max: entries, ...setup });
const empty = await memoryInUse();
for (let index = 0; index < entries; index++) await addEntry(cached, index);
const full = await memoryInUse();
if (loads !== entries) throw new Error(`${subject} loaded ${loads} times for ${entries} keys`);
// This use keeps the cache from being collected before it is measured.
await addEntry(cached, 0);

finish({ upFront: Math.max(empty - before, 0), perEntry: (full - before) / entries });
