import { finish, makeKeys, memoryInUse, readInput } from '../support/harness.js';
import { subjects } from '../support/subjects.js';

const ENTRIES = 200_000;
const { subject } = readInput();
const keys = makeKeys(ENTRIES);
const value = { name: 'value' };
const load = async () => value;

// Loads and compiles the subject, so that its code is not counted.
const first = await subjects[subject](load, { max: 10 });
await first('warm');

const before = await memoryInUse();
const cached = await subjects[subject](load, { max: ENTRIES });
const empty = await memoryInUse();
for (const key of keys) await cached(key);
const full = await memoryInUse();
await cached(keys[0]);

finish({ upFront: Math.max(empty - before, 0), perEntry: (full - before) / ENTRIES });
