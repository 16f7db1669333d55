import { swr } from '../../dist/index.js';
import { inspect } from '../../dist/inspect.js';
import { finish, makeKeys, readInput, timeCalls } from '../support/harness.js';

const { inspector, count, maxEntries } = readInput();
const keys = makeKeys(count);
const opened = inspector !== 'none' && inspect();
const cached = swr(async () => 1, { staleAfter: '1h', expireAfter: '6h', maxEntries });
// Keys that are used once fill the cache first, if it is to be full.
if (maxEntries) for (let key = 0; key < maxEntries * 5; key++) await cached(key);
for (const key of [...keys, ...keys, ...keys]) await cached(key);
if (inspector === 'closed') opened.close();

const { loads } = cached.stats();
const time = await timeCalls((index) => cached(keys[(index * 1009) % keys.length]), { batch: 1000 });
if (cached.stats().loads !== loads) throw new Error('a call missed');
if (inspector === 'open' && !opened.report()[0].sizes) throw new Error('nothing was predicted');
finish(time);
