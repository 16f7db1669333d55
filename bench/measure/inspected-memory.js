import { swr } from '../../dist/index.js';
import { inspect } from '../../dist/inspect.js';
import { finish, memoryInUse, range, readInput } from '../support/harness.js';
import { seededRandom } from '../support/traffic.js';

const { count, calls } = readInput();
const ROWS = 4;
const random = seededRandom(1);

// These options give a row the most shadow caches, and tags to remember.
const options = { staleAfter: '1h', expireAfter: '6h', tags: (_, key) => [`group:${key % 100}`] };
const inspector = inspect();
const wrappers = range(ROWS).map((row) => swr(async () => 1, { name: `row ${row}`, ...options }));
for (const cached of wrappers) for (let call = 0; call < calls; call++) await cached(Math.floor(random() * count));

const watched = await memoryInUse();
inspector.close();
const unwatched = await memoryInUse();
if (wrappers.some((cached) => !cached.stats().entries)) throw new Error('a cache is empty');
finish((watched - unwatched) / ROWS);
