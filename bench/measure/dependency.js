import { derived } from '../../dist/derived.js';
import { swr } from '../../dist/index.js';
import { finish, makeKeys, memoryInUse, range, readInput } from '../support/harness.js';

const ENTRIES = 20_000;
const { reads, shared } = readInput();
const sourceKeys = makeKeys(shared ? reads : ENTRIES * reads);

// The source is filled first, so that its entries are not counted.
const source = swr(async () => 1, { maxEntries: Infinity });
for (const key of sourceKeys) await source(key);

async function readSource(id) {
  for (const place of range(reads)) await source(sourceKeys[shared ? place : id * reads + place]);
  return 1;
}
const open = () => swr(derived([source], readSource), { maxEntries: ENTRIES });

// Compiles the code, so that it is not counted.
const first = open();
for (const id of range(1000)) await first(id);

const cached = open();
const before = await memoryInUse();
for (const id of range(ENTRIES)) await cached(id);
const after = await memoryInUse();
// These uses keep the wrappers and the keys from being collected before they are measured.
await Promise.all([first(0), cached(0), source(sourceKeys[0])]);
finish((after - before) / cached.stats().entries);
