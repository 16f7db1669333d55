import { swr } from '../../dist/index.js';
import { simulateTime } from '../support/clock.js';
import { finish, range, readInput } from '../support/harness.js';
import { staleServers } from '../support/stale-servers.js';

const { subject, options, hours } = readInput();
const KEYS = 20;
const HOUR = 3_600_000;

// lru-cache takes hold of `performance` when it is imported, so the peers are imported after this.
const clock = simulateTime('performance');
// lru-cache takes a start time of 0 for none.
clock.tick(1);

let loads = 0;
let isDown = false;
/** A value is the time of its load. */
async function load() {
  loads++;
  if (isDown) throw new Error('down');
  return Date.now();
}

const get =
  subject === 'swr-memo'
    ? swr(load, { staleAfter: HOUR, onError() {}, ...options })
    : await staleServers[subject]({ load, stale: HOUR, kept: 24 * HOUR, max: KEYS });

const seen = Array(KEYS).fill(0);
let turn = 0;
/** One call a second, on each key in turn. */
async function callOnce() {
  const key = turn++ % KEYS;
  get(`key:${key}`).then((value) => seen.splice(key, 1, value));
  await clock.tickAsync(1000);
}

async function loadsInAnHour() {
  const before = loads;
  for (const _ of range(3600)) await callOnce();
  return loads - before;
}

const sound = await loadsInAnHour();
isDown = true;
const hourly = [];
for (const _ of range(hours)) hourly.push(await loadsInAnHour());
// The origin comes back in mid-hour, so that the recovery does not fall on a multiple of the lifetime.
for (const _ of range(600)) await callOnce();
isDown = false;
const backAt = Date.now();
while (Math.min(...seen) < backAt && Date.now() - backAt < 3 * HOUR) await callOnce();
finish({ sound, hourly, recovery: Date.now() - backAt });
