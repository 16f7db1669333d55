import { setImmediate as turn } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { swr } from '../../dist/index.js';
import { redisStore } from '../../dist/redis.js';
import { finish, range, readInput } from '../support/harness.js';

const { port, members, hours } = readInput();
const KEYS = 20;
const STEP = 20_000;
const HOUR = 3_600_000;

// Only the wrappers' clock is simulated. Redis keeps its own, so the records are marked stale to begin the outage.
const realNow = Date.now;
let skipped = 0;
Date.now = () => realNow() + skipped;

let loads = 0;
let isDown = false;
async function load() {
  loads++;
  await turn();
  if (isDown) throw new Error('down');
  return 'value';
}

const options = { name: `outage${members}`, staleAfter: HOUR, timeout: Infinity, onError() {} };
const fleet = range(members).map(() => swr(load, { ...options, store: redisStore(new Redis(port, '127.0.0.1')) }));

/** The members call at different moments, so that they share no load by chance. */
async function callAll() {
  for (const cached of fleet) {
    await Promise.all(range(KEYS).map((key) => cached(key)));
    await cached.idle();
  }
}

await callAll();
isDown = true;
await Promise.all(range(KEYS).map((key) => fleet[0].markStale(key)));
const hourly = [];
for (const _ of range(hours)) {
  loads = 0;
  for (const end = skipped + HOUR; skipped < end; skipped += STEP) await callAll();
  hourly.push(loads);
}
finish(hourly);
