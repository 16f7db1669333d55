import { swr } from '../../dist/index.js';
import { simulateTime } from '../support/clock.js';
import { finish, readInput } from '../support/harness.js';
import { seededRandom, zipf } from '../support/traffic.js';

const { subject, options, seed = 1 } = readInput();
const KEYS = 50;
const MEAN_GAP = 10_000;
const LATENCY = 200;
const LIFETIME = 300_000;
const HOURS = 7 * 24;

// lru-cache takes hold of `performance` when it is imported, so the peers are imported after this.
const clock = simulateTime('performance');

let loads = 0;
/** A value is the time at which its load began. */
function load() {
  loads++;
  return new Promise((resolve) => setTimeout(resolve, LATENCY, Date.now()));
}

async function lruCache(allowStale) {
  const { LRUCache } = await import('lru-cache');
  const cache = new LRUCache({ max: KEYS, ttl: LIFETIME, allowStale, fetchMethod: load });
  return (key) => cache.fetch(key);
}

const subjects = {
  'TTL cache': () => lruCache(false),
  'lru-cache, allowStale': () => lruCache(true),
  async cachified() {
    const { cachified } = await import('@epic-web/cachified');
    const cache = new Map();
    return (key) => cachified({ key, cache, ttl: LIFETIME, swr: Infinity, getFreshValue: load });
  },
  'swr-memo': () => swr(load, { staleAfter: LIFETIME, ...options }),
};

const get = await subjects[subject]();
const random = seededRandom(seed);
const popular = zipf(KEYS, 1, random);

async function call() {
  const calledAt = Date.now();
  const loadedAt = await get(`key:${popular()}`);
  return { waited: Date.now() > calledAt, age: Date.now() - loadedAt };
}

const calls = [];
for (const end = Date.now() + HOURS * 3_600_000; Date.now() < end; ) {
  await clock.tickAsync(Math.ceil(-Math.log(random()) * MEAN_GAP));
  calls.push(call());
}
await clock.tickAsync(LATENCY);

const answers = await Promise.all(calls);
const ages = answers.map(({ age }) => age).sort((a, b) => a - b);
finish({
  waitShare: answers.filter(({ waited }) => waited).length / answers.length,
  p99Age: ages[Math.floor(ages.length * 0.99)],
  greatestAge: ages.at(-1),
  loadsAnHour: loads / HOURS,
});
